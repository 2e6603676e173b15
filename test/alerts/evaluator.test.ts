import { describe, expect, test } from 'vitest';
import { rulesFor } from '../../src/alerts/catalogue/index.js';
import { Evaluator } from '../../src/alerts/evaluator.js';
import type { Labels } from '../../lab/support/scrape.js';
import { settingsOf } from './timeline.js';
import { countOf } from '../../src/alerts/alert.js';
import { firingAlerts } from '../../src/alerts/firing.js';

type Reading = [metric: string, labels: Labels, value: number];

const RULES = rulesFor(settingsOf().alerts);
const SERVER = { cell: 'example.org', server: 'fs1' };
const PARTITION = { ...SERVER, partition: '/vicepa' };
const BUSY = { ...PARTITION, volume: 'user.a', id: '7', reason: 'busy' };
const DUMP = { ...PARTITION, volume: 'user.a', id: '7', procedure: 'Dump' };
const PROCESS = { ...SERVER, process: 'dafs' };
const LISTVOL = { ...SERVER, collector: 'listvol' };

const listed = (busy: number): Reading[] => [
  ['afs_partition_volumes', { ...PARTITION, state: 'online' }, 5],
  ['afs_partition_volumes', { ...PARTITION, state: 'busy' }, busy],
];
const dump = (progressAt: number): Reading[] => [
  ['afs_transactions', SERVER, 1],
  ['afs_transaction_start_timestamp_seconds', DUMP, -3600],
  ['afs_transaction_progress_timestamp_seconds', DUMP, progressAt],
];

/** The minute at which an alert that fired before a restart first clears, within half an hour. */
function clearsAt(
  alert: string,
  labels: Labels,
  readingsAt: (minute: number) => Reading[],
  isInherited = false,
): number | 'never' {
  const rule = RULES.find(({ spec }) => spec.name === alert)!;
  const evaluator = new Evaluator();
  evaluator.restore(rule, { labels, value: 1, firingSince: -600 }, 0, isInherited);
  for (let minute = 0; minute <= 30; minute++) {
    const samples = (name: string) =>
      readingsAt(minute).flatMap(([metric, own, value]) => (metric === name ? { labels: own, value } : []));
    Array.from(evaluator.step(RULES, { time: minute * 60, wall: minute * 60, samples }));
    if (evaluator.firing(rule).length === 0) return minute;
  }
  return 'never';
}

