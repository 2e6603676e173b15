import type { Run, Server } from '../../cell/cell.js';
import { toWall } from '../../clock.js';
import { type Group, type Metric, type Row, shardLabel } from '../metric.js';

const REASONS = ['timeout', 'unreachable', 'permission', 'parse', 'tool', 'other'] as const;
const CHECK_GROUPS: Record<string, Group> = { audit: 'vldb', replicas: 'vldb', mounts: 'volscan', volumes: 'listvol' };

function ofRuns(name: string, help: string, labels: string[], rows: (run: Run) => Row[]): Metric {
  const each = (runs: Map<string, Run>, shard?: string): Row[] =>
    [...runs].flatMap(([collector, run]) =>
      rows(run).map(([value, ...rest]): Row => [value, collector, ...rest, shard]),
    );
  return {
    name,
    help,
    labels: ['collector', ...labels, 'shard'],
    group: (collector) => CHECK_GROUPS[collector] ?? (collector as Group),
    ofCell: (report) => each(report.cell.runs, shardLabel(report)),
    ofServer: ({ runs }) => each(runs),
  };
}

function ofWaits(name: string, help: string, value: (waits: Server['waits']) => number | boolean): Metric {
  const ofServer = ({ waits, services }: Server): Row[] => (services.has('volserver') ? [[value(waits)]] : []);
  return { name, help, labels: [], group: 'listvol', ofServer };
}

export const COLLECTOR_METRICS: Metric[] = [
  ofRuns(
    'afs_collector_success',
    "Whether the collector's last run succeeded. Cell-wide collectors have no server.",
    [],
    (run) => [[!run.failure]],
  ),
  {
    name: 'afs_collector_disabled',
    help: 'Always 1, for each collector that is turned off. The alerts that need it end.',
    labels: ['collector'],
    group: 'discovery',
    ofCell: ({ cell }) => cell.disabledCollectors.map((name) => [1, name]),
  },
  {
    name: 'afs_configured',
    help: 'Always 1, for the policy, each backup_set and each critical_volume of the configuration. The alerts of one that is taken out end.',
    labels: ['subject', 'set', 'volume'],
    group: 'discovery',
    ofCell: ({ settings: { policy, backups, critical_volumes } }) => [
      [policy && 1, 'policy'],
      ...backups.map(({ name }): Row => [1, 'backup_set', name]),
      ...critical_volumes.map((name): Row => [1, 'critical_volume', undefined, name]),
    ],
  },
  ofRuns('afs_collector_duration_seconds', 'How long the tools of the last run took.', [], (run) => [[run.seconds]]),
  ofRuns(
    'afs_collector_last_success_timestamp_seconds',
    "Time of the collector's last successful run.",
    [],
    ({ lastSuccess }) => [[lastSuccess && toWall(lastSuccess)]],
  ),
  ofRuns('afs_collector_errors_total', `Failed runs, by reason: ${REASONS.join(', ')}.`, ['reason'], ({ errors }) =>
    REASONS.map((reason) => [errors[reason] ?? 0, reason]),
  ),
  ofRuns('afs_collector_interval_seconds', 'The time between runs, which a slow listing stretches.', [], (run) => [
    [run.interval],
  ]),
  ofWaits(
    'afs_listing_held_back',
    'Whether a listing is waiting for other work or quiet hours to end.',
    ({ current }) => Boolean(current),
  ),
  ofWaits('afs_listing_waits_total', 'Listings that were held back.', ({ count }) => count),
  ofWaits('afs_listing_wait_seconds_total', 'Time that listings were held back.', ({ seconds }) => seconds),
  ofWaits('afs_listing_forced_total', 'Listings that ran on a busy server, after max_wait.', ({ forced }) => forced),
];
