import { beforeAll, describe, expect, test } from 'vitest';
import { followTransactions, type OpenTransaction } from '../../src/cell/transactions.js';
import { describeWith } from '../support/guards.js';
import type { Labels } from '../../lab/support/scrape.js';
import { type Episode, inAgent, inPrometheus, type Series, settingsOf, type Timeline } from './timeline.js';

/** A value at each step, or from which step on it has which. `null` is no sample. */
type Course = number | Record<number, number | null> | ((step: number) => number | null);
type Plot = [metric: string, labels: Labels, course: Course];
/** What happens, and the alerts that it raises, each with its first step and the step at which it clears. */
type Story = [name: string, plots: Plot[], alerts: string[]];

const STEPS = 50;
const FS1 = { server: 'fs1' };
const VICEPA = { ...FS1, partition: '/vicepa' };
const VOLUME = { ...VICEPA, volume: 'user.a', id: '7' };
const FILESERVER = { ...FS1, service: 'fileserver' };
const [A, B] = [{ instance: 'a' }, { instance: 'b' }];

function valueAt(course: Course, step: number): number | null {
  if (typeof course !== 'object') return typeof course === 'number' ? course : course(step);
  return Object.entries(course).findLast(([from]) => Number(from) <= step)?.[1] ?? null;
}

function percentFull(course: Course, labels: Labels = {}): Plot[] {
  const of = (value: (used: number) => number) => (step: number) => {
    const used = valueAt(course, step);
    return used === null ? null : value(used);
  };
  return [
    ['afs_partition_size_bytes', { ...VICEPA, ...labels }, of(() => 100)],
    ['afs_partition_free_bytes', { ...VICEPA, ...labels }, of((used) => 100 - used)],
  ];
}

/** A dump that began at minute 0, with the times that the exporter works out from its packet counter. */
function dump(packetsAt: (minute: number) => number): Plot[] {
  let open: OpenTransaction[] = [];
  const progress = Array.from({ length: STEPS }, (_, minute) => {
    const seen = { id: 1, volumeId: 7, partition: '/vicepa', procedure: 'Dump', packetsSent: packetsAt(minute) };
    open = followTransactions([seen], open, { from: (minute - 1) * 60, at: minute * 60 });
    return open[0]!.progressAt!;
  });
  return [
    ['afs_transactions', FS1, 1],
    ['afs_transaction_start_timestamp_seconds', { ...VOLUME, procedure: 'Dump' }, 0],
    ['afs_transaction_progress_timestamp_seconds', { ...VOLUME, procedure: 'Dump' }, (minute) => progress[minute]!],
    ['afs_partition_volumes', { ...VICEPA, state: 'online' }, 5],
    ['afs_volume_unavailable', { ...VOLUME, reason: 'busy' }, 1],
    ['afs_vldb_entries', {}, 5],
    ['afs_volume_locked_since_timestamp_seconds', { volume: 'user.a', operation: 'dump' }, 0],
  ];
}

const services = (course: Course) =>
  ['fileserver', 'volserver', 'vlserver'].map((service): Plot => ['afs_server_up', { ...FS1, service }, course]);

