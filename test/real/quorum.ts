// `npm run test:quorum`: database outages on a real cell with three database servers. Its elections take minutes.
import assert from 'node:assert/strict';
import { type Exporter, runExporter, startExporter } from '../../lab/support/exporter.js';
import { startLab } from '../../lab/support/lab.js';
import { alertingAtOnce, collectorsEvery, readAgain, told } from '../../lab/support/quick.js';
import type { Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';

const ELECTION = { timeout: 360_000, interval: 1000 };
const SERVICES = ['vlserver', 'ptserver'];

async function step<T>(what: string, work: () => Promise<T>): Promise<T> {
  const start = performance.now();
  const result = await work();
  console.log(`${((performance.now() - start) / 1000).toFixed(1).padStart(6)} s  ${what}`);
  return result;
}

function quorumIs(exporter: Exporter, expected: number) {
  return waitFor(() => exporter.metrics(), {
    ...ELECTION,
    what: `afs_db_quorum ${expected}`,
    until: (scrape) => SERVICES.every((service) => scrape.value('afs_db_quorum', { service }) === expected),
  });
}

const lab = await step('the cell is up', () => startLab({ servers: 3, dbs: 3 }));
const webhook = await startWebhook();
const exporters: Exporter[] = [];
try {
  const collectors = collectorsEvery({ discovery: '3s', vldb: '3s', udebug: '3s' });
  // Far less than vos waits on a silent server, so a stall is an error.
  for (const name of ['discovery', 'vldb']) collectors[name] = { ...collectors[name], timeout: '10s' };
  const noauth = { cells: [{ auth: 'noauth' }], collectors, alerting: alertingAtOnce(webhook) };
  const localauth = { cells: [{ auth: 'localauth' }], collectors };
  exporters.push(await startExporter({ lab, config: noauth }));
  exporters.push(await startExporter({ lab, client: 'localauth', config: localauth }));
  const [exporter] = exporters;

  const healthy = await step('quorum is 1', () => quorumIs(exporter, 1));
  const isSyncSite = (n: number) => healthy.value('afs_db_sync_site', { server: lab.host(n), service: 'vlserver' });
  const [syncSite, follower] = [[1, 2, 3].find(isSyncSite), [3, 2].find((n) => !isSyncSite(n))];

  await lab.createVolume('before', syncSite, 'a');
  await lab.freeze(follower);
  await Promise.all(
    exporters.flatMap((one, at) =>
      ['discovery', 'vldb'].map((collector) =>
        step(`one server is silent: ${collector} ran six times, with ${['noauth', 'localauth'][at]}`, async () => {
          // A run that was under way at the freeze may fail.
          const errors = (scrape: Scrape) => scrape.all('afs_collector_errors_total', { collector });
          const before = errors(await readAgain(one, collector));
          assert.deepEqual(errors(await readAgain(one, collector, 5)), before);
        }),
      ),
    ),
  );
  await step('a new process reads the VLDB, with localauth', async () => {
    const { stdout } = await runExporter(['once'], { lab, client: 'localauth', config: localauth });
    assert.match(stdout, /^afs_vldb_entries\{.*\} 1$/m);
  });
  await quorumIs(exporter, 1);
  assert.deepEqual(told(webhook, 'AFSQuorumLost'), []);

  await lab.freeze(syncSite);
  await step('the sync site is silent too: quorum is 0', () => quorumIs(exporter, 0));
  const toldOfBoth = (expected: string) =>
    waitFor(() => SERVICES.every((service) => told(webhook, 'AFSQuorumLost', { service }).join() === expected));
  await step('AFSQuorumLost fired', () => toldOfBoth('firing'));
  await step('the VLDB is still read from the last server', () => readAgain(exporter, 'vldb'));
  await step('check says so', async () => {
    const { stdout, exitCode } = await runExporter(['check'], { lab, config: noauth });
    assert.match(stdout, /^CRITICAL AFSQuorumLost: The vlserver of lab\.test has no quorum$/m);
    assert.equal(exitCode, 2);
  });

  await Promise.all([lab.thaw(syncSite), lab.thaw(follower)]);
  await step('both are back: quorum is 1', () => quorumIs(exporter, 1));
  await step('AFSQuorumLost resolved', () => toldOfBoth('firing,resolved'));
} catch (error) {
  for (const exporter of exporters) console.error(exporter.logs());
  throw error;
} finally {
  await Promise.all([...exporters, webhook].map((one) => one.stop()));
  await lab.stop();
}
