import { existsSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { only, simulate } from '../scheduler/polling.js';
import type { Simulator } from '../../lab/simulator/simulator.js';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { projectPath, writeFiles } from '../../lab/support/files.js';
import { alertingAtOnce, collectorsEvery, readAgain, told } from '../../lab/support/quick.js';
import type { Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';

const DEAF = "trap '' TERM; sleep 100; exit";

async function start(simulator: Simulator, keys: object, env?: NodeJS.ProcessEnv) {
  const commands = Object.entries(simulator.commands).map(([tool, words]) => [
    tool,
    [projectPath('test/cli/misbehave'), join(simulator.dir, 'once'), ...words],
  ]);
  const exporter = await startExporter({
    config: { ...simulator.config, commands: Object.fromEntries(commands), ...keys },
    env,
  });
  onTestFinished(async () => void (await exporter.stop()));
  await waitFor(async () => (await fetch(`${exporter.url}/-/ready`)).ok);
  return exporter;
}

/** All at once, so that no tool meets a script that is still empty. */
async function plant(simulator: Simulator, scripts: Record<string, string>) {
  await writeFiles(join(simulator.dir, 'next'), scripts);
  renameSync(join(simulator.dir, 'next'), join(simulator.dir, 'once'));
}

function scrapeWhen(exporter: Exporter, until: (scrape: Scrape) => boolean) {
  return waitFor(() => exporter.metrics(), { until, interval: 500, timeout: 50_000 });
}

function errorsIn(scrape: Scrape) {
  const errors = scrape.all('afs_collector_errors_total').filter(({ value }) => value > 0);
  return Object.fromEntries(errors.map(({ labels, value }) => [`${labels.collector} ${labels.reason}`, value]));
}

/** Whether anything is left of the process group of the script that stood in for the tool. */
function isRunning(simulator: Simulator, name: string) {
  try {
    return process.kill(-Number(readFileSync(join(simulator.dir, 'once', `${name}.pid`), 'utf8')), 0);
  } catch (error) {
    if (error.code === 'ESRCH') return false;
    throw error;
  }
}

test('a tool that hangs, ignores SIGTERM, crashes or prints for ever costs one collector one run', async () => {
  const simulator = simulate({ servers: 1 });
  const scripts = {
    rxdebug: 'exec sleep 100',
    partinfo: DEAF,
    udebug: 'exec sleep 100 >&- 2>&-',
    status: 'kill -SEGV $$',
    listvol: 'exec cat /dev/zero',
    bos: `exec yes ${'x'.repeat(500)}`,
    xstat_fs_test: `exec yes ${'x'.repeat(500)} >&2`,
  };
  const hanging = { interval: '2s', timeout: '6s' };
  const other = { interval: '2s', timeout: '1m' };
  const collectors = only({
    ...{ rxdebug: hanging, partinfo: hanging, udebug: hanging },
    ...{ status: other, listvol: other, bos: other, xstat: other, vldb: '3s' },
  });
  const webhook = await startWebhook();
  onTestFinished(webhook.stop);
  const alerting = alertingAtOnce(webhook, { AFSCollectorFailing: '10m' });
  const exporter = await start(simulator, { collectors, alerting });
  await plant(simulator, scripts);

  const scrape = await scrapeWhen(
    exporter,
    (one) => Object.keys(errorsIn(one)).length >= 7 && one.all('afs_collector_success').every(({ value }) => value),
  );
  // After a timeout the volume server is not asked until rxdebug has seen its queue, which can cost a run more.
  const errors = Object.entries(errorsIn(scrape)).filter(([name]) => !/^(status|listvol) timeout/.test(name));
  expect(Object.fromEntries(errors)).toEqual({
    'rxdebug timeout': 1,
    'partinfo timeout': expect.toBeOneOf([1, 2, 3]),
    'udebug timeout': 1,
    'status tool': 1,
    'listvol tool': 1,
    'bos tool': 1,
    'xstat tool': 1,
  });
  await waitFor(() => !Object.keys(scripts).some((name) => isRunning(simulator, name)));
  expect(webhook.alerts()).toEqual([]);
});

test('a tool that vanishes fails its own collector, until it is back', async () => {
  const simulator = simulate({ servers: 1 });
  const [rxdebug] = simulator.commands.rxdebug;
  const collectors = collectorsEvery({ discovery: '1s', rxdebug: '500ms', partinfo: '500ms' });
  const exporter = await start(simulator, { commands: simulator.commands, collectors });

  renameSync(rxdebug, `${rxdebug}.gone`);
  await scrapeWhen(exporter, (scrape) => errorsIn(scrape)['rxdebug tool'] > 1);
  await readAgain(exporter, 'discovery');
  const scrape = await readAgain(exporter, 'partinfo');
  expect(Object.keys(errorsIn(scrape))).toEqual(['rxdebug tool']);
  expect(scrape.all('afs_server_up').filter(({ value }) => value === 0)).toEqual([]);
  await waitFor(() => exporter.logs().includes(`no such file: ${rxdebug}`));

  renameSync(`${rxdebug}.gone`, rxdebug);
  await readAgain(exporter, 'rxdebug');
});

test('SIGTERM ends it, and a child that ignores the signal too', async () => {
  const simulator = simulate({ servers: 1 });
  const exporter = await start(simulator, { collectors: only({ listvol: '500ms' }) });
  await plant(simulator, { listvol: `trap '' TERM; touch "$dir/deaf"; ${DEAF}` });
  await waitFor(() => existsSync(join(simulator.dir, 'once/deaf')));
  expect(isRunning(simulator, 'listvol')).toBe(true);

  expect(await exporter.stop()).toEqual({ code: 0, signal: null });
  await waitFor(() => !isRunning(simulator, 'listvol'));
});

test('a jump of the clock, either way, neither stops polling nor pages', async () => {
  const [DAY, jumps] = [86_400, [30, -60]];
  const simulator = simulate({ servers: 1 });
  const [server] = simulator.model.servers;
  const created = Math.floor(Date.now() / 1000);
  const { id: volumeId } = server.partitions[0].volumes[0];
  simulator.update(() => {
    // Both wait out their `for`, and a jump must not cut that short.
    server.partitions[0].free = 0;
    server.transactions.push({
      id: 1,
      volumeId,
      partition: '/vicepa',
      procedure: 'Dump',
      created,
      lastActive: created,
    });
  });
  const webhook = await startWebhook();
  onTestFinished(webhook.stop);
  const exporter = await start(
    simulator,
    {
      collectors: collectorsEvery({ discovery: '1h', vldb: '1h', partinfo: '1s', status: '1s', rxdebug: '1s' }),
      alerting: alertingAtOnce(webhook, { AFSPartitionFull: '1h' }),
    },
    {
      CLOCK_JUMPS: jumps.map((days) => days * DAY).join(),
      NODE_OPTIONS: `--import ${new URL('jump-clock.js', import.meta.url).href}`,
    },
  );

  await scrapeWhen(exporter, (scrape) => scrape.value('afs_transactions') === 1);

  let offset = 0;
  for (const days of jumps) {
    exporter.signal('SIGUSR2');
    offset += days * DAY;
    const jumpedAt = Date.now() / 1000 + offset;
    const scrape = await scrapeWhen(exporter, (one) => {
      const after = one.value('afs_collector_last_success_timestamp_seconds', { collector: 'partinfo' }) - jumpedAt;
      return after > 3 && after < 3600;
    });
    expect(scrape.all('afs_partition_free_bytes')).toHaveLength(3);
    expect(scrape.value('afs_transactions')).toBe(1);
    expect(errorsIn(scrape)).toEqual({});
  }
  expect(webhook.alerts()).toEqual([]);

  // An outage still pages.
  simulator.setFault(server, { kind: 'refused' });
  await waitFor(() => told(webhook, 'AFSServerDown'));
});