// Those about one cause and its consequences are in one-page.test.ts.
const BY_THE_MINUTE: Story[] = [
  [
    'a filtered bosserver warns, and hides no other collector',
    [
      ['afs_server_up', { ...FS1, service: 'bosserver' }, 0],
      ['afs_collector_success', { ...FS1, collector: 'bos' }, 0],
      ['afs_collector_success', { ...FS1, collector: 'listvol' }, 0],
    ],
    ['AFSCollectorFailing warning 10-', 'AFSServerDown warning 1-'],
  ],
  [
    'a queue for the volume server never pages',
    [['afs_rx_blocked_connections', { ...FS1, service: 'volserver' }, 50]],
    ['AFSBlockedConnections warning 2-'],
  ],
  [
    "a retired server's page ends at once, and a silent exporter's does not",
    [
      ...services({ 0: 0, 10: null }),
      ['afs_cell_server', FS1, { 0: 1, 10: null }],
      ['afs_cell_server', { server: 'fs2' }, { 0: 1, 10: null, 14: 1 }],
    ],
    ['AFSServerDown critical 1-14'],
  ],
  ['a restart within a minute is no page', services({ 0: 1, 5: 0, 6: 1 }), []],
  ['a warning does not begin beside its critical', percentFull({ 0: 50, 5: 99 }), ['AFSPartitionFull critical 6-']],
  [
    'a warning follows when its critical clears',
    percentFull({ 0: 99, 10: 91, 20: 50 }),
    ['AFSPartitionFull critical 1-11', 'AFSPartitionFull warning 11-21'],
  ],
  [
    'a full partition is not also filling up',
    [...percentFull(99), ['afs_partition_growth_bytes_per_second', VICEPA, 1]],
    ['AFSPartitionFull critical 1-'],
  ],
  [
    'a partition that hovers at 90% fires once',
    percentFull((minute) => (minute >= 40 ? 87 : minute % 4 < 2 ? 90 : 89)),
    ['AFSPartitionFull warning 1-41'],
  ],
  [
    'a clock that hovers at 5 seconds fires once',
    [['afs_db_clock_skew_seconds', FS1, (minute) => (minute % 10 < 7 ? -6 : -4)]],
    ['AFSClockSkew warning 5-'],
  ],
  [
    'an alert holds through a gap of 15 minutes',
    percentFull({ 0: 99, 11: null, 25: 99, 30: 50 }),
    ['AFSPartitionFull critical 1-31'],
  ],
  ['and ends after a longer one', percentFull({ 0: 99, 11: null }), ['AFSPartitionFull critical 1-26']],
  ['a gap begins no alert', percentFull({ 0: 50, 10: 99, 11: null }), []],
  [
    'a finding holds while it is unknown, and clears as soon as it is known to be gone',
    [
      ['afs_partition_volumes', { ...VICEPA, state: 'online' }, { 0: 5, 15: null, 25: 5 }],
      ['afs_volume_unavailable', { ...VOLUME, reason: 'offline' }, { 0: 1, 15: null }],
    ],
    ['AFSVolumeUnavailable warning 10-25'],
  ],
  [
    'a stuck transaction stays one alert when its name is learnt',
    [
      ['afs_transactions', FS1, 1],
      [
        'afs_transaction_progress_timestamp_seconds',
        { ...VOLUME, volume: '7', procedure: 'Restore' },
        { 0: 0, 10: null },
      ],
      ['afs_transaction_progress_timestamp_seconds', { ...VOLUME, procedure: 'Restore' }, { 10: 0, 40: null }],
    ],
    ['AFSTransactionStuck warning 6-40'],
  ],
  [
    'so does a volume that is unavailable for one reason after another',
    [
      ['afs_partition_volumes', { ...VICEPA, state: 'online' }, 5],
      ['afs_volume_unavailable', { ...VOLUME, reason: 'needs_salvage' }, { 0: 1, 15: null }],
      ['afs_volume_unavailable', { ...VOLUME, reason: 'offline' }, { 15: 1, 45: null }],
    ],
    ['AFSVolumeUnavailable warning 10-45'],
  ],
  [
    'alerts end when their policy or backup set leaves the configuration',
    [
      ['afs_cell_server', FS1, 1],
      ['afs_configured', { subject: 'policy' }, { 0: 1, 20: null }],
      ['afs_policy_violation', { ...VICEPA, volume: 'user.a', reason: 'misplaced' }, { 0: 1, 20: null }],
      ['afs_configured', { subject: 'backup_set', set: 'users' }, { 0: 1, 22: null }],
      ['afs_backup_overdue', { set: 'users', volume: 'user.a' }, { 0: 1, 22: null }],
    ],
    ['AFSBackupOverdue warning 15-22', 'AFSPolicyViolation info 15-20'],
  ],
  [
    'or when their collector is turned off',
    [...percentFull({ 0: 99, 10: null }), ['afs_collector_disabled', { collector: 'partinfo' }, { 10: 1 }]],
    ['AFSPartitionFull critical 1-11'],
  ],
  ['a long dump whose packets move raises nothing', dump((minute) => minute), []],
  ['a dump that stalls is stuck', dump((minute) => Math.min(minute, 20)), ['AFSTransactionStuck warning 26-']],
  [
    'a pair of exporters gives one alert, which outlives either',
    [...percentFull({ 0: 99, 10: null }, A), ...percentFull({ 0: 99, 40: 50 }, B)],
    ['AFSPartitionFull critical 1-41'],
  ],
  [
    'the survivor of a pair clears an alert',
    [...percentFull({ 0: 99, 10: null }, A), ...percentFull({ 0: 99, 12: 50 }, B)],
    ['AFSPartitionFull critical 1-13'],
  ],
];

