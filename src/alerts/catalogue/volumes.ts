import { HOUR, MINUTE } from '../../clock.js';
import { age, byEntry, series, where, withEveryPart } from '../measures.js';
import { type AlertSpec, whileConfigured } from '../spec.js';
import { PARTITION, PARTITION_LISTED, SERVER, TRANSACTION, VOLUME } from './shared.js';
import { diagnosePolicy } from '../diagnosis/policy.js';
import { diagnoseRelease, diagnoseStaleReplica } from '../diagnosis/releases.js';
import { diagnoseVldb } from '../diagnosis/vldb.js';
import { diagnoseBackup, diagnoseTransaction } from '../diagnosis/volumes.js';
import { diagnoseUnavailable } from '../diagnosis/bogus.js';
import { diagnoseLock } from '../diagnosis/locks.js';

const BACKUP_SET = ['cell', 'set'];
const OPEN_TRANSACTION = [...SERVER, 'id', 'procedure'];
/** A clearing level that every age is past. If `cells.json` is lost the age starts again, and that must not end the alert. */
const WHILE_IT_LASTS = (): number => -HOUR;
/** If the file that remembers it is lost, a finding has to be confirmed anew. */
const UNTIL_CONFIRMED = {
  seconds: () => HOUR,
  onlyWhile: { on: ['cell', 'reason'], measure: where(series('afs_vldb_unconfirmed_problems'), '>', 0) },
};
const UNKNOWN_BACKUPS = series('afs_backup_unknown_volumes');

export const VOLUME_UNAVAILABLE: AlertSpec = {
  name: 'AFSVolumeUnavailable',
  collectors: ['listvol', 'status', 'vldb'],
  group: 'afs-volumes',
  labels: [...VOLUME, 'id', 'reason'],
  identity: [...PARTITION, 'id'],
  below: ['partition', 'volserver'],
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
  unless: () => [
    // No client is sent to a copy that the VLDB does not list.
    { on: [...PARTITION, 'id'], measure: series('afs_vldb_problem', { reason: ['orphan', 'stray'] }) },
    { on: ['cell', 'id'], measure: TRANSACTION },
  ],
  summary: '{volume|id} on {server} {partition} is unavailable: {reason}',
  description: 'Clients cannot use it there, and no transaction explains why. Run `vos examine {id}`.',
  diagnose: diagnoseUnavailable,
  runbook: {
    meaning:
      'Clients cannot use this copy of the volume, and no transaction is open on it that would explain why. The `reason` is `offline`, `needs_salvage`, `unattachable` or `busy`.',
    commands: [
      'vos examine -id {id} -cell {cell}',
      'vos status -server {server} -cell {cell}',
      'bos getlog -server {server} -file SalsrvLog -cell {cell}',
    ],
    mend: 'If the server is a demand-attach one, any reason but `offline` usually means that a salvage is running or about to. Read SalsrvLog, and wait for the salvage to end. Salvage by hand only if you know that the disk is sound and writable, and then only this volume: on a failing or read-only disk a salvage cures nothing, and can delete the volume. If the volume is now called `bogus.ID`, or FileLog says that it is not blessed, a salvage does not help. Use the command in the diagnosis, or restore the volume from a backup.',
    cures: [
      {
        when: 'If the reason is `offline`, and nobody took the volume off-line on purpose, bring it on-line',
        run: ['vos online -server {server} -partition {partition} -id {id} -cell {cell}'],
      },
    ],
  },
};

