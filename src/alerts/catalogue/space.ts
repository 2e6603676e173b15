import { HOUR, MINUTE } from '../../clock.js';
import { firing, highestBy, orOmitted, pair, ratio, recorded, series, where } from '../measures.js';
import { type AlertSettings, type AlertSpec, defaultSettings } from '../spec.js';
import { PARTITION, PARTITION_LISTED, VOLUME } from './shared.js';
import { diagnoseHotVolume } from '../diagnosis/blocked.js';
import { diagnosePartition } from '../diagnosis/space.js';
import { diagnoseQuota } from '../diagnosis/quota.js';

const SIZE = series('afs_partition_size_bytes');
const FREE = series('afs_partition_free_bytes');
const GROWTH = series('afs_partition_growth_bytes_per_second');
const USED = pair(
  [SIZE, FREE],
  (size, free) => `(${size} - ${free}) / ${size}`,
  (size, free) => (size - free) / size,
);

const twoPointsBelow = (threshold: number): number =>
  Number((threshold - Math.min(0.02, threshold / 10)).toPrecision(6));

export const PARTITION_FULL: AlertSpec = {
  name: 'AFSPartitionFull',
  collectors: ['partinfo'],
  group: 'afs-space',
  labels: PARTITION,
  measure: () => USED,
  unit: 'ratio',
  comparison: '>=',
  levels: [
    { severity: 'critical', threshold: 0.95, for: MINUTE },
    { severity: 'warning', threshold: 0.9, for: MINUTE },
  ],
  clearsAt: twoPointsBelow,
  summary: '{server} {partition} is {value} full',
  description:
    'When it is full, writes to all its volumes fail. `afs-exporter check` lists the largest, and vos move lines that make room.',
  addsUp: true,
  diagnose: diagnosePartition,
  look: { name: 'listing' },
  runbook: {
    meaning:
      'The partition is nearly full. When it is full, writes to every volume on it fail, and so do backups and releases.',
    commands: [
      'vos partinfo -server {server} -cell {cell}',
      'vos listvol -server {server} -partition {partition} -cell {cell}',
    ],
    mend: 'Move volumes to other partitions. The diagnosis has the commands, and `afs-exporter check` prints it. Those moves do not break any release, and each is followed by a backup, because a move deletes the backup volume. If the volumes do not add up to the space that is used, look for other files on the partition.',
  },
};

export const PARTITION_FILLING_UP: AlertSpec = {
  name: 'AFSPartitionFillingUp',
  needsHistory: true,
  collectors: ['partinfo'],
  group: 'afs-space',
  labels: PARTITION,
  measure: () => ratio(FREE, where(GROWTH, '>', 0)),
  unit: 'seconds',
  comparison: '<',
  levels: [
    { severity: 'critical', threshold: 4 * HOUR, for: 15 * MINUTE },
    { severity: 'warning', threshold: 24 * HOUR, for: 15 * MINUTE },
  ],
  clearsAt: (threshold) => threshold * 1.5,
  known: { on: PARTITION, measure: GROWTH },
  options: { min_used: 0.6 },
  unless: ({ min_used }) => [
    { on: PARTITION, measure: where(USED, '<', min_used) },
    { on: PARTITION, measure: firing(PARTITION_FULL.name, 'critical') },
  ],
  summary: '{server} {partition} will be full in {value}',
  description: 'It has been growing steadily. `afs-exporter check` names the volumes that grow fastest.',
  diagnose: diagnosePartition,
  runbook: {
    meaning:
      'If the partition goes on growing as it has for the last hour, it will be full in the time that the summary gives. A short move or restore does not raise this alert, but one that writes steadily for most of an hour does.',
    commands: ['vos partinfo -server {server} -cell {cell}'],
    mend: 'The diagnosis names the volumes that grow fastest. Ask their owners whether the growth will stop. If it will not, move a volume to one of the sites that `afs-exporter volspot` lists for it.',
  },
};

