import { rulesFor } from '../../src/alerts/catalogue/index.js';
import type { Alerting } from '../../src/app/schema.js';
import type { Labels } from '../../lab/support/scrape.js';
import type { Series, Timeline } from './timeline.js';
import { addChanges } from './random-changes.js';
import { addEvents } from './random-events.js';

type Values = Series['values'];
type Clock = Pick<Timeline, 'step' | 'steps'>;

/** What makes a cell's series. `exporterOf` shows the use of each. */
export interface Maker extends ReturnType<typeof diceOf> {
  cell: string;
  collector(): (metric: string, labels: Labels, values: Values) => void;
  hover(alert: string, nudge: number, healthy: number): Values;
  since(alert: string): Values;
  steady<T>(...choices: T[]): T[];
}

const SIZE = 1_000_000;

/** One seed's timeline: a cell of its own, with all that any rule reads, watched by one exporter or by a pair. */
export function randomCell(seed: number, settings: Alerting, clock: Clock): Series[] {
  const dice = diceOf(seed, clock);
  const otherService = dice.pick(['bosserver', 'vlserver', 'ptserver']);
  return (seed % 5 === 0 ? ['a:17000', 'b:17000'] : ['a:17000']).flatMap((instance) =>
    exporterOf(`cell${seed}`, otherService, settings, clock, dice).map((one) => ({
      ...one,
      labels: { ...one.labels, job: 'afs', instance },
    })),
  );
}

