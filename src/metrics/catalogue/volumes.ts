import type { KnownVolume } from '../../cell/volume-table.js';
import { unavailableVolumes } from '../../checks/availability.js';
import { MOST_NAMED } from '../../checks/finding.js';
import { type Metric, type Row, shardLabel, VOLUME_LABELS } from '../metric.js';
import { listed } from './partitions.js';

type Value = (volume: KnownVolume) => number | undefined;

function each(name: string, help: string, ofVolume: Value): Metric {
  return { name, help, labels: VOLUME_LABELS, group: 'listvol', ofVolume };
}

function omitted(name: string, help: string, ofOmitted: Value): Metric {
  return { name, help, labels: VOLUME_LABELS, group: 'listvol', ofOmitted };
}

export const VOLUME_METRICS: Metric[] = [
  each(
    'afs_volume_used_bytes',
    'Size of the volume. A clone shares these blocks with a parent beside it.',
    (v) => v.usedBytes,
  ),
  each('afs_volume_quota_bytes', 'Quota of the volume. Absent when unlimited.', (v) => v.quotaBytes || undefined),
  each('afs_volume_files', 'Files in the volume. Absent when vos has no -format.', (v) => v.files),
  each(
    'afs_volume_accesses_today',
    'Accesses since midnight on the server, or since the volume was moved if that is later.',
    (v) => v.accessesToday,
  ),
  each(
    'afs_volume_accesses_total',
    'Accesses to the volume. It keeps rising when the server resets its own count at midnight.',
    (v) => v.accessesTotal,
  ),
  each(
    'afs_volume_updated_timestamp_seconds',
    "Time of the volume's last change. Absent if it had none.",
    (v) => v.updated || undefined,
  ),
  each(
    'afs_volume_backup_timestamp_seconds',
    'Time of the last backup clone. Absent if the volume has no such clone on its partition.',
    (v) => (v.hasBackup && v.backedUp) || undefined,
  ),
  each('afs_volume_released_timestamp_seconds', 'When a read-only volume was released.', (v) =>
    v.kind === 'ro' && v.created > 0 ? v.created : undefined,
  ),
  listed(
    'afs_volume_unavailable',
    `Always 1, for each volume that clients cannot use, by reason: offline, needs_salvage, unattachable, busy. At most ${MOST_NAMED} a partition.`,
    [...VOLUME_LABELS.slice(1), 'reason'],
    (listing, server, { cell }) => {
      const rows: Row[] = [];
      for (const { name, id, kind, reason } of unavailableVolumes(cell, server, listing)) {
        if (rows.push([1, name, id, kind, reason]) === MOST_NAMED) break;
      }
      return rows;
    },
  ),
  {
    name: 'afs_volumes_omitted',
    help: 'Volumes with no series of their own. Sums, checks and alerts still cover them.',
    labels: ['shard'],
    group: 'listvol',
    ofCell: (report) => {
      const partitions = [...report.series.values()].flat();
      return partitions.length > 0 ? [[partitions.reduce((sum, one) => sum + one.omitted, 0), shardLabel(report)]] : [];
    },
  },
  omitted(
    'afs_omitted_volume_quota_ratio',
    'Share of its quota that a volume with no series has used. Present only if it is in trouble.',
    (v) => (v.quotaBytes > 0 ? v.usedBytes / v.quotaBytes : undefined),
  ),
  omitted(
    'afs_omitted_volume_accesses_today',
    'Accesses today to a volume with no series. Present only if it is in trouble.',
    (v) => v.accessesToday,
  ),
];