export const TRANSACTION_STUCK: AlertSpec = {
  name: 'AFSTransactionStuck',
  collectors: ['status'],
  group: 'afs-volumes',
  labels: [...VOLUME, 'id', 'procedure'],
  identity: OPEN_TRANSACTION,
  below: ['volserver'],
  measure: () => age(series('afs_transaction_progress_timestamp_seconds')),
  unit: 'seconds',
  comparison: '>',
  // The server itself complains after 5 minutes, and ends an idle transaction after 10.
  levels: [{ severity: 'warning', threshold: 5 * MINUTE, for: 0 }],
  known: { on: SERVER, measure: series('afs_transactions') },
  // A restarted exporter takes the keep-alives of a stalled dump for progress, until it has watched the dump for a while.
  holdsAfterRestart: {
    seconds: (threshold) => threshold + MINUTE,
    onlyWhile: { on: OPEN_TRANSACTION, measure: TRANSACTION },
  },
  summary: '{procedure} of {volume|id} on {server} has made no progress for {value}',
  description: 'The volume stays busy while the transaction is open. Run `vos status {server}`.',
  diagnose: diagnoseTransaction,
  runbook: {
    meaning:
      'A move, dump, release or other vos operation holds this volume and has stopped making progress. The volume stays busy meanwhile. A dump that runs for hours does not raise this alert as long as its packets keep moving.',
    commands: ['vos status -server {server} -cell {cell}'],
    mend: 'Find the transaction in the output of `vos status`. If it has lines about packets, its vos process is still connected, and vos endtrans would not end it. `rxdebug SERVER 7005` shows the host on which that vos runs: let it go on, or end the process there. The server itself ends a transaction that has been idle for 10 minutes.',
    cures: [
      {
        when: 'If the transaction has no lines about packets, and you know that the vos which opened it is gone, end it. TRANSACTION is its number in `vos status`',
        run: ['vos endtrans -server {server} -transaction TRANSACTION -cell {cell}'],
      },
    ],
  },
};

export const VOLUME_LOCKED: AlertSpec = {
  name: 'AFSVolumeLocked',
  collectors: ['vldb', 'status'],
  group: 'afs-volumes',
  labels: ['cell', 'volume', 'operation'],
  measure: () => age(series('afs_volume_locked_since_timestamp_seconds')),
  unit: 'seconds',
  comparison: '>=',
  levels: [{ severity: 'warning', for: 30 * MINUTE }],
  forIsAge: true,
  clearsAt: WHILE_IT_LASTS,
  // When a long move ends, its transactions go at once, and its lock only with the next reading of the VLDB.
  watchedFor: 10 * MINUTE,
  known: { on: ['cell'], measure: series('afs_vldb_entries') },
  unless: () => [{ on: ['cell', 'volume'], measure: byEntry(TRANSACTION) }],
  summary: '{volume} has been locked for {value} ({operation})',
  description:
    'It cannot be backed up, moved or released until its VLDB entry is unlocked. Make sure first that no vos command is still at work on it.',
  diagnose: diagnoseLock,
  runbook: {
    meaning:
      "The volume's VLDB entry is locked, and no transaction is open on it. An interrupted vos command leaves such a lock behind. Users are not affected, but the volume cannot be backed up, moved or released. The time counts from when the exporter first saw the lock, even across its restarts.",
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'The `operation` label says what the entry was locked for. If it is `move`, `release` or `backup`, repeat that operation after you have unlocked the entry. The label `delete` does not mean that anybody wanted the volume deleted: vos lock, rename, addsite and remsite all use it too.',
    cures: [
      {
        when: 'If no vos command is still at work on the volume, unlock it',
        run: ['vos unlock -id {volume} -cell {cell}'],
      },
    ],
  },
};