export const PARTITION_OVERCOMMITTED: AlertSpec = {
  name: 'AFSPartitionOvercommitted',
  collectors: ['listvol', 'partinfo'],
  group: 'afs-space',
  labels: PARTITION,
  measure: () =>
    recorded(
      'partition:afs_committed:ratio',
      ratio(highestBy(PARTITION, series('afs_partition_committed_bytes')), highestBy(PARTITION, SIZE)),
    ),
  unit: 'ratio',
  comparison: '>',
  levels: [{ severity: 'info', threshold: 1.2, for: 15 * MINUTE }],
  clearsAt: twoPointsBelow,
  summary: 'Quotas on {server} {partition} add up to {value} of its size',
  description:
    'The partition can fill before its volumes reach their quotas. Put new volumes elsewhere: `afs-exporter volspot` lists the best places.',
  runbook: {
    meaning:
      'The quotas of the volumes on this partition add up to more than its size. So the partition can fill before any of them reaches its quota.',
    commands: ['vos partinfo -server {server} -cell {cell}'],
    mend: "Put new volumes elsewhere, or move away some that have large unused quotas. If your site overcommits on purpose, raise this alert's threshold.",
  },
};

const READ_WRITE = { kind: ['rw'] };

export const VOLUME_QUOTA_FULL: AlertSpec = {
  name: 'AFSVolumeQuotaFull',
  collectors: ['listvol'],
  group: 'afs-space',
  labels: VOLUME,
  measure: () =>
    orOmitted(
      ratio(series('afs_volume_used_bytes', READ_WRITE), series('afs_volume_quota_bytes', READ_WRITE)),
      series('afs_omitted_volume_quota_ratio', READ_WRITE),
    ),
  unit: 'ratio',
  comparison: '>=',
  levels: [{ severity: 'info', threshold: 0.95, for: 15 * MINUTE }],
  clearsAt: twoPointsBelow,
  known: PARTITION_LISTED,
  summary: '{volume} has used {value} of its quota',
  description: 'When the quota is full, its writes fail. Ask its owner to remove files, or raise the quota.',
  diagnose: diagnoseQuota,
  runbook: {
    meaning:
      "A read/write volume has used all of its quota, or nearly all. When the quota is full, its users' writes fail.",
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: "Ask the volume's owner to remove files.",
    cures: [
      {
        when: 'If the volume needs more room, and its partition has that much free, raise the quota. KILOBYTES is the new quota in K',
        run: ['vos setfields -id {volume} -maxquota KILOBYTES -cell {cell}'],
      },
    ],
  },
};

export const VOLUME_HOT: AlertSpec = {
  name: 'AFSVolumeHot',
  collectors: ['listvol'],
  group: 'afs-space',
  labels: VOLUME,
  measure() {
    const matchers = { volume: { not: ['root.afs', 'root.afs.readonly', 'root.cell', 'root.cell.readonly'] } };
    return orOmitted(
      series('afs_volume_accesses_today', matchers),
      series('afs_omitted_volume_accesses_today', matchers),
    );
  },
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'info', threshold: 100_000, for: 5 * MINUTE }],
  clearsAt: (threshold) => Math.floor(threshold * 0.9),
  known: PARTITION_LISTED,
  summary: '{volume} has had {value} accesses today',
  description:
    'One hot volume is the usual cause of blocked connections on {server}. `vos examine {volume} -extended` shows whether it is read or written.',
  diagnose: diagnoseHotVolume,
  runbook: {
    meaning:
      'The volume has been accessed unusually often since midnight on its server. The count starts again at that midnight, so the alert stays open for the rest of the day even if the accesses have stopped. root.afs, root.cell, the names under `exempt` and the replicas of all these never count.',
    commands: ['vos examine -id {volume} -extended -cell {cell}', 'rxdebug {server} 7000'],
    mend: 'The diagnosis says whether the volume is still busy, and which clients are. If a job is looping on it, stop that job. If the volume is only read, replicate it. If it is written, move it to a quieter server.',
  },
};

/** For the alerts that see only troubled volumes: the value from which a volume counts as one. */
export function volumeFloor(spec: AlertSpec, settings: Record<string, AlertSettings | undefined>): number | undefined {
  if (spec !== VOLUME_QUOTA_FULL && spec !== VOLUME_HOT) return undefined;
  // The shipped rule file has the default thresholds, and this site may have loaded that one.
  const levels = [defaultSettings(spec), settings[spec.name]].flatMap((one) => one?.levels ?? []);
  return Math.min(...levels.map(({ threshold }) => spec.clearsAt?.(threshold) ?? threshold));
}
