import { age, byEntry, firing, series, where, whole } from '../measures.js';
import type { AlertSpec } from '../spec.js';
import {
  HOUR,
  MINUTE,
  PARTITION,
  PARTITION_IS_LOST,
  PARTITION_LISTED,
  SERVER,
  serverDown,
  TRANSACTION,
  VOLUME,
} from './causes.js';

const FILE_SERVICES = ['fileserver', 'volserver'];
const BACKUP_SET = ['cell', 'set'];
const OPEN_TRANSACTION = [...SERVER, 'id', 'procedure'];
const UNKNOWN_BACKUPS = series('afs_backup_unknown_volumes');

export const VOLUME_UNAVAILABLE: AlertSpec = {
  name: 'AFSVolumeUnavailable',
  labels: [...VOLUME, 'id', 'reason'],
  measure: () => series('afs_volume_unavailable'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 10 * MINUTE }],
  known: PARTITION_LISTED,
  // A volume counts as busy only after several listings.
  holdsAfterRestart: {
    seconds: () => 15 * MINUTE,
    onlyWhile: { on: PARTITION, measure: where(series('afs_partition_volumes', { state: ['busy'] }), '>', 0) },
  },
  unless: () => [serverDown(FILE_SERVICES), PARTITION_IS_LOST, { on: ['cell', 'id'], measure: TRANSACTION }],
  summary: '{volume|id} on {server} {partition} is unavailable: {reason}',
  description: 'Clients cannot use it there, and no transaction explains why. Run `vos examine {id}`.',
  runbook: {
    meaning: 'The volume is off-line, needs salvage, cannot be attached or stays busy, and no operation holds it.',
    commands: ['vos examine -id {id} -cell {cell}', 'vos status -server {server} -cell {cell}'],
    mend: 'For `offline`, run `vos online`. For `needs_salvage` and `unattachable`, run `bos salvage -volume`, with `-forceDAFS` on a demand-attach server. For `busy`, see whether a salvage is running.',
  },
};

export const TRANSACTION_STUCK: AlertSpec = {
  name: 'AFSTransactionStuck',
  labels: [...VOLUME, 'id', 'procedure'],
  measure: () => age(series('afs_transaction_progress_timestamp_seconds')),
  unit: 'seconds',
  comparison: '>',
  // The server itself complains after 5 minutes, and ends an idle transaction after 10.
  levels: [{ severity: 'warning', threshold: 5 * MINUTE, for: 0 }],
  known: { on: SERVER, measure: series('afs_transactions') },
  // At first sight, the keep-alives of a stalled dump pass for progress.
  holdsAfterRestart: {
    seconds: (threshold) => threshold + MINUTE,
    onlyWhile: { on: OPEN_TRANSACTION, measure: TRANSACTION },
  },
  // Until a restarted exporter has learnt the volume's name, the same transaction goes by its id.
  unless: () => [
    serverDown(FILE_SERVICES),
    { on: OPEN_TRANSACTION, measure: firing('AFSTransactionStuck', 'warning') },
  ],
  summary: '{procedure} of {volume|id} on {server} has made no progress for {value}',
  description: 'The volume stays busy while the transaction is open. Run `vos status {server}`.',
  runbook: {
    meaning:
      'Neither the packet counters nor the activity time of a transaction move. A dump that runs for hours while its packets move is not stuck.',
    commands: ['vos status -server {server} -cell {cell}'],
    mend: 'Find the vos process that opened it, and let it go on or end it. If it is gone, run `vos endtrans`, then `vos unlock`.',
  },
};

export const VOLUME_LOCKED: AlertSpec = {
  name: 'AFSVolumeLocked',
  labels: ['cell', 'volume', 'operation'],
  measure: () => age(series('afs_volume_locked_since_timestamp_seconds')),
  unit: 'seconds',
  comparison: '>=',
  levels: [{ severity: 'warning', for: 30 * MINUTE }],
  forIsAge: true,
  // When a long move ends, its transactions go at once, and its lock only with the next reading of the VLDB.
  watchedFor: 10 * MINUTE,
  known: { on: ['cell'], measure: series('afs_vldb_entries') },
  unless: () => [{ on: ['cell', 'volume'], measure: byEntry(TRANSACTION) }],
  summary: '{volume} has been locked for {value} ({operation})',
  description: 'It cannot be backed up, moved or released. If no vos is at work on it, run `vos unlock {volume}`.',
  runbook: {
    meaning:
      'The VLDB entry is locked and no transaction is open on the volume, as an interrupted vos leaves it. `for` counts from when the lock was first seen, across restarts, and its last 10 minutes must pass with no transaction.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'Make sure that no vos is at work on it, run `vos unlock`, and repeat the operation.',
  },
};