export const RELEASE_INCOMPLETE: AlertSpec = {
  name: 'AFSReleaseIncomplete',
  collectors: ['vldb'],
  group: 'afs-volumes',
  labels: [...VOLUME, 'reason'],
  below: ['partition', 'volserver'],
  measure: () => series('afs_vldb_problem', { reason: ['not_released', 'old_release'] }),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 15 * MINUTE }],
  known: { on: ['cell'], measure: series('afs_vldb_problems', { reason: ['not_released'] }) },
  holdsAfterRestart: UNTIL_CONFIRMED,
  summary: 'The replica of {volume} on {server} {partition} is marked {reason}',
  description: 'Clients do not use that site. `afs-exporter check` says whether a release is safe.',
  diagnose: diagnoseRelease,
  runbook: {
    meaning:
      'The VLDB lists this read-only site, but clients do not use it. If the reason is `not_released`, the site was added and the volume has not been released since. If it is `old_release`, a release failed before it reached this site.',
    commands: ['vos listvldb -name {volume} -cell {cell}'],
    mend: "Check that the site's server is up and that the partition has room. The cure is a release, but a release publishes whatever is now in the read/write volume. The diagnosis therefore offers one only if nothing has changed there. Otherwise ask the volume's owner whether the changes are ready.",
    cures: [
      {
        when: 'If you do not want this site, remove it. This also deletes the replica there',
        run: ['vos remove -server {server} -partition {partition} -id {volume}.readonly -cell {cell}'],
      },
    ],
  },
};

export const VLDB_INCONSISTENT: AlertSpec = {
  name: 'AFSVLDBInconsistent',
  collectors: ['vldb', 'listvol', 'status', 'partinfo', 'availability'],
  group: 'afs-volumes',
  labels: [...VOLUME, 'id', 'reason'],
  identity: [...PARTITION, 'id', 'reason'],
  below: ['partition', 'volserver'],
  measure: () =>
    series('afs_vldb_problem', {
      reason: ['missing', 'orphan', 'stray', 'duplicate', 'name_mismatch', 'replica_beside_parent'],
    }),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 5 * MINUTE }],
  known: { on: SERVER, measure: where(series('afs_vldb_audited'), '==', 1) },
  holdsAfterRestart: UNTIL_CONFIRMED,
  summary: 'The VLDB and {server} {partition} disagree on {volume}: {reason}',
  description:
    'The exporter has read both twice, so this is not just a move in progress. Run `vos examine {id}` and `vos listvol {server} {partition} -fast`.',
  diagnose: diagnoseVldb,
  runbook: {
    meaning:
      'The VLDB and the partition disagree about a volume, and the `reason` says how. `missing` means that the VLDB lists this site, and the volume is not there. `orphan` means that the volume is there, and has no VLDB entry. `stray` means that its entry does not list this site. `duplicate` means that the same read/write volume is in two places. `name_mismatch` means that its name on disk differs from its name in the VLDB. `replica_beside_parent` means that a replica is on the same server as its read/write volume but on another partition, which makes every release fail.',
    commands: [
      'vos examine -id {id} -cell {cell}',
      'vos listvol -server {server} -partition {partition} -fast -cell {cell}',
    ],
    mend: "Read the diagnosis first, which `afs-exporter check` prints. It has the commands for a missing replica or backup volume, and for `replica_beside_parent`. If a read/write volume is missing, check that every partition is mounted before you restore it from your backups. Be careful with an orphan, because it may be the only copy of somebody's files. If vos shadow or vos clone made the copy on purpose, list it under `exempt` or `exempt_sites`. Do not run vos syncserv to mend one volume, because it acts on the whole server.",
    cures: [
      {
        when: 'If the reason is `orphan` and you want to keep the volume, give it a VLDB entry. This command acts on the whole partition, because with -volume OpenAFS 1.8 makes no new entry. So run it first with -dryrun -verbose added, and go on only if it would change no other entry',
        run: ['vos syncvldb -server {server} -partition {partition} -cell {cell}'],
      },
      {
        when: 'If the reason is `name_mismatch`, the name in the VLDB is the right one, and the name on disk does not begin with `bogus.`, give the volume that name again',
        run: ['vos rename -oldname {volume} -newname {volume} -cell {cell}'],
      },
      {
        when: 'If the reason is `orphan` or `stray` and you are sure that nobody wants this copy, dump it into the current folder and delete it. Never do this to the copy of a `duplicate` that the VLDB lists. If the copy has a clone beside it, that clone gets an alert of its own afterwards',
        run: [
          'vos dump -id {id} -server {server} -partition {partition} -file {id}.dump -cell {cell} && vos zap -server {server} -partition {partition} -id {id} -cell {cell}',
        ],
      },
      {
        when: 'If a read/write volume is `missing` for good, you will not restore it, and it has no replicas, delete its VLDB entry',
        run: ['vos delentry -id {volume} -cell {cell}'],
      },
    ],
  },
};

