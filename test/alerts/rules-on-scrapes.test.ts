import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ruleFile } from '../../src/alerts/rule-file.js';
import { findVolume, generateCell, type Simulator, startSimulator } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { projectPath, writeFiles } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';
import { startPrometheus } from '../../lab/support/prometheus.js';
import { parseScrape, type Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { type Episode, inPrometheus, inPromtool, settingsOf } from './timeline.js';

const STEPS = 6;
const FAULTS = ['AFSPartitionFull critical', 'AFSVolumeHot info user.elm1', 'AFSVolumeQuotaFull info user.oak0'];

describeWith(['promtool', 'prometheus'], 'the rules, on what the exporter really prints', () => {
  let simulator: Simulator;
  let whole: Scrape;

  beforeAll(async () => {
    const cell = generateCell({ servers: 4, volumes: 40 });
    const { volume, partition } = findVolume(cell, 'user.oak0');
    volume.used = volume.quota;
    partition.free = 1;
    findVolume(cell, 'user.elm1').volume.accesses = 200_000;
    simulator = startSimulator(cell, { logCalls: false });
    whole = await once();
  });
  afterAll(() => simulator?.stop());

  async function once(args: string[] = [], config: object = {}): Promise<Scrape> {
    const { stdout, stderr, exitCode } = await runExporter(['once', ...args], {
      config: { ...simulator.config, ...config },
    });
    expect(exitCode, stderr).toBe(0);
    return parseScrape(stdout);
  }

  /** Each of these targets goes on giving the same for 20 minutes. */
  function timelineOf(scrapes: Scrape[]) {
    const series = scrapes.flatMap(({ samples }, at) =>
      samples.map(({ name, labels, value }) => ({
        metric: name,
        labels: { ...labels, job: 'afs', instance: `exporter${at}:17000` },
        values: Array(STEPS).fill(value),
      })),
    );
    return { step: 240, steps: STEPS, series };
  }

  const describe = ({ alert, severity, labels }: Episode) => `${alert} ${severity} ${labels.volume ?? ''}`.trim();

  async function alertsOn(...scrapes: Scrape[]): Promise<string[]> {
    return (await inPrometheus(settingsOf({ AFSExporterDown: { enabled: true } }), timelineOf(scrapes))).map(describe);
  }

  test('fire for the faults and nothing else', async () => {
    expect(await alertsOn(whole)).toEqual(FAULTS);
  });

  test('fire as they did with the rule file of 1.1.0, for a dead server too', async () => {
    const released = readFileSync(projectPath('test/compatibility/1.1.0/afs.rules.yml'), 'utf8');
    const fired = async (scrape: Scrape) =>
      (await inPromtool(released, timelineOf([scrape]))).map(describe).filter((one) => !one.startsWith('AFSDataStale'));
    expect(await fired(whole)).toEqual(FAULTS);
    const { address } = simulator.model.servers.find(({ partitions }) => partitions.every(({ free }) => free > 1));
    simulator.setFault(address, { kind: 'refused' });
    const dead = await once().finally(() => simulator.setFault(address, undefined));
    const pages = (await fired(dead)).filter((one) => one.includes('critical'));
    expect(pages).toEqual(['AFSPartitionFull critical', 'AFSServerDown critical']);
  });

  test('fire once with a pair of exporters', async () => {
    expect(await alertsOn(whole, whole)).toEqual(FAULTS);
  });

  test('fire once with shards', async () => {
    const shards = await Promise.all(['1/2', '2/2'].map((shard) => once(['--shard', shard])));
    expect(shards.map((shard) => shard.all('afs_partition_size_bytes').length)).not.toContain(0);
    expect(await alertsOn(...shards)).toEqual(FAULTS);
  });

  test('fire for volumes that have no series of their own', async () => {
    const capped = await once([], { volumes: { max: 0 } });
    expect(capped.all('afs_volume_used_bytes')).toEqual([]);
    expect(await alertsOn(capped)).toEqual(FAULTS);
  });

  // A server marks a dead target's series stale and writes ALERTS in its own time, which promtool only imitates.
  test('hold a page in a running Prometheus when the exporter dies', { timeout: 180_000 }, async () => {
    const settings = settingsOf({ AFSPartitionFull: { for: '3s' }, AFSExporterDown: { for: '2s' } });
    const exporter = await startExporter({ config: simulator.config });
    onTestFinished(() => exporter.stop());
    await writeFiles(exporter.dir, { 'rules.yml': ruleFile(settings).replace('interval: 10s', 'interval: 1s') });
    const prometheus = await startPrometheus({
      targets: [exporter.target],
      ruleFiles: [join(exporter.dir, 'rules.yml')],
    });
    onTestFinished(() => prometheus.stop());
    const severitiesOf = async (alert: string, instance = '') =>
      (await prometheus.query(`ALERTS{alertname="${alert}", instance="${instance}", alertstate="firing"}`)).map(
        ({ labels }) => labels.severity,
      );

    await waitFor(async () => (await severitiesOf('AFSPartitionFull')).includes('critical'), { timeout: 80_000 });
    await exporter.kill();
    await waitFor(async () => (await prometheus.query('afs_partition_free_bytes')).length === 0);
    await waitFor(async () => (await severitiesOf('AFSExporterDown', exporter.target)).length > 0, { timeout: 80_000 });
    expect(await severitiesOf('AFSPartitionFull')).toContain('critical');
  });
});