export const RELEASE_INCOMPLETE: AlertSpec = {
  name: 'AFSReleaseIncomplete',
  labels: [...VOLUME, 'reason'],
  measure: () => series('afs_vldb_problem', { reason: ['not_released', 'old_release'] }),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 15 * MINUTE }],
  known: { on: ['cell'], measure: series('afs_vldb_problems', { reason: ['not_released'] }) },
  unless: () => [serverDown(FILE_SERVICES), PARTITION_IS_LOST],
  summary: 'The replica of {volume} on {server} {partition} is marked {reason}',
  description: 'Clients do not use that site. Run `vos release {volume}`.',
  runbook: {
    meaning:
      'A site was added and never released (`not_released`), or a release failed before it reached the site (`old_release`).',
    commands: ['vos listvldb -name {volume} -cell {cell}'],
    mend: "Check that the site's server is up and has room, then run `vos release -verbose`. Remove a site that is not wanted with `vos remsite`.",
  },
};

export const VLDB_INCONSISTENT: AlertSpec = {
  name: 'AFSVLDBInconsistent',
  labels: [...VOLUME, 'id', 'reason'],
  measure: () => series('afs_vldb_problem', { reason: ['missing', 'orphan', 'stray', 'duplicate'] }),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 5 * MINUTE }],
  known: { on: SERVER, measure: where(series('afs_vldb_audited'), '==', 1) },
  unless: () => [serverDown(FILE_SERVICES), PARTITION_IS_LOST],
  summary: 'The VLDB and {server} {partition} disagree on {volume}: {reason}',
  description: 'It held on two readings of both. Run `vos examine {id}` and `vos listvol {server} {partition}`.',
  runbook: {
    meaning:
      '`missing`: the VLDB lists a site that has no such volume. `orphan`: a volume has no entry. `stray`: its entry does not list that site. `duplicate`: one read/write id is in two places.',
    commands: ['vos examine -id {id} -cell {cell}', 'vos listvol -server {server} -partition {partition} -cell {cell}'],
    mend: 'For `missing`, check that the partition is mounted, then restore or release the volume, or drop the site with `vos syncserv`. For `orphan`, run `vos zap` to remove it, or `vos syncvldb -server -partition`, which gives an entry to every orphan there. For `stray` and `duplicate`, compare the update times of the copies before you zap either.',
  },
};

export const BACKUP_OVERDUE: AlertSpec = {
  name: 'AFSBackupOverdue',
  labels: ['cell', 'set', 'volume'],
  measure: () => series('afs_backup_overdue'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 15 * MINUTE }],
  known: { on: BACKUP_SET, measure: whole(where(UNKNOWN_BACKUPS, '==', 0), BACKUP_SET, 'shard', UNKNOWN_BACKUPS) },
  summary: '{volume} has no recent backup (set {set})',
  description: "Its backup clone is missing or older than the set's max_age. Run `vos backup {volume}`.",
  runbook: {
    meaning:
      'A volume that the set selects has no backup clone newer than `max_age`. One created, moved or restored within `max_age` is not overdue.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'If many are overdue, look at the job that runs `vos backupsys`. If one is, it is usually locked or off-line: mend that and run `vos backup`.',
  },
};

export const REPLICA_STALE: AlertSpec = {
  name: 'AFSReplicaStale',
  labels: ['cell', 'volume'],
  measure: () => age(series('afs_volume_unreleased_since_timestamp_seconds')),
  unit: 'seconds',
  comparison: '>=',
  levels: [{ severity: 'info', for: 24 * HOUR }],
  forIsAge: true,
  known: { on: ['cell'], measure: whole(series('afs_volumes_unreleased'), ['cell'], 'shard') },
  summary: '{volume} has had unreleased changes for {value}',
  description: 'Clients read the old contents. Run `vos release {volume}` if the changes are ready.',
  runbook: {
    meaning:
      'The read/write volume has changed since its last release. `for` counts from the first change that was seen, across restarts.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'Run `vos release`, if its owner agrees.',
  },
};

export const POLICY_VIOLATION: AlertSpec = {
  name: 'AFSPolicyViolation',
  labels: [...VOLUME, 'class', 'reason'],
  measure: () => series('afs_policy_violation'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'info', for: 15 * MINUTE }],
  known: { on: ['cell'], measure: series('afs_policy_unknown_hosts') },
  summary: '{volume} on {server} {partition} breaks the space policy: {reason}',
  description:
    "With the exporter's `--config.file`, `afs-exporter volspot {volume}` lists the sites that the policy allows.",
  runbook: {
    meaning: 'The volume is not where its class should be, or not replicated as its class says.',
    commands: ['afs-exporter volspot {volume}', 'vos listvldb -name {volume} -cell {cell}'],
    mend: 'Run `vos move`, `vos addsite` or `vos remove` as the reason calls for, or change the policy.',
  },
};
