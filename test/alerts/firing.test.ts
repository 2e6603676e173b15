import { describe, expect, test } from 'vitest';
import { rulesFor } from '../../src/alerts/catalogue/index.js';
import { Evaluator } from '../../src/alerts/evaluator.js';
import { type FiringAlert, firingAlerts, markMuted } from '../../src/alerts/firing.js';
import { createCell, createServer } from '../../src/cell/cell.js';
import { alertingSchema } from '../../src/app/schema.js';
import type { CellReport } from '../../src/metrics/report.js';
import type { Labels } from '../../lab/support/scrape.js';

const cell = createCell('example.org');
cell.aliases = new Map([['192.0.2.1', createServer('fs1')]]);

const TONIGHT = { start: '2027-01-09T22:00Z', end: '2027-01-10T02:00Z' };
const at = (time: string) => Date.parse(time) / 1000;

/** Alerts that fire already, and why each is muted at a time. */
function firing(alerts: Record<string, Labels>, maintenance: object[]) {
  const settings = alertingSchema('.').parse({ maintenance });
  const rules = rulesFor(settings.alerts);
  const evaluator = new Evaluator();
  for (const [value, { alert, severity = 'critical', ...labels }] of Object.values(alerts).entries()) {
    const rule = rules.find((one) => one.spec.name === alert && one.severity === severity)!;
    evaluator.restore(rule, { labels: { cell: cell.name, ...labels }, value, firingSince: 0 }, 0);
  }
  return (time = '2027-01-09T23:00Z') => {
    const all = firingAlerts(evaluator, rules, { ...settings, reports: [{ cell } as CellReport], wall: at(time) });
    expect(all).toHaveLength(Object.keys(alerts).length);
    const muted = all.filter((alert) => alert.muted);
    return Object.fromEntries(muted.map(({ value, mutedBy }) => [Object.keys(alerts)[value], mutedBy]));
  };
}

describe('a maintenance window', () => {
  const ALERTS = {
    down: { alert: 'AFSServerDown', server: 'fs1' },
    fs1a: { alert: 'AFSPartitionFull', server: 'fs1', partition: '/vicepa' },
    fs1b: { alert: 'AFSPartitionFull', server: 'fs1', partition: '/vicepb' },
    fs2a: { alert: 'AFSPartitionFull', server: 'fs2', partition: '/vicepa' },
    quorum: { alert: 'AFSQuorumLost', service: 'vlserver' },
    abroad: { alert: 'AFSServerDown', cell: 'example.net', server: 'fs9' },
  };

  test.each([
    [{}, Object.keys(ALERTS)],
    [{ alerts: 'afspartitionfull' }, ['fs1a', 'fs1b', 'fs2a']],
    [{ servers: 'FS1' }, ['down', 'fs1a', 'fs1b']],
    [{ servers: ['192.0.2.1', 'fs2'] }, ['down', 'fs1a', 'fs1b', 'fs2a']],
    [{ partitions: 'a' }, ['fs1a', 'fs2a']],
    [{ servers: 'fs1', partitions: '/vicepb' }, ['fs1b']],
    [{ alerts: 'AFSServerDown', servers: 'fs2' }, []],
    [{ cells: 'example.net' }, ['abroad']],
  ])('with %j mutes %j', (lists, names) => {
    const muted = firing(ALERTS, [{ ...TONIGHT, ...lists }])();
    expect(muted).toEqual(Object.fromEntries(names.map((name) => [name, 'maintenance'])));
  });

  test('mutes only while it lasts', () => {
    const mutedAt = firing({ down: ALERTS.down }, [TONIGHT]);
    expect(['2027-01-09T21:59Z', TONIGHT.start, TONIGHT.end].map(mutedAt)).toEqual([{}, { down: 'maintenance' }, {}]);
  });

  test('adds to the others', () => {
    const windows = [{ servers: 'fs2' }, { alerts: 'AFSQuorumLost' }].map((lists) => ({ ...TONIGHT, ...lists }));
    expect(firing(ALERTS, windows)()).toEqual({ fs2a: 'maintenance', quorum: 'maintenance' });
  });

  test.each(['alerts', 'cells', 'servers', 'partitions'])('with an empty list of %s is refused', (key) => {
    for (const empty of [[], null])
      expect(() => firing(ALERTS, [{ ...TONIGHT, [key]: empty }])).toThrow('this list is empty');
  });

  test('that names no alert of ours is refused', () => {
    expect(() => firing(ALERTS, [{ ...TONIGHT, alerts: 'AFSDiskFull' }])).toThrow(/expected one of .*AFSServerDown/);
  });
});