const EVERY_TEN_SECONDS: Story[] = [
  [
    'twenty blocked calls page after 30 seconds',
    [['afs_rx_blocked_connections', FILESERVER, { 0: 0, 5: 20, 20: 0 }]],
    ['AFSBlockedConnections critical 8-23'],
  ],
  [
    'a queue that empties for moments fires once',
    [['afs_rx_blocked_connections', FILESERVER, (step) => (step % 7 < 5 ? 11 : 0)]],
    ['AFSBlockedConnections critical 3-'],
  ],
  [
    'a partition that is full for 50 s of every 80 is one page, which outlasts a longer relief',
    percentFull((step) => (step < 24 && step % 8 < 5 ? 100 : 70)),
    ['AFSPartitionFull critical 9-39'],
  ],
  ['one that is full for 50 s, once, is none', percentFull({ 0: 70, 5: 100, 10: 70 }), []],
  ['nor is one that is full for 20 s of every 80', percentFull((step) => (step % 8 < 2 ? 100 : 70)), []],
  ['short bursts raise nothing', [['afs_rx_blocked_connections', FILESERVER, (step) => (step % 5 < 2 ? 50 : 0)]], []],
];

const RESTART: Plot[] = [
  ['afs_exporter_build_info', A, 1],
  ['process_start_time_seconds', A, { 0: -86_400, 20: 20 * 60 }],
];
const DUMP = { ...VOLUME, procedure: 'Dump' };
const BY_ID = { ...DUMP, volume: '7' };
const transaction = (labels: Labels, progress: Course): Plot[] => [
  ['afs_transaction_start_timestamp_seconds', labels, (step) => (valueAt(progress, step) === null ? null : 0)],
  ['afs_transaction_progress_timestamp_seconds', labels, progress],
];
const stalled = (...plots: Plot[][]): Plot[] => [['afs_transactions', FS1, 1], ...plots.flat()];
const busy = (count: Course, confirmed: Course): Plot[] => [
  ['afs_partition_volumes', { ...VICEPA, state: 'online' }, 5],
  ['afs_partition_volumes', { ...VICEPA, state: 'busy' }, count],
  ['afs_volume_unavailable', { ...VOLUME, reason: 'busy' }, confirmed],
];

// The one exporter of all these cells restarts at minute 20.
const OVER_A_RESTART: Story[] = [
  ['a restart raises nothing', RESTART, []],
  [
    'a stalled dump, which a restarted exporter takes to have just moved, is one alert',
    stalled(transaction(DUMP, { 0: 0, 20: 20 * 60 })),
    ['AFSTransactionStuck warning 6-'],
  ],
  [
    "so is an idle transaction whose volume's name is not known at first",
    stalled(transaction(DUMP, { 0: 0, 20: null, 22: 0 }), transaction(BY_ID, { 20: 0, 22: null })),
    ['AFSTransactionStuck warning 6-'],
  ],
  [
    'a dump that moves again after a restart clears once it could have been seen to stall',
    stalled(transaction(DUMP, (minute) => (minute < 20 ? 0 : minute * 60))),
    ['AFSTransactionStuck warning 6-27'],
  ],
  [
    'one that is gone clears at once',
    stalled(transaction(DUMP, { 0: 0, 20: null })),
    ['AFSTransactionStuck warning 6-20'],
  ],
  [
    'a volume that stays busy over a restart is one alert',
    busy(1, { 0: 1, 20: null, 30: 1 }),
    ['AFSVolumeUnavailable warning 10-'],
  ],
  [
    'one that is free again clears at once',
    busy({ 0: 1, 20: 0 }, { 0: 1, 20: null }),
    ['AFSVolumeUnavailable warning 10-20'],
  ],
];