function exporterOf(
  cell: string,
  otherService: string,
  settings: Alerting,
  { step }: Clock,
  dice: ReturnType<typeof diceOf>,
): Series[] {
  const { pick, runs, sometimes, counter } = dice;
  const series: Series[] = [];
  const scraped = dice.gaps();
  /** What one collector gives comes and goes together. */
  const collector = () => {
    const known = dice.gaps();
    return (metric: string, labels: Labels, values: Values) =>
      series.push({
        metric,
        labels,
        values: values.map((value, at) => (scraped[at] && known[at] ? value : undefined)),
      });
  };
  const levels = (alert: string) =>
    rulesFor(settings.alerts)
      .filter(({ spec }) => spec.name === alert)
      .flatMap(({ threshold, clearsAt }) => [threshold, clearsAt]);
  /** Stays a while at one of the alert's levels: on it, just off it, or crossing it at every step. */
  const hover = (alert: string, nudge: number, healthy: number) =>
    runs(() => {
      const level = pick([...levels(alert), healthy]);
      const offsets = pick([[0], [nudge], [-nudge], [0, nudge], [-nudge, 0, nudge]]);
      return () => level + pick(offsets);
    });
  /** A time whose age passes one of the alert's levels, or lands exactly on it, during the run. */
  const since = (alert: string) =>
    runs((at) => {
      const time = pick([undefined, (at + pick([-3, 0, 2, 5])) * step - pick([...levels(alert), 0])]);
      return () => time;
    });
  const steady = <T>(...choices: T[]) =>
    runs(() => {
      const value = pick(choices);
      return () => value;
    });
  const map = (values: Values, change: (value: number, at: number) => number | undefined) =>
    values.map((value, at) => (value === undefined ? undefined : change(value, at)));
  const whole = (values: Values) => map(values, (value) => Math.max(0, Math.round(value)));

  const server = { cell, server: 'fs1' };
  const partition = { ...server, partition: '/vicepa' };
  const volume = { ...partition, volume: 'user.a', id: '7' };

  const rxdebug = collector();
  const up = collector();
  const service = pick(['fileserver', 'volserver']);
  rxdebug('afs_rx_blocked_connections', { ...server, service }, whole(hover('AFSBlockedConnections', 1, -1)));
  rxdebug('afs_collector_success', { ...server, collector: 'partinfo' }, steady(0, 1));
  up('afs_server_up', { ...server, service: 'fileserver' }, sometimes(0, 1));
  up('afs_server_up', { ...server, service: otherService }, sometimes(0, 1));

  const partinfo = collector();
  const free = whole(map(hover('AFSPartitionFull', 0.001, pick([0.5, 0.6, 0.7])), (used) => SIZE * (1 - used)));
  const untilFull = hover('AFSPartitionFillingUp', 60, pick([-3600, Infinity]));
  const hasTrend = dice.gaps();
  partinfo('afs_partition_size_bytes', partition, steady(SIZE));
  partinfo('afs_partition_free_bytes', partition, free);
  partinfo(
    'afs_partition_growth_bytes_per_second',
    partition,
    map(untilFull, (seconds, at) => (hasTrend[at] ? free[at]! / seconds : undefined)),
  );

  const listvol = collector();
  const committed = whole(
    map(pick([hover('AFSPartitionOvercommitted', 0.001, 0.5), steady(0.5, 2)]), (share) => share * SIZE),
  );
  listvol('afs_partition_committed_bytes', partition, committed);
  listvol('afs_partition_volumes', { ...partition, state: 'online' }, steady(5));
  const listed = { ...volume, volume: pick(['user.a', 'user.a', 'root.cell', 'sw.x', 'swax']), kind: 'rw' };
  if (pick([true, false, false, false])) Object.assign(listed, { volume: `${listed.volume}.readonly`, kind: 'ro' });
  const place = steady('own', 'own', 'omitted', 'gone');
  const only = (wanted: string, values: Values) =>
    map(values, (value, at) => (place[at] === wanted ? value : undefined));
  const used = whole(map(hover('AFSVolumeQuotaFull', 0.001, 0.1), (share) => share * 1000));
  const accesses = hover('AFSVolumeHot', 1, 10);
  listvol('afs_volume_used_bytes', listed, only('own', used));
  listvol('afs_volume_quota_bytes', listed, only('own', steady(1000)));
  listvol('afs_volume_accesses_today', listed, only('own', accesses));
  listvol(
    'afs_omitted_volume_quota_ratio',
    listed,
    only(
      'omitted',
      map(used, (bytes) => bytes / 1000),
    ),
  );
  listvol('afs_omitted_volume_accesses_today', listed, only('omitted', accesses));
  listvol(
    'afs_volume_unavailable',
    { ...pick([volume, { ...partition, id: '7' }]), reason: 'busy' },
    steady(1, undefined),
  );

  const status = collector();
  const progress = since('AFSTransactionStuck');
  const transaction = { ...pick([volume, { ...volume, volume: 'user.a.backup', id: '9' }]), procedure: 'Dump' };
  status('afs_transactions', server, steady(1));
  status(
    'afs_transaction_start_timestamp_seconds',
    transaction,
    map(progress, () => 1),
  );
  status('afs_transaction_progress_timestamp_seconds', transaction, progress);

  const vldb = collector();
  const problem = (...reasons: string[]) => ({ ...volume, reason: pick(reasons) });
  vldb('afs_collector_success', { cell, collector: 'vldb' }, steady(0, 1));
  vldb('afs_vldb_entries', { cell }, steady(10));
  vldb(
    'afs_volume_locked_since_timestamp_seconds',
    { cell, volume: 'user.a', operation: 'move' },
    since('AFSVolumeLocked'),
  );
  vldb('afs_vldb_problems', { cell, reason: 'not_released' }, steady(1));
  vldb('afs_vldb_problem', problem('not_released', 'old_release'), steady(1, undefined));
  vldb('afs_vldb_problem', problem('missing', 'orphan', 'stray', 'duplicate'), steady(1, undefined));
  vldb('afs_vldb_audited', server, sometimes(0, 1));
  vldb('afs_volumes_unreleased', { cell }, steady(1));
  vldb('afs_volume_unreleased_since_timestamp_seconds', { cell, volume: 'user.a' }, since('AFSReplicaStale'));
  vldb('afs_backup_unknown_volumes', { cell, set: 'users' }, sometimes(3, 0));
  vldb('afs_backup_overdue', { cell, set: 'users', volume: 'user.a' }, steady(1, undefined));
  vldb('afs_policy_unknown_hosts', { cell }, steady(0));
  const violation = pick<Labels>([{ reason: 'misplaced', class: 'users' }, { reason: 'unclassified' }]);
  vldb('afs_policy_violation', { ...partition, volume: 'user.a', ...violation }, steady(1, undefined));

  const bos = collector();
  const process = { ...server, process: 'dafs' };
  bos('afs_process_core_file', process, steady(0));
  bos('afs_process_running', process, steady(1, 1, 0, undefined));
  bos('afs_process_starts_total', process, counter());

  const udebug = collector();
  const sign = pick([1, -1]);
  const skew = map(hover('AFSClockSkew', 1, 0), (seconds) => sign * seconds);
  udebug('afs_db_quorum', { cell, service: pick(['vlserver', 'ptserver']) }, sometimes(0, 1));
  udebug('afs_db_clock_skew_seconds', { ...server, service: 'vlserver' }, skew);

  udebug('afs_db_sync_sites', { cell, service: 'vlserver' }, sometimes(2, 1));
  udebug('afs_db_current', { ...server, service: 'vlserver' }, sometimes(0, 1, 0.3));
  collector()('afs_collector_disabled', { cell, collector: 'partinfo' }, sometimes(1, undefined));

  const probe = collector();
  const critical = { cell, volume: 'root.cell' };
  probe('afs_probe_success', server, steady(0, 1));
  probe('afs_server_serving', server, sometimes(0, 1, 0.3));
  probe('afs_server_down_since_timestamp_seconds', { ...server, service: 'fileserver' }, sometimes(0, undefined));
  probe('afs_cell_reachable', { cell }, sometimes(0, 1));
  probe('afs_server_latency_seconds', { ...server, source: 'users' }, hover('AFSServerSlow', 0.25, 0.5));
  probe('afs_server_loss_ratio', server, hover('AFSPacketLoss', 0.01, 0.01));
  probe('afs_server_resend_ratio', server, steady(0, 0, 0.5));
  probe('afs_cell_loss_ratio', { cell }, steady(0, 0, 0, 0, 0.04, 0.4));
  probe('afs_critical_volume_available', critical, sometimes(0, 1, 0.4));
  probe('afs_critical_volume_failing_sites', critical, steady(0, 1, undefined));
  probe('afs_volume_probe_success', { ...partition, volume: 'root.cell.readonly' }, sometimes(0, 1));
  collector()('afs_partition_available', partition, sometimes(0, 1));

  const discovery = collector();
  discovery('afs_server_resolved', server, sometimes(0, 1));
  discovery('afs_cell_server', server, sometimes(undefined, 1));
  discovery('afs_cell_server', { cell, server: 'fs2' }, steady(1));

  discovery('afs_configured', { cell, subject: 'policy' }, sometimes(undefined, 1));
  discovery('afs_configured', { cell, subject: 'backup_set', set: 'users' }, sometimes(undefined, 1));
  discovery('afs_configured', { ...critical, subject: 'critical_volume' }, sometimes(undefined, 1));
  collector()('afs_callback_evictions_total', server, counter());
  collector()('afs_exporter_receiver_failing', { receiver: `hook-${cell}` }, steady(0, 1));

  const judged = collector();
  /** `faults` are states, each with its cause after a space. */
  const judge = (kind: string, labels: Labels, faults: string[], healthy: string | undefined = 'ok') => {
    const states = steady(...faults, ...faults.flatMap(() => [healthy, healthy]));
    for (const one of new Set(states)) {
      const [state, cause] = one?.split(' ') ?? [];
      const values = states.map((other) => (other === one ? 1 : undefined));
      if (state) judged('afs_place_state', { ...labels, place: kind, state, ...(cause && { cause }) }, values);
    }
  };
  const confirmed = pick(['failing new_clients_fail', 'failing canary_fails']);
  judge('link', { cell }, ['recovering']);
  judge('databases', { cell }, [pick(['failing entries_lost', 'suspect listing_differs'])]);
  judge('quorum', { cell }, ['affected']);
  judge('machine', server, ['failing', 'affected', 'recovering']);
  judge('fileserver', server, [
    'failing probe_fails',
    confirmed,
    'suspect unconfirmed',
    pick(['affected', 'unused', 'recovering']),
  ]);
  judge('volserver', server, ['failing down']);
  judge('partition', partition, ['failing lost', 'affected']);
  judge('volume', { ...partition, volume: 'user.a' }, ['failing refused', 'recovering'], '');
  judge('critical_volume', critical, ['affected']);
  const maker = { ...dice, cell, collector, hover, since, steady };
  addChanges(maker);
  addEvents(maker);
  return series;
}