test('a critical alert supersedes its own warning and no other', () => {
  const full = (severity: string, partition: string) => ({
    alert: 'AFSPartitionFull',
    severity,
    server: 'fs1',
    partition,
  });
  const alerts = {
    page: full('critical', '/vicepa'),
    own: full('warning', '/vicepa'),
    other: full('warning', '/vicepb'),
  };
  expect(firing(alerts, [])()).toEqual({ own: 'worse' });
});

test('a silence that comes and goes leaves a superseded warning superseded', () => {
  const alerts = [undefined, 'worse'].map(
    (mutedBy) => ({ name: 'AFSPartitionFull', labels: {}, mutedBy }) as FiringAlert,
  );
  const silence = { id: 'a', alert: 'AFSPartitionFull', comment: 'moving volumes', startsAt: 0, endsAt: 10 };
  const mutedAt = (wall: number) => {
    markMuted(alerts, { reports: [], maintenance: [], silences: [silence], wall });
    return alerts.map(({ mutedBy }) => mutedBy);
  };
  expect(mutedAt(5)).toEqual(['silence', 'worse']);
  expect(mutedAt(11)).toEqual([undefined, 'worse']);
});

test('an alert that is clearing says so with its peak, and its all-clear does not', () => {
  const settings = alertingSchema('.').parse({});
  const rules = rulesFor(settings.alerts, { immediate: true }).filter(
    ({ spec, severity }) => spec.name === 'AFSBlockedConnections' && severity === 'critical',
  );
  const evaluator = new Evaluator();
  const labels = { cell: cell.name, server: 'fs1', service: 'fileserver' };
  function alertAt(time: number, value: number) {
    const samples = (name: string) => (name === 'afs_rx_blocked_connections' ? [{ labels, value }] : []);
    Array.from(evaluator.step(rules, { time, wall: time, samples }));
    return firingAlerts(evaluator, rules, { ...settings, reports: [{ cell } as CellReport], wall: time })[0];
  }
  alertAt(0, 40);
  expect(alertAt(10, 20).summary).toBe('20 calls wait for a thread of the fileserver on fs1');
  const ending = alertAt(20, 0);
  expect(ending.summary).toMatch(/^40 calls wait .* \(ending: that was its peak, and now it is 0\)$/);
  expect(alertAt(100, 0)).toBeUndefined();
  expect(ending.summary).toMatch(/^0 calls wait .* on fs1$/);
});

test('an alert with no figure says that it may be ending only while its place recovers', () => {
  const settings = alertingSchema('.').parse({});
  const rules = rulesFor(settings.alerts, { immediate: true }).filter(({ spec }) => spec.name === 'AFSPartitionLost');
  const evaluator = new Evaluator();
  const labels = { cell: cell.name, server: 'fs1', partition: '/vicepa' };
  function alertAt(time: number, available: number, state: string) {
    const all = {
      afs_partition_available: [{ labels, value: available }],
      afs_place_state: [{ labels: { ...labels, place: 'partition', state }, value: 1 }],
    };
    Array.from(evaluator.step(rules, { time, wall: time, samples: (name) => all[name] ?? [] }));
    return firingAlerts(evaluator, rules, { ...settings, reports: [{ cell } as CellReport], wall: time })[0];
  }
  const plain = 'fs1 /vicepa serves none of its volumes';
  expect(alertAt(0, 0, 'failing').summary).toBe(plain);
  expect(alertAt(10, 1, 'affected').summary).toBe(plain);
  const ending = alertAt(20, 1, 'recovering');
  expect(ending.summary).toMatch(`${plain} (it may be ending: `);
  expect(alertAt(30, 1, 'ok')).toBeUndefined();
  expect(ending.summary).toBe(plain);
});
