import { HOUR, MINUTE } from '../../clock.js';
import { firing, highestBy, orOmitted, pair, ratio, recorded, series, where } from '../measures.js';
import { type AlertSettings, type AlertSpec, defaultSettings } from '../spec.js';
import { PARTITION, PARTITION_LISTED, VOLUME } from './shared.js';
import { diagnoseHotVolume } from '../diagnosis/blocked.js';
import { diagnosePartition } from '../diagnosis/space.js';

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
      'The partition is nearly full. At 100%, writes to every volume on it fail, and so do backups and releases.',
    commands: [
      'vos partinfo -server {server} -cell {cell}',
      'vos listvol -server {server} -partition {partition} -cell {cell}',
    ],
    mend: "Run the lines of the diagnosis, which `afs-exporter check` prints. They keep clear of replicas and of the partition's own pool, and make again the backup volume that a move deletes. If the volumes do not add up to the used space, look for other files on the partition.",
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
      'At the trend of the last hour the partition fills within the threshold. A short move or restore is no trend, but one that writes steadily for most of an hour is.',
    commands: ['vos partinfo -server {server} -cell {cell}'],
    mend: 'Ask the owner of the fastest-growing volume, or move it to a site that `afs-exporter volspot` gives for it.',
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
  description: 'It fills before its volumes reach their quotas. Put new volumes where `afs-exporter volspot` says.',
  runbook: {
    meaning: 'The quotas promise more than the partition holds.',
    commands: ['vos partinfo -server {server} -cell {cell}'],
    mend: 'Put new volumes elsewhere, or move some with large unused quotas. A site that overcommits on purpose raises the threshold.',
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
  description:
    'At 100% its writes fail. Raise the quota with `vos setfields -id {volume} -maxquota KILOBYTES`, or have files removed.',
  runbook: {
    meaning: 'A read/write volume is at or near its quota.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'Have its owner remove files.',
    cures: [
      {
        when: 'It needs the room, and the partition has it',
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
  look: { name: 'clients' },
  runbook: {
    meaning:
      'The volume is accessed abnormally often. `root.afs`, `root.cell`, the names under `exempt` and their replicas never count.',
    commands: ['vos examine -id {volume} -extended -cell {cell}', 'rxdebug {server} 7000'],
    mend: 'Replicate a volume that is only read, move one that is written to a quiet server, or stop the job that is looping on it.',
  },
};

/** For the alerts that see only troubled volumes: the value from which a volume counts as one. */
export function volumeFloor(spec: AlertSpec, settings: Record<string, AlertSettings | undefined>): number | undefined {
  if (spec !== VOLUME_QUOTA_FULL && spec !== VOLUME_HOT) return undefined;
  // The shipped rule file has the default thresholds, and this site may have loaded that one.
  const levels = [defaultSettings(spec), settings[spec.name]].flatMap((one) => one?.levels ?? []);
  return Math.min(...levels.map(({ threshold }) => spec.clearsAt?.(threshold) ?? threshold));
}
