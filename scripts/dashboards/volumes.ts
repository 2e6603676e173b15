import type { DashboardSpec } from './dashboard.js';
import { graph, stat } from './panels.js';
import { total } from './queries.js';
import { busiestVolumes, TOP } from './shared-panels.js';
import { list, MOST_ROWS, table } from './tables.js';
import { anyOf, levelsOf } from './thresholds.js';
import { CELL, PARTITION } from './variables.js';

const LISTED = `afs_partition_volumes{${PARTITION}}`;
const READ_WRITE = `${PARTITION}, kind="rw"`;
const SITE = 'volume, server, partition';
// By name alone, so that the history goes on across a move.
const ONE = `${CELL}, volume="$volume"`;
// Two matchers, since Grafana does not escape a variable of one value for a regular expression.
const withReplicas = (expr: (scope: string) => string): string =>
  `max by (${SITE}) (${expr(ONE)} or ${expr(`${CELL}, volume="$volume.readonly"`)})`;

const QUOTA_USED = `max by (${SITE}) (afs_volume_used_bytes{${READ_WRITE}} / afs_volume_quota_bytes{${READ_WRITE}} or afs_omitted_volume_quota_ratio{${READ_WRITE}})`;
const GROWTH = `max by (volume) (afs_volume_used_bytes{${READ_WRITE}}) - max by (volume) (afs_volume_used_bytes{${CELL}, kind="rw"} offset $__range)`;

const ofSites = (name: string): string => withReplicas((scope) => `${name}{${scope}}`);

export const VOLUMES_DASHBOARD: DashboardSpec = {
  name: 'Volumes',
  description: 'The volumes that stand out, and the history of one.',
  variables: ['cell', 'server', 'partition', 'volume'],
  headline: [
    stat({
      title: 'Volumes',
      description: 'On the selected partitions, of all kinds.',
      expr: total('server, partition, state', LISTED),
      unit: 'count',
    }),
    stat({
      title: 'Unavailable',
      description: 'Volumes that are off-line, need salvage, cannot be attached or stay busy.',
      expr: `count(max by (server, partition, id) (afs_volume_unavailable{${PARTITION}})) or count(${LISTED}) * 0`,
      unit: 'count',
      thresholds: anyOf('AFSVolumeUnavailable'),
    }),
    stat({
      title: 'Unreleased',
      description: 'Volumes of the whole cell whose replicas lack changes.',
      expr: total('shard', `afs_volumes_unreleased{${CELL}}`),
      unit: 'count',
      thresholds: anyOf('AFSReplicaStale'),
    }),
    stat({
      title: 'Without series',
      description:
        "Volumes of the whole cell that the configuration's `volumes` leaves out. They are listed here only when unavailable, hot or at their quota.",
      expr: total('shard', `afs_volumes_omitted{${CELL}}`),
      unit: 'count',
    }),
  ],
  rows: [
    [
      busiestVolumes(PARTITION),
      table({
        title: 'Most growth',
        description: `The ${TOP} read/write volumes that grew most since the start of the time range.`,
        whenEmpty: 'no data from the start of the time range',
        labels: ['volume'],
        known: `afs_partition_volumes{${CELL}} offset $__range and on () ${LISTED}`,
        columns: [{ name: 'Growth', expr: `topk(${TOP}, ${GROWTH} > 0)`, unit: 'bytes' }],
      }),
      table({
        title: 'Nearest to quota',
        description: `The ${TOP} read/write volumes that have used most of their quota. At 100% writes fail.`,
        labels: ['volume', 'server', 'partition'],
        known: LISTED,
        columns: [
          {
            name: 'Used',
            expr: `topk(${TOP}, ${QUOTA_USED})`,
            unit: 'ratio',
            thresholds: levelsOf('AFSVolumeQuotaFull'),
          },
        ],
      }),
    ],
    [
      graph({
        title: 'Size of $volume',
        description:
          'One line for each site, so a move shows as a change of colour. An unlimited volume has no quota line.',
        unit: 'bytes',
        lines: {
          '{{server}} {{partition}}': `max by (server, partition) (afs_volume_used_bytes{${ONE}})`,
          Quota: `max(afs_volume_quota_bytes{${ONE}})`,
        },
      }),
      graph({
        title: 'Accesses to $volume',
        description: 'Accesses a second, at each site that the volume and its replicas have had.',
        unit: 'perSecond',
        rateOf: 'listvol',
        lines: {
          '{{volume}} {{server}} {{partition}}': withReplicas(
            (scope) => `rate(afs_volume_accesses_total{${scope}}[$__rate_interval])`,
          ),
        },
      }),
    ],
    [
      table({
        title: 'Sites of $volume',
        description: 'The volume and its replicas now, with the time since each was changed, backed up and released.',
        labels: ['volume', 'server', 'partition'],
        columns: [
          { name: 'Size', expr: ofSites('afs_volume_used_bytes'), unit: 'bytes' },
          {
            name: 'Accesses today',
            expr: ofSites('afs_volume_accesses_today'),
            unit: 'count',
            thresholds: levelsOf('AFSVolumeHot'),
          },
          { name: 'Change age', expr: `time() - ${ofSites('afs_volume_updated_timestamp_seconds')}`, unit: 'seconds' },
          { name: 'Backup age', expr: `time() - ${ofSites('afs_volume_backup_timestamp_seconds')}`, unit: 'seconds' },
          {
            name: 'Release age',
            expr: `time() - ${ofSites('afs_volume_released_timestamp_seconds')}`,
            unit: 'seconds',
          },
        ],
      }),
    ],
    [
      list({
        title: 'Unavailable volumes',
        description: `Up to ${MOST_ROWS} that clients cannot use at that site.`,
        labels: ['volume', 'id', 'server', 'partition', 'reason'],
        expr: `afs_volume_unavailable{${PARTITION}}`,
        known: LISTED,
      }),
      table({
        title: 'Most accesses today',
        description: `The ${TOP} with most since the server's midnight or their last move.`,
        labels: ['volume', 'server', 'partition'],
        known: LISTED,
        columns: [
          {
            name: 'Accesses',
            expr: `topk(${TOP}, max by (${SITE}) (afs_volume_accesses_today{${PARTITION}} or afs_omitted_volume_accesses_today{${PARTITION}}) > 0)`,
            unit: 'count',
            thresholds: levelsOf('AFSVolumeHot'),
          },
        ],
      }),
    ],
    [
      table({
        title: 'Longest unreleased',
        description: `The ${TOP} volumes of the whole cell whose replicas have lacked changes longest.`,
        labels: ['volume'],
        known: `afs_volumes_unreleased{${CELL}}`,
        columns: [
          {
            name: 'Unreleased for',
            expr: `topk(${TOP}, time() - min by (volume) (afs_volume_unreleased_since_timestamp_seconds{${CELL}}))`,
            unit: 'seconds',
            thresholds: levelsOf('AFSReplicaStale'),
          },
        ],
      }),
      table({
        title: 'Oldest backups',
        description: `The ${TOP} oldest backup clones. Volumes that never had one are under Compliance, if a backup set selects them.`,
        labels: ['volume', 'server', 'partition'],
        known: LISTED,
        columns: [
          {
            name: 'Backup age',
            expr: `topk(${TOP}, time() - max by (${SITE}) (afs_volume_backup_timestamp_seconds{${READ_WRITE}}))`,
            unit: 'seconds',
          },
        ],
      }),
    ],
  ],
};
