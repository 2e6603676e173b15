import { readFileSync } from 'node:fs';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { parse } from 'yaml';
import { type Simulator, startSimulator } from '../../lab/simulator/simulator.js';
import { type Exporter, startExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';
import { type Prometheus, startPrometheus } from '../../lab/support/prometheus.js';
import type { Sample, Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { configFor, oddCell, seriesOf, settledAndJudged, VARYING } from './odd-cell.js';

const SERVERS = 6;
const PATIENCE = { timeout: 80_000, interval: 500 };

/** The jobs of that name in the manual's examples, aimed at this exporter. */
function documented(prefix: string, { target }: Exporter, edit = (text: string) => text): object[] {
  const page = readFileSync(projectPath('docs/scaling.md'), 'utf8').replaceAll('afs-exporter:17000', target);
  return [...page.matchAll(/^```yaml\n(scrape_configs:.*?)^```/gms)]
    .flatMap(([, text]) => parse(edit(text)).scrape_configs)
    .filter(({ job_name }) => job_name.startsWith(prefix))
    .map((job) => ({ ...job, scrape_interval: '1s', scrape_timeout: '1s' }));
}

async function start(options: Parameters<typeof startPrometheus>[0]) {
  const prometheus = await startPrometheus(options);
  onTestFinished(prometheus.stop);
  return prometheus;
}

async function stored(prometheus: Prometheus, query = '{__name__=~"afs_.*"}'): Promise<Sample[]> {
  return (await prometheus.query(query)).map(({ labels, value }) => ({ name: labels.__name__, labels, value }));
}

/** Sorted and not made a set, so that a doubled series shows. */
function series(samples: Sample[]) {
  return samples
    .filter(({ name }) => name.startsWith('afs_'))
    .map(seriesOf)
    .sort();
}

describeWith(['prometheus'], 'a cell spread out', () => {
  let simulator: Simulator, exporter: Exporter, whole: Scrape;
  beforeAll(async () => {
    const cell = oddCell(SERVERS);
    // xstat leaves a blocked server alone, so its series would depend on which collector ran first.
    for (const { rx } of cell.servers) rx.fileserver!.waiting = [];
    simulator = startSimulator(cell, { logCalls: false });
    exporter = await startExporter({ config: configFor([simulator], '2s') });
    await waitFor(async () => (await exporter.metrics()).text.includes('place="critical_volume"'), PATIENCE);
    whole = await settledAndJudged(exporter);
  });
  afterAll(() => exporter.stop().then(simulator.stop));

  const hasAll = (read: () => Promise<Sample[]>) =>
    expect
      .poll(async () => series(await read()).filter(isOfCell), PATIENCE)
      .toEqual(series(whole.samples).filter(isOfCell));
  const isOfCell = (one: string) => !one.startsWith('afs_exporter_') || one.startsWith('afs_exporter_build_info');

  test('over two Prometheus servers by /sd and hashmod loses and doubles no series', async () => {
    const both = await Promise.all(
      ['0', '1'].map((share) =>
        start({ scrapeConfigs: documented('afs-share', exporter, (text) => text.replace("'0'", `'${share}'`)) }),
      ),
    );
    await hasAll(async () => (await Promise.all(both.map((one) => stored(one)))).flat());
    const targets = await Promise.all(both.map(async (one) => (await one.query('up')).length));
    expect(targets[0] + targets[1]).toBe(SERVERS + 1);
    expect(Math.min(...targets)).toBeGreaterThan(0);
  });

  test('over two jobs by collect[] loses and doubles no series', async () => {
    const prometheus = await start({ scrapeConfigs: documented('afs-by', exporter) });
    await hasAll(() => stored(prometheus));
    const jobsOf = async (name: string) =>
      (await prometheus.query(`count by (job) (${name})`)).map((one) => one.labels.job);
    await expect.poll(() => jobsOf('afs_volume_used_bytes')).toEqual(['afs-by-volume']);
    await expect.poll(() => jobsOf('afs_rx_blocked_connections')).toEqual(['afs-by-server']);
  });

  test('over three shards gives the same series, the same counts and no false finding', async () => {
    const shards = await Promise.all(
      [1, 2, 3].map((number) =>
        startExporter({ config: configFor([simulator], '2s'), args: ['--shard', `${number}/3`] }),
      ),
    );
    onTestFinished(async () => void (await Promise.all(shards.map((shard) => shard.stop()))));
    const prometheus = await start({ targets: shards.map(({ target }) => target) });

    // Each shard finds the servers and reads the VLDB for itself, and says how that went.
    const isCompared = ({ name, labels }: Sample) =>
      /^afs_(?!exporter_|cell_)/.test(name) &&
      !(/^afs_(collector_|configured|place_)/.test(name) && labels.server === undefined);
    const summed = (samples: Sample[]) => {
      const sums = new Map<string, number[]>();
      for (const {
        name,
        labels: { shard, ...labels },
        value,
      } of samples.filter(isCompared)) {
        const key = seriesOf({ name, labels });
        const values = sums.get(key) ?? [];
        sums.set(key, shard ? [(values[0] ?? 0) + value] : [...values, VARYING.test(name) ? NaN : value]);
      }
      return Object.fromEntries(sums);
    };
    await expect.poll(async () => summed(await stored(prometheus)), PATIENCE).toEqual(summed(whole.samples));

    const shares = 'count(count by (instance) (afs_server_up{service="fileserver"}))';
    await expect.poll(() => prometheus.value(shares)).toBeGreaterThan(1);
  });
});

test('/sd refuses until it knows the servers', async () => {
  const simulator = startSimulator(oddCell(2), { logCalls: false });
  onTestFinished(simulator.stop);
  simulator.setFault('127.2.0.1', { kind: 'refused' });
  const collectors = { discovery: { interval: '1s' }, rxdebug: { interval: '1s' } };
  const exporter = await startExporter({ config: { ...simulator.config, collectors } });
  onTestFinished(async () => void (await exporter.stop()));
  const ask = () => fetch(`${exporter.url}/sd`);
  await waitFor(
    async () => (await exporter.metrics()).value('afs_collector_success', { collector: 'discovery' }) === 0,
  );
  expect((await ask()).status).toBe(503);

  simulator.setFault('127.2.0.1', undefined);
  const answer = await waitFor(ask, { until: ({ ok }) => ok });
  const servers = (await answer.json()).map(({ labels }) => labels.__param_server);
  expect(servers).toEqual(['-', '127.2.0.1', '127.2.0.2']);
});