describe('after a restart', () => {
  test('a page outlasts first readings that do not yet show its fault', () => {
    const cell = { cell: SERVER.cell };
    const databases = (state: string, cause: string): Reading[] => [
      ['afs_place_state', { ...cell, place: 'databases', state, cause }, 1],
    ];
    const readingsAt = (minute: number) =>
      minute === 0 ? databases('suspect', 'listing_differs') : databases('failing', 'entries_lost');
    expect(clearsAt('AFSVLDBDamaged', cell, readingsAt)).toBe('never');
  });

  test('an alert waits 15 minutes for its data', () => {
    expect(clearsAt('AFSPartitionFull', PARTITION, () => [])).toBe(16);
  });

  test('a stuck dump holds until it is seen to be stuck, to move or to be gone', () => {
    expect(clearsAt('AFSTransactionStuck', DUMP, () => dump(0))).toBe('never');
    expect(clearsAt('AFSTransactionStuck', DUMP, (minute) => dump(minute * 60))).toBe(7);
    expect(clearsAt('AFSTransactionStuck', DUMP, () => [['afs_transactions', SERVER, 0]])).toBe(0);
  });

  test('a busy volume holds until it has been listed often enough, or none is busy', () => {
    const confirmed: Reading = ['afs_volume_unavailable', BUSY, 1];
    expect(clearsAt('AFSVolumeUnavailable', BUSY, (at) => [...listed(1), ...(at >= 11 ? [confirmed] : [])])).toBe(
      'never',
    );
    expect(clearsAt('AFSVolumeUnavailable', BUSY, () => listed(0))).toBe(0);
  });

  test.each([
    ['AFSProcessRestarting', 'afs_process_starts_total', PROCESS],
    ['AFSCallbackSpaceExhausted', 'afs_callback_evictions_total', SERVER],
  ])('%s holds while its counter gets the chance to rise again', (alert, metric, labels) => {
    expect(clearsAt(alert, labels, (minute) => [[metric, labels, Math.floor(minute / 10)]])).toBe('never');
    expect(clearsAt(alert, labels, () => [[metric, labels, 9]])).toBe(16);
  });

  test('a lock and unreleased changes hold, though the file that knew their age is lost', () => {
    const lock = { cell: 'example.org', volume: 'user.a', operation: 'move' };
    const locked = (minute: number): Reading[] => [
      ['afs_vldb_entries', { cell: 'example.org' }, 5],
      ...(minute < 20 ? [['afs_volume_locked_since_timestamp_seconds', lock, 0] as Reading] : []),
    ];
    expect(clearsAt('AFSVolumeLocked', lock, locked)).toBe(20);
    const volume = { cell: lock.cell, volume: lock.volume };
    expect(
      clearsAt('AFSReplicaStale', volume, () => [['afs_volume_unreleased_since_timestamp_seconds', volume, 0]]),
    ).toBe('never');
  });

  test.each([
    ['AFSVLDBInconsistent', 'orphan'],
    ['AFSReleaseIncomplete', 'old_release'],
  ])('%s holds while its finding waits to be confirmed anew', (alert, reason) => {
    const labels = { ...BUSY, reason };
    const audited = (unconfirmed: number): Reading[] => [
      ['afs_vldb_audited', SERVER, 1],
      ['afs_vldb_problems', { cell: 'example.org', reason: 'not_released' }, 0],
      ['afs_vldb_unconfirmed_problems', { cell: 'example.org', reason }, unconfirmed],
    ];
    const confirmed: Reading = ['afs_vldb_problem', labels, 1];
    expect(clearsAt(alert, labels, (minute) => (minute < 6 ? audited(1) : [...audited(0), confirmed]))).toBe('never');
    expect(clearsAt(alert, labels, () => audited(0))).toBe(0);
  });

  test('a page of another release gets no all-clear because this one would only warn', () => {
    const down =
      (service: string) =>
      (minute: number): Reading[] => [
        ['afs_server_up', { ...SERVER, service }, Number(minute >= 25)],
        ['afs_place_state', { ...SERVER, place: 'fileserver', state: 'unused' }, 1],
      ];
    for (const service of ['bosserver', 'fileserver'])
      expect(clearsAt('AFSServerDown', SERVER, down(service), true)).toBe(25);
  });

  test.each([
    ['AFSServerDown', ['afs_server_up', { ...SERVER, service: 'fileserver' }, 0], SERVER],
    ['AFSPartitionLost', ['afs_partition_available', PARTITION, 0], PARTITION],
  ] as [string, Reading, Labels][])('%s goes on with its wait', (alert, [metric, own, value], labels) => {
    const rule = RULES.find(({ spec }) => spec.name === alert)!;
    const samples = (name: string) => (name === metric ? [{ labels: own, value }] : []);
    const [before, after] = [new Evaluator(), new Evaluator()];
    const firesAt = (evaluator: Evaluator, times: number[]) =>
      times.find(
        (time) =>
          Array.from(evaluator.step([rule], { time, wall: time, samples })) && evaluator.firing(rule).length > 0,
      );
    expect(firesAt(before, [0, 10, 20, 30, 40])).toBeUndefined();
    after.credit(rule, labels, before.waited(rule, before.pending(rule)[0], 40), 50);
    expect(firesAt(after, [60, 70, 80, 90, 100, 110, 120])).toBe(80);
  });

  test('a failing receiver holds until it has been tried', () => {
    const labels = { receiver: 'slack' };
    const failing = (value: number): Reading[] => [
      ['afs_exporter_build_info', {}, 1],
      ['afs_exporter_receiver_failing', labels, value],
    ];
    expect(clearsAt('AFSNotificationsFailing', labels, (minute) => failing(Math.min(minute, 1)))).toBe('never');
    expect(clearsAt('AFSNotificationsFailing', labels, () => failing(0))).toBe(2);
  });

  test('a failing collector holds until it has run, whatever the others say', () => {
    const other: Reading = ['afs_collector_success', { ...SERVER, collector: 'rxdebug' }, 1];
    const readings = (minute: number): Reading[] =>
      minute < 10 ? [other] : [other, ['afs_collector_success', LISTVOL, 1]];
    expect(clearsAt('AFSCollectorFailing', LISTVOL, readings)).toBe(10);
  });
});

test('of more than 10,000 alerts of one rule, the worst are kept', () => {
  const rule = RULES.find(({ spec }) => spec.name === 'AFSVolumeHot')!;
  const hot = Array.from({ length: 10_050 }, (_, at) => ({ labels: { volume: `v${at}` }, value: 200_000 + at }));
  const evaluator = new Evaluator();
  const samples = (name: string) => (name === 'afs_volume_accesses_today' ? hot : []);
  for (const time of [0, rule.for]) Array.from(evaluator.step([rule], { time, wall: time, samples }));
  const values = evaluator.firing(rule).map(({ value }) => value);
  expect([values.length, Math.min(...values)]).toEqual([10_000, 200_050]);
});

describe('a flood of 35,000 on three servers', () => {
  const rule = RULES.find(({ spec }) => spec.name === 'AFSVolumeUnavailable')!;
  const offLine = (server: string, count: number) =>
    Array.from({ length: count }, (_, id) => ({
      labels: { ...BUSY, server, id: String(id), volume: `v${id}` },
      value: 1,
    }));
  const flood = ['fs1', 'fs2', 'fs3'].flatMap((server) => offLine(server, server === 'fs1' ? 15_000 : 10_000));

  function afterFlood(isMuted: boolean) {
    const evaluator = new Evaluator();
    const step = (time: number, all: typeof flood) => {
      const samples = (name: string) => (name === 'afs_volume_unavailable' ? all : []);
      Array.from(
        evaluator.step([rule], { time, wall: time, samples, isMuted: (_, { server }) => isMuted && server !== 'fs4' }),
      );
    };
    for (const time of [0, 600]) step(time, flood);
    for (const time of [700, 1300]) step(time, [...flood, ...offLine('fs4', 300)]);
    const alerts = firingAlerts(evaluator, [rule], { reports: [], maintenance: [], wall: 0 });
    return { alerts, onFourth: alerts.filter(({ labels }) => labels.server === 'fs4') };
  }

  test('hides nothing on a fourth if it is muted', () => {
    expect(afterFlood(true).onFourth).toHaveLength(300);
  });

  test('leaves room on a fourth if it is not, and is counted whole', () => {
    const { alerts, onFourth } = afterFlood(false);
    expect([onFourth.length, countOf(onFourth), countOf(alerts)]).toEqual([100, 300, 35_300]);
  });
});