export const BACKUP_OVERDUE: AlertSpec = {
  name: 'AFSBackupOverdue',
  collectors: ['listvol', 'vldb'],
  group: 'afs-volumes',
  labels: ['cell', 'set', 'volume'],
  measure: () => series('afs_backup_overdue'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 15 * MINUTE }],
  known: {
    on: BACKUP_SET,
    measure: withEveryPart(where(UNKNOWN_BACKUPS, '==', 0), BACKUP_SET, 'shard', UNKNOWN_BACKUPS),
  },
  watched: whileConfigured('backup_set', 'set'),
  summary: '{volume} has no recent backup (set {set})',
  description:
    "Its backup volume is missing, or older than the set's max_age. If many volumes are overdue, look at the job that runs vos backupsys.",
  diagnose: diagnoseBackup,
  runbook: {
    meaning:
      "The volume belongs to one of your backup sets, and its backup volume is missing or older than the set's `max_age`. A volume that was created, moved or restored within `max_age` does not count as overdue.",
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'If many volumes are overdue, look at the job that runs vos backupsys. If only this one is, it is probably locked or off-line, so mend that first.',
    cures: [
      {
        when: 'If nobody needs the files that the old backup volume holds, make a new one. It replaces the old one',
        run: ['vos backup -id {volume} -cell {cell}'],
      },
    ],
  },
};

export const REPLICA_STALE: AlertSpec = {
  name: 'AFSReplicaStale',
  collectors: ['listvol', 'vldb'],
  group: 'afs-volumes',
  labels: ['cell', 'volume'],
  measure: () => age(series('afs_volume_unreleased_since_timestamp_seconds')),
  unit: 'seconds',
  comparison: '>=',
  levels: [{ severity: 'info', for: 24 * HOUR }],
  forIsAge: true,
  clearsAt: WHILE_IT_LASTS,
  known: { on: ['cell'], measure: withEveryPart(series('afs_volumes_unreleased'), ['cell'], 'shard') },
  summary: '{volume} has had unreleased changes for {value}',
  description:
    'Clients read the replicas, so they do not see what its owner has changed. Ask the owner whether the changes are ready to be released.',
  diagnose: diagnoseStaleReplica,
  runbook: {
    meaning:
      'The read/write volume has changed since it was last released, or was restored from an older dump. Clients read the replicas, so they do not see those changes. The time counts from the first change that the exporter saw, even across its restarts.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: "Ask the volume's owner whether the changes are ready to be released. Nobody else can know that, so no release is offered here.",
  },
};

export const POLICY_VIOLATION: AlertSpec = {
  name: 'AFSPolicyViolation',
  collectors: ['vldb'],
  group: 'afs-volumes',
  labels: [...VOLUME, 'class', 'reason'],
  measure: () => series('afs_policy_violation'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'info', for: 15 * MINUTE }],
  known: { on: ['cell'], measure: series('afs_policy_unknown_hosts') },
  watched: whileConfigured('policy'),
  summary: '{volume} on {server} {partition} breaks the space policy: {reason}',
  description:
    "With the exporter's `--config.file`, `afs-exporter volspot {volume}` lists the sites that the policy allows.",
  diagnose: diagnosePolicy,
  runbook: {
    meaning:
      'The volume breaks your space policy. It is on a site that its class does not allow, or it is not replicated as its class requires.',
    commands: ['afs-exporter volspot {volume}', 'vos listvldb -name {volume} -cell {cell}'],
    mend: 'Either change the policy, or run the commands of the diagnosis, which `afs-exporter check` prints. If you remove the last replica of a volume, clients read the read/write volume instead, with any changes that were never released.',
  },
};