// One agent never lacks a shard's or a job's part of what it knows.
const IN_PROMETHEUS_ALONE: Story[] = [
  [
    "one shard's good news does not clear the alert of a shard that is silent",
    [
      ['afs_backup_unknown_volumes', { ...A, set: 'users', shard: '1/2' }, 0],
      ['afs_backup_unknown_volumes', { ...B, set: 'users', shard: '2/2' }, { 0: 0, 20: null, 30: 0 }],
      ['afs_backup_overdue', { ...B, set: 'users', volume: 'user.a' }, { 0: 1, 20: null }],
      ['afs_volumes_unreleased', { ...A, shard: '1/2' }, 0],
      ['afs_volumes_unreleased', { ...B, shard: '2/2' }, { 0: 1, 20: null, 30: 0 }],
      ['afs_volume_unreleased_since_timestamp_seconds', { ...B, volume: 'sw' }, { 0: -86_400, 20: null }],
    ],
    ['AFSBackupOverdue warning 15-30', 'AFSReplicaStale info 0-30'],
  ],
  [
    'a collector of the whole cell that fails on two shards is one alert',
    [
      ['afs_collector_success', { ...A, collector: 'vldb', shard: '1/2' }, { 0: 0, 20: 1 }],
      ['afs_collector_success', { ...B, collector: 'vldb', shard: '2/2' }, { 0: 0, 30: 1 }],
    ],
    ['AFSCollectorFailing warning 10-30'],
  ],
  [
    "one shard's failing collector holds while that shard is silent",
    [
      ['afs_collector_success', { ...A, collector: 'vldb', shard: '1/2' }, 1],
      ['afs_collector_success', { ...B, collector: 'vldb', shard: '2/2' }, { 0: 0, 20: null, 30: 1 }],
    ],
    ['AFSCollectorFailing warning 10-30'],
  ],
  [
    'a service that answers does not clear the page for one that is not heard of',
    [
      ['afs_server_up', { ...A, ...FS1, service: 'bosserver' }, 1],
      ['afs_server_up', { ...B, ...FILESERVER }, { 0: 0, 10: null, 20: 1 }],
    ],
    ['AFSServerDown critical 1-20'],
  ],
];

/** The stories run side by side, each in a cell of its own. */
function tell(stories: Story[], step: number, evaluate: typeof inAgent | typeof inPrometheus) {
  const series = stories.flatMap(([, plots], cell) =>
    plots.map(([metric, labels, course]): Series => ({
      metric,
      labels: { cell: String(cell), ...labels },
      values: Array.from({ length: STEPS }, (_, at) => valueAt(course, at) ?? undefined),
    })),
  );
  const timeline: Timeline = { step, steps: STEPS, series };
  let episodes: Episode[];
  beforeAll(async () => void (episodes = await evaluate(settingsOf(), timeline)));

  test.each(stories.map(([name, , alerts], cell) => [name, alerts, String(cell)] as const))('%s', (_, alerts, cell) => {
    const raised = episodes
      .filter(({ labels }) => labels.cell === cell)
      .map(({ alert, severity, from, to }) => `${alert} ${severity} ${from / step}-${to ? to / step : ''}`);
    expect(raised.sort()).toEqual(alerts);
  });
}

describe('in the agent', () => {
  tell(BY_THE_MINUTE, 60, inAgent);
  tell(EVERY_TEN_SECONDS, 10, inAgent);
  tell(OVER_A_RESTART, 60, inAgent);
});

describeWith(['promtool'], 'in the rule file', () => {
  tell([...BY_THE_MINUTE, ...IN_PROMETHEUS_ALONE], 60, inPrometheus);
  tell(EVERY_TEN_SECONDS, 10, inPrometheus);
  tell(OVER_A_RESTART, 60, inPrometheus);
});
