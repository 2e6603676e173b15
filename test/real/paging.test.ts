import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { type Alertmanager, startAlertmanager } from '../../lab/support/alertmanager.js';
import { untilReady } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { holdBusy } from '../support/hold-busy.js';
import { holdThreads } from '../support/hold-threads.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { pollMetric } from '../support/poll-metric.js';
import { insist } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startPager } from './pager.js';

const POLICY = '[users]\nregexp = user\\.\nsite1 = fs2:c\nsite2 = fs3:c\n\n[others]\nregexp = (?!user)\n';

describeReal('the agent on a real cell, with no Prometheus', () => {
  let lab: Lab;
  let alertmanager: Alertmanager;
  let hot: number;

  const inAlertmanager = (name: string) =>
    waitFor(async () => (await alertmanager.alerts(name)).find(({ labels }) => labels.severity === 'critical'));
  const goneFromAlertmanager = (name: string) =>
    expect.poll(() => alertmanager.alerts(name), { timeout: 30_000 }).toEqual([]);

  beforeAll(async () => {
    [lab, alertmanager] = await Promise.all([startLab(), startAlertmanager()]);
    hot = await lab.createVolume('proj.hot', 3, 'a', { dataK: 64 });
    await lab.createVolume('sw.gcc', 2, 'a');
    for (const server of [2, 3]) await lab.vos('addsite', lab.host(server), 'a', 'sw.gcc');
    await lab.vos('release', 'sw.gcc');
    await lab.vos('backupsys');
  });
  afterAll(() => Promise.all([lab?.stop(), alertmanager?.stop()]));

  test('a partition that volumes filled pages with a vos move line, which clears it', async () => {
    for (const [name, dataK] of [
      ['user.big', 17_600],
      ['user.mid', 9000],
      ['user.small', 5000],
    ] as const) {
      await lab.createVolume(name, 2, 'c', { quotaK: 20_000, dataK });
    }
    const pager = await startPager(lab, {
      alertmanager,
      client: 'localauth',
      files: { 'policy.ini': POLICY },
      cells: [{ auth: 'localauth', policy_file: 'policy.ini' }],
      alerts: { AFSPartitionFull: { for: '1s' } },
      onceKnown: (scrape) =>
        scrape.all('afs_partition_committed_bytes').length === 9 &&
        scrape.all('afs_partition_free_bytes').length === 9 &&
        scrape.value('afs_policy_volumes', { class: 'users' }) === 3,
    });
    const page = await pager.told('firing', 'AFSPartitionFull');
    for (const { labels, annotations } of [page, await inAlertmanager('AFSPartitionFull')]) {
      expect(labels).toMatchObject({ severity: 'critical', server: 'fs2.lab.test', partition: '/vicepc' });
      expect(annotations.diagnosis).toContain(
        'Largest volumes: user.big (17.2 MiB), user.mid (8.8 MiB), user.small (4.9 MiB).',
      );
      // The smallest that is enough, to the one other site that the policy allows.
      expect(annotations.commands).toBe(
        'vos move -id user.small -fromserver fs2.lab.test -frompartition /vicepc -toserver fs3.lab.test -topartition /vicepc -localauth',
      );
    }

    const [shell, ...words] = [...lab.prefix('localauth'), 'sh', '-c', page.annotations.commands];
    await insist(() => execa(shell, words));
    await pager.told('resolved', 'AFSPartitionFull');
    await goneFromAlertmanager('AFSPartitionFull');
    expect(pager.history()).toEqual(['firing critical AFSPartitionFull', 'resolved critical AFSPartitionFull']);
  });

  test('blocked threads page with the clients and the busiest volume, after a fresh listing', async () => {
    const pager = await startPager(lab, {
      alertmanager,
      collectors: { listvol: { interval: '1h' } },
      groupWait: '4s',
      alerts: { AFSBlockedConnections: { critical_for: '4s', warning_for: '10m', clear_after: '1s' } },
    });
    const listings = () =>
      pager.exporter.logs().match(/"server":"fs3.lab.test","collector":"listvol".*"collected"/g)?.length;
    await waitFor(listings);
    // No listing is asked for until ten times the length of the last has passed.
    const last = { collector: 'listvol', server: lab.host(3) };
    await sleep(10_000 * (await pager.exporter.metrics()).value('afs_collector_duration_seconds', last));
    await lab.read(hot, 5);
    const release = await holdThreads(lab, 3, hot);
    const { labels, annotations } = await pager.told('firing', 'AFSBlockedConnections');
    expect(labels).toMatchObject({ severity: 'critical', server: 'fs3.lab.test', service: 'fileserver' });
    // The walk may have come before all 20 clients had started.
    expect(annotations.diagnosis).toMatch(/^Clients with most calls: 127\.[\d.]+ \(([2-9]|1\d|20) calls\)/m);
    expect(annotations.diagnosis).toMatch(/^Busiest volumes.*: proj\.hot \([\d.]+ accesses a second\)/m);
    const passedOn = await inAlertmanager('AFSBlockedConnections');
    expect(passedOn.labels).toEqual(labels);
    expect(passedOn.annotations.diagnosis).toMatch(/^Clients with most calls: 127\./m);
    await release();
    await pager.told('resolved', 'AFSBlockedConnections');
    await goneFromAlertmanager('AFSBlockedConnections');
    // The clients that hold the threads may also count as heavy, which has a budget of its own.
    const [listed, { value }] = [listings(), await pager.exporter.metrics()];
    const looks = (look: string) => value('afs_closer_looks_total', { server: lab.host(3), look });
    expect(looks('urgent_listing')).toBeOneOf([1, 2]);
    expect(listed).toBeGreaterThan(1);
    expect(listed).toBeLessThanOrEqual(1 + looks('urgent_listing') + looks('listing') + looks('busy_volumes'));
  });

  test('a stalled transaction warns with its volume, procedure and idle time', async () => {
    const pager = await startPager(lab, { alerts: { AFSTransactionStuck: { warning: '3s' } } });
    await pollMetric(pager.exporter, 'afs_vldb_entries').toBeGreaterThan(0);
    const held = await holdBusy(lab, 3, 'a', 'proj.hot');
    onTestFinished(held.end);
    const { labels, annotations } = await pager.told('firing', 'AFSTransactionStuck');
    expect(labels).toMatchObject({ severity: 'warning', server: 'fs3.lab.test', volume: 'proj.hot' });
    const [, id] = /^Transaction (\d+), SetFlags of proj.hot, .* no progress for \d+s/.exec(annotations.diagnosis)!;
    expect(id).toBe(held.id);
    expect(annotations.commands).toContain(`vos endtrans -server fs3.lab.test -transaction ${id} -cell lab.test`);
    await held.end();
    await pager.told('resolved', 'AFSTransactionStuck');
  });

  test('a healthy cell raises nothing, and a frozen server one critical alert', async () => {
    onTestFinished(() => lab.thaw(3).then(() => undefined));
    const soon = Object.fromEntries(ALERTS.map(({ name }) => [name, { for: '6s' }]));
    // A collector times out some seconds before the probes tell that its server is down.
    const pager = await startPager(lab, {
      alerts: { ...soon, AFSServerDown: { for: '2s' }, AFSCollectorFailing: { for: '15s' } },
    });
    await untilReady(pager.exporter);
    await sleep(8000);
    expect(pager.history()).toEqual([]);

    await lab.freeze(3);
    const { labels, annotations } = await pager.told('firing', 'AFSServerDown');
    expect(labels.server).toBe('fs3.lab.test');
    expect(annotations.diagnosis).toMatch(/^(Nothing answers at|Silent:) /);
    // Long enough for what was known of it to be dropped, and for every other alert's `for`.
    await sleep(18_000);
    await lab.thaw(3);
    await pager.told('resolved', 'AFSServerDown');
    expect(pager.history()).toEqual(['firing critical AFSServerDown', 'resolved critical AFSServerDown']);
  });
});
