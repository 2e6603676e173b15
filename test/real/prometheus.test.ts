import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { type Exporter, runExporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { holdBusy } from '../support/hold-busy.js';
import { holdThreads } from '../support/hold-threads.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { PATIENT, pollMetric } from '../support/poll-metric.js';
import { type Prometheus, startPrometheus } from '../../lab/support/prometheus.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { QUICK_COLLECTORS } from './pager.js';

const POLICY = '[users]\nregexp = user\\.\nreplicated = no\nsite1 = fs2:/vicepa\nsite2 = fs3.lab.test:c\n';
const CONFIG = {
  cells: [{ policy_file: 'policy.ini' }],
  collectors: QUICK_COLLECTORS,
  alerting: { alerts: { AFSPartitionFull: { for: '2s' }, AFSBlockedConnections: { for: '2s', clear_after: '2s' } } },
};

const numbers = (text: string, pattern: RegExp) => pattern.exec(text)!.slice(1).map(Number);

/** The processes whose environment has this text, however they were started or orphaned. */
function processesWith(mark: string): string[] {
  return readdirSync('/proc').flatMap((pid) => {
    try {
      const isMarked = /^\d+$/.test(pid) && readFileSync(`/proc/${pid}/environ`, 'utf8').includes(mark);
      return isMarked ? readFileSync(`/proc/${pid}/comm`, 'utf8').trim() : [];
    } catch {
      return [];
    }
  });
}

describeReal('a real cell, scraped by a real Prometheus', () => {
  let lab: Lab;
  let exporter: Exporter;
  let prometheus: Prometheus;
  let ann: number;

  const becomes = (promql: string, value: number | undefined) =>
    expect.poll(() => prometheus.value(promql), { ...PATIENT, message: promql }).toBe(value);
  // The machine's own disk, which holds the other partitions, may be full too.
  const alerts = async (name: string) =>
    (await prometheus.alerts(name)).filter(({ labels }) => !['/vicepa', '/vicepb'].includes(labels.partition));
  const critical = (name: string) =>
    waitFor(
      async () => (await alerts(name)).find((one) => one.state === 'firing' && one.labels.severity === 'critical'),
      PATIENT,
    );
  const cleared = (name: string) => expect.poll(() => alerts(name), PATIENT).toEqual([]);

  beforeAll(async () => {
    lab = await startLab();
    ann = await lab.createVolume('user.ann', 2, 'a', { quotaK: 7000, dataK: 1234 });
    await lab.createVolume('user.bob', 3, 'c', { dataK: 2000 });
    await lab.createVolume('user.astray', 1, 'b');
    const setting = { lab, config: CONFIG, files: { 'policy.ini': POLICY } };
    exporter = await startExporter(setting);
    const { stdout: rules } = await runExporter(['rules'], setting);
    await writeFiles(exporter.dir, { 'rules.yml': rules.replaceAll(/^( +interval:) \w+$/gm, '$1 1s') });
    prometheus = await startPrometheus({ targets: [exporter.target], ruleFiles: [join(exporter.dir, 'rules.yml')] });
  });
  afterAll(async () => {
    await Promise.all([prometheus?.stop(), exporter?.stop()]);
    await lab?.stop();
  });

  test('size and free space are those of vos partinfo', async () => {
    for (const server of [1, 2, 3].map(lab.host)) {
      // The other partitions are on the machine's own disk, whose free space never stands still.
      const printed = await lab.vos('partinfo', server, 'c');
      const [free, size] = numbers(printed, /(\d+) K blocks out of total (\d+)/);
      const labels = `{cell="lab.test",server="${server}",partition="/vicepc"}`;
      await becomes(`afs_partition_size_bytes${labels}`, size * 1024);
      await becomes(`afs_partition_free_bytes${labels}`, free * 1024);
    }
    await becomes('count(afs_partition_free_bytes)', 9);
  });

  test("a volume's size, quota and accesses are those of vos examine", async () => {
    await lab.read(ann, 3);
    const printed = await waitFor(() => lab.vos('examine', 'user.ann'), { until: (text) => text.includes('MaxQuota') });
    const [used, quota, accesses] = numbers(printed, /RW +(\d+) K.*MaxQuota +(\d+) K.* (\d+) accesses/s);
    expect([used, quota, accesses]).toEqual([1236, 7000, 3]);
    const labels = `{server="fs2.lab.test",partition="/vicepa",volume="user.ann",id="${ann}",kind="rw"}`;
    await becomes(`afs_volume_used_bytes${labels}`, used * 1024);
    await becomes(`afs_volume_quota_bytes${labels}`, quota * 1024);
    await becomes(`afs_volume_accesses_today${labels}`, accesses);
  });

  test('a volume is misplaced where vos listvldb has it', async () => {
    const [, server, partition] = /server (\S+) partition (\S+) RW/.exec(await lab.vos('listvldb', 'user.astray'))!;
    await expect
      .poll(() => prometheus.query('afs_policy_violation'), PATIENT)
      .toMatchObject([
        { labels: { class: 'users', reason: 'misplaced', volume: 'user.astray', server, partition }, value: 1 },
      ]);
    await becomes('afs_policy_volumes{class="users"}', 3);
    await becomes('afs_policy_compliant_volumes{class="users"}', 2);
  });

  test('a held transaction is that of vos status, and the scrape passes promtool', async () => {
    const held = await holdBusy(lab, 2, 'a', 'user.ann');
    onTestFinished(held.end);
    const labels = `{server="fs2.lab.test",partition="/vicepa",volume="user.ann",id="${ann}",procedure="SetFlags"}`;
    await becomes(`afs_transaction_start_timestamp_seconds${labels}`, held.created);
    await becomes('afs_transactions{server="fs2.lab.test"}', 1);

    const { text } = await exporter.metrics();
    const { all, exitCode } = await execa('promtool', ['check', 'metrics'], { input: text, all: true, reject: false });
    expect({ all, exitCode }).toEqual({ all: '', exitCode: 0 });
    await held.end();
    await becomes('sum(afs_transactions)', 0);
  });

  test('a filled partition fires its rule, which then clears', async () => {
    await lab.fill(1, 97);
    const { labels, annotations } = await critical('AFSPartitionFull');
    expect(labels).toMatchObject({ cell: 'lab.test', server: 'fs1.lab.test', partition: '/vicepc' });
    expect(annotations.summary).toMatch(/^fs1.lab.test \/vicepc is 97[.\d]*% full$/);
    await lab.fill(1, 0);
    await cleared('AFSPartitionFull');
  });

  test('blocked threads are counted as by rxdebug and fire their rule, which then clears', async () => {
    const release = await holdThreads(lab, 3, await lab.createVolume('user.hot', 3, 'c', { dataK: 64 }));
    const waiting = async () => (await lab.run('rxdebug', lab.host(3))).match(/waiting_for/g)?.length;
    const counted = () => prometheus.value('afs_rx_blocked_connections{server="fs3.lab.test",service="fileserver"}');
    // The exporter leaves out its own probes, which wait too. The server has six threads for the 20 clients.
    await waitFor(() => Promise.all([waiting(), counted()]), { until: ([a, b]) => b === 14 && a > b });
    expect((await critical('AFSBlockedConnections')).labels).toMatchObject({ server: 'fs3.lab.test' });
    await release();
    await cleared('AFSBlockedConnections');
  });

  test('a frozen server is down, and the others keep being read on time', async () => {
    onTestFinished(() => lab.thaw(3).then(() => undefined));
    await lab.freeze(3);
    await becomes('max(afs_server_up{server="fs3.lab.test"})', 0);
    await lab.fill(2, 50);
    const [free] = numbers(await lab.vos('partinfo', lab.host(2), 'c'), /(\d+) K blocks/);
    await becomes('afs_partition_free_bytes{server="fs2.lab.test",partition="/vicepc"}', free * 1024);
    await becomes('min(afs_server_up{server!="fs3.lab.test"})', 1);

    // A poll that waited for the frozen server would be late by a timeout: 15 seconds for partinfo.
    const read = 'afs_collector_last_success_timestamp_seconds{server!="fs3.lab.test",collector=~"partinfo|rxdebug"}';
    await becomes('max(max_over_time(afs_server_up{server="fs3.lab.test"}[6s]))', 0);
    expect(await prometheus.value(`max(max_over_time((time() - ${read})[15s:1s]))`)).toBeLessThan(8);
    await lab.thaw(3);
    await becomes('min(afs_server_up)', 1);
  });

  test('SIGTERM ends it within 2 seconds, and the tools that hang with it', async () => {
    await exporter.stop();
    await lab.freeze(3);
    const mark = `STARTED_FOR=${lab.dir}`;
    const config = { collectors: { rxdebug: { timeout: '10m' } } };
    const doomed = await startExporter({ lab, config, env: { STARTED_FOR: lab.dir } });
    onTestFinished(() => doomed.stop().then(() => undefined));
    // Not during the first burst of polls, which can keep a slow machine busy for longer than the bound.
    for (const server of [1, 2].map(lab.host)) {
      await pollMetric(doomed, 'afs_collector_success', { collector: 'listvol', server }).toBe(1);
    }
    await waitFor(() => processesWith(mark).some((name) => ['vos', 'rxdebug'].includes(name)));
    const before = performance.now();
    doomed.signal('SIGTERM');
    expect(await doomed.exited).toEqual({ code: 0, signal: null });
    expect(performance.now() - before).toBeLessThan(2000);
    // Left alone, vos and rxdebug would wait half a minute or more.
    await expect.poll(() => processesWith(mark), { timeout: 5000 }).toEqual([]);
  });

  test('with the whole cell down it serves, and says so', async () => {
    await lab.down();
    exporter = await startExporter({ lab });
    await untilReady(exporter);
    await pollMetric(exporter, 'afs_server_up', { service: 'vlserver' }).toBe(0);
    await pollMetric(exporter, 'afs_collector_success', { collector: 'vldb' }).toBe(0);
    expect((await exporter.metrics()).text).not.toMatch(/^afs_(partition_|volume_(?!changes)|vldb_|group_)/m);
  });
});
