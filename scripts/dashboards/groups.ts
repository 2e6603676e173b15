import type { DashboardSpec } from './dashboard.js';
import { graph, stat } from './panels.js';
import { LISTINGS, total } from './queries.js';
import { table } from './tables.js';
import { anyOf } from './thresholds.js';
import { CELL } from './variables.js';

const MOST_LINES = 12;

/** Each shard sums its own servers. */
const byGroup = (expr: string): string => total('group, shard', expr, 'group');
const ofAll = (metric: string): string => total('group, shard', `${metric}{${CELL}}`);

const USED = byGroup(`afs_group_used_bytes{${CELL}}`);
const QUOTA = byGroup(`afs_group_quota_bytes{${CELL}}`);
const UNLIMITED = byGroup(`afs_group_unlimited_volumes{${CELL}}`);

export const GROUPS_DASHBOARD: DashboardSpec = {
  name: 'Groups',
  description: 'What each of the configured groups uses, over every volume, and what has changed in the cell.',
  variables: ['cell'],
  headline: [
    stat({
      title: 'Used',
      description: 'The size of all read/write volumes. Clones are not counted.',
      expr: ofAll('afs_group_used_bytes'),
      unit: 'bytes',
    }),
    stat({
      title: 'Quota',
      description: 'The sum of their quotas. A volume with no quota adds nothing.',
      expr: ofAll('afs_group_quota_bytes'),
      unit: 'bytes',
    }),
    stat({
      title: 'Volumes',
      description: 'Read/write volumes, with or without series of their own.',
      expr: ofAll('afs_group_volumes'),
      unit: 'count',
    }),
    stat({
      title: 'Never listed',
      description: 'Volumes on a server that has never been listed. Their groups are left out of the sums here.',
      expr: ofAll('afs_group_unread_volumes'),
      unit: 'count',
      thresholds: anyOf('AFSCollectorFailing'),
    }),
    stat({
      title: 'Deleted in the last hour',
      description: '`afs-exporter changes --kind deleted` names them.',
      expr: total('shard', `afs_volumes_deleted_last_hour{${CELL}}`),
      unit: 'count',
    }),
  ],
  rows: [
    [
      table({
        title: 'Use by group',
        description:
          'Volumes that no rule of `groups` matches are "other". A group with an unlimited volume has no fill. Growth is over the time range.',
        labels: ['group'],
        columns: [
          { name: 'Used', expr: USED, unit: 'bytes' },
          { name: 'Quota', expr: QUOTA, unit: 'bytes' },
          { name: 'Fill', expr: `${USED} / (${QUOTA} > 0) and ${UNLIMITED} == 0`, unit: 'ratio' },
          { name: 'Volumes', expr: byGroup(`afs_group_volumes{${CELL}}`), unit: 'count' },
          {
            name: 'Growth',
            expr: `${USED} - ${byGroup(`afs_group_used_bytes{${CELL}} offset $__range`)}`,
            unit: 'bytes',
          },
        ],
      }),
    ],
    [
      graph({
        title: 'Largest groups',
        description: `The ${MOST_LINES} largest. A move changes nothing here.`,
        unit: 'bytes',
        lines: { '{{group}}': `topk(${MOST_LINES}, ${USED})` },
      }),
      graph({
        title: 'Busiest groups',
        description: `The ${MOST_LINES} with the most accesses, those to replicas included.`,
        unit: 'perSecond',
        lines: {
          '{{group}}': `topk(${MOST_LINES}, ${byGroup(`rate(afs_group_accesses_total{${CELL}}[${LISTINGS}])`)})`,
        },
      }),
      graph({
        title: 'Changes by kind',
        description: 'How many were found in the hour before each point. The Changes page lists them.',
        unit: 'count',
        lines: { '{{kind}}': total('kind, shard', `increase(afs_volume_changes_total{${CELL}}[1h])`, 'kind') },
      }),
    ],
  ],
};