/** It belongs to no cell, so one serves all the timelines that are evaluated together. */
export function randomBuildInfo(seed: number, clock: Clock): Series {
  const values = diceOf(seed, clock)
    .gaps()
    .map((isThere) => (isThere ? 1 : undefined));
  return { metric: 'afs_exporter_build_info', labels: { job: 'afs', instance: 'a:17000' }, values };
}

function diceOf(seed: number, { step, steps }: Clock) {
  let state = Math.imul(seed, 0x9e3779b1);
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const pick = <T>(choices: T[]): T => choices[Math.floor(random() * choices.length)]!;
  const gap = Math.floor(900 / step);

  /** Runs of one step, of a few, and of just under, just over and well over 15 minutes. */
  function runs<T>(begin: (at: number) => () => T): T[] {
    const values: T[] = [];
    while (values.length < steps) {
      const next = begin(values.length);
      const length = pick([1, 2, 4, 7, gap - 1, gap, gap + 1, gap + 2, gap + 8, 2 * gap]);
      values.push(...Array.from({ length }, next));
    }
    return values.slice(0, steps);
  }

  const sometimes = <T>(rare: T, usual: T, share = 0.15) =>
    runs(() => {
      const value = random() < share ? rare : usual;
      return () => value;
    });

  /** Rests, rises, and now and then starts again. */
  function counter(): number[] {
    let count = 3;
    return runs(() => {
      const chance = pick([0, 0, 0, 0.1, 0.5]);
      if (random() < 0.15) count = pick([0, 3]);
      return () => (count += random() < chance ? pick([1, 3]) : 0);
    });
  }

  return { pick, runs, sometimes, counter, gaps: () => sometimes(false, true, 0.12) };
}
