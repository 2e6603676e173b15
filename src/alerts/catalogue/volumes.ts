import { HOUR, MINUTE } from '../../clock.js';
import { age, byEntry, series, where, whole } from '../measures.js';
import { type AlertSpec, whileConfigured } from '../spec.js';
import { PARTITION, PARTITION_LISTED, SERVER, TRANSACTION, VOLUME } from './shared.js';
import { diagnosePolicy } from '../diagnosis/policy.js';
import { diagnoseRelease, diagnoseStaleReplica } from '../diagnosis/releases.js';
import { diagnoseVldb } from '../diagnosis/vldb.js';
import { diagnoseBackup, diagnoseTransaction } from '../diagnosis/volumes.js';
import { diagnoseUnavailable } from '../diagnosis/bogus.js';

const BACKUP_SET = ['cell', 'set'];
const OPEN_TRANSACTION = [...SERVER, 'id', 'procedure'];
/** The age may begin again, if the file that remembers it is lost. */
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
    meaning: 'The volume is off-line, needs salvage, cannot be attached or stays busy, and no operation holds it.',
    commands: [
      'vos examine -id {id} -cell {cell}',
      'vos status -server {server} -cell {cell}',
      'bos getlog -server {server} -file SalsrvLog -cell {cell}',
    ],
    mend: 'On a demand-attach server, `unattachable`, `needs_salvage` and `busy` mostly mean that a salvage is running or due: read SalsrvLog, and wait for it. No salvage cures a partition that is mounted read-only, or a failing disk, and on such a disk it can delete the volume. Salvage by hand only when the disk is sound and writable, and then only that volume. If the salvager has named it `bogus.ID`, or FileLog says that it is not blessed, none of that helps: use the line of the diagnosis, or restore it from a backup.',
    cures: [
      {
        when: 'It is `offline`, and was not taken off-line on purpose',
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
  // At first sight, the keep-alives of a stalled dump pass for progress.
  holdsAfterRestart: {
    seconds: (threshold) => threshold + MINUTE,
    onlyWhile: { on: OPEN_TRANSACTION, measure: TRANSACTION },
  },
  summary: '{procedure} of {volume|id} on {server} has made no progress for {value}',
  description: 'The volume stays busy while the transaction is open. Run `vos status {server}`.',
  diagnose: diagnoseTransaction,
  runbook: {
    meaning:
      'Neither the packet counters nor the activity time of a transaction move. A dump that runs for hours while its packets move is not stuck.',
    commands: ['vos status -server {server} -cell {cell}'],
    mend: 'If `vos status` shows packet lines, a call is open, and vos endtrans would not end it: find the vos process, whose host `rxdebug SERVER 7005` shows, and let it go on or end it. The server itself ends a transaction that has been idle for 10 minutes.',
    cures: [
      {
        when: 'It has no packet lines, and the vos that opened it is gone',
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
  description: 'It cannot be backed up, moved or released. If no vos is at work on it, run `vos unlock -id {volume}`.',
  runbook: {
    meaning:
      'The VLDB entry is locked and no transaction is open on the volume, as an interrupted vos leaves it. `for` counts from when the lock was first seen, across restarts, and its last 10 minutes must pass with no transaction.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'Repeat the operation that was interrupted, once the entry is unlocked.',
    cures: [{ when: 'No vos is at work on it', run: ['vos unlock -id {volume} -cell {cell}'] }],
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
      'A site was added and never released (`not_released`), or a release failed before it reached the site (`old_release`).',
    commands: ['vos listvldb -name {volume} -cell {cell}'],
    mend: "Check that the site's server is up and has room. A release publishes whatever is in the read/write volume, so the diagnosis offers one only when that is nothing new; otherwise ask the volume's owner.",
    cures: [
      {
        when: 'The site is not wanted; this deletes the replica there too',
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
  description: 'It held on two readings of both. Run `vos examine {id}` and `vos listvol {server} {partition} -fast`.',
  diagnose: diagnoseVldb,
  runbook: {
    meaning:
      "`missing`: the VLDB lists a site that has no such volume. `orphan`: a volume has no entry. `stray`: its entry does not list that site. `duplicate`: one read/write id is in two places. `name_mismatch`: its name on disk is not the VLDB's. `replica_beside_parent`: a replica is on the read/write server, on another partition, so every release fails.",
    commands: [
      'vos examine -id {id} -cell {cell}',
      'vos listvol -server {server} -partition {partition} -fast -cell {cell}',
    ],
    mend: 'The diagnosis has the lines for a replica or backup clone that is `missing`, and for `replica_beside_parent`. A missing read/write volume may be on a partition that is not mounted; if not, restore it from your backups. An `orphan` may be the only copy. Copies that vos shadow or vos clone made on purpose belong under `exempt` or `exempt_sites`. Never run vos syncserv for one site: it acts on the whole server.',
    cures: [
      {
        when: 'An `orphan` is wanted, and the same line with -dryrun -verbose changes no other entry. It acts on the whole partition, since with -volume OpenAFS 1.8 makes no new entry',
        run: ['vos syncvldb -server {server} -partition {partition} -cell {cell}'],
      },
      {
        when: 'If it is a `name_mismatch`, the VLDB has the right name, and the name on disk does not begin with `bogus.`',
        run: ['vos rename -oldname {volume} -newname {volume} -cell {cell}'],
      },
      {
        when: 'An `orphan` or a `stray` is not wanted; a clone beside it then shows as a finding of its own. Never do this to the `duplicate` that the VLDB lists',
        run: [
          'vos dump -id {id} -server {server} -partition {partition} -file {id}.dump -cell {cell} && vos zap -server {server} -partition {partition} -id {id} -cell {cell}',
        ],
      },
      {
        when: 'A read/write volume is `missing` for good, and has no replica',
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
  known: { on: BACKUP_SET, measure: whole(where(UNKNOWN_BACKUPS, '==', 0), BACKUP_SET, 'shard', UNKNOWN_BACKUPS) },
  watched: whileConfigured('backup_set', 'set'),
  summary: '{volume} has no recent backup (set {set})',
  description: "Its backup clone is missing or older than the set's max_age. Run `vos backup -id {volume}`.",
  diagnose: diagnoseBackup,
  runbook: {
    meaning:
      'A volume that the set selects has no backup clone newer than `max_age`. One created, moved or restored within `max_age` is not overdue.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'If many are overdue, look at the job that runs vos backupsys. If one is, it is usually locked or off-line.',
    cures: [
      {
        when: 'That is mended, and nobody needs what the old backup clone holds',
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
  known: { on: ['cell'], measure: whole(series('afs_volumes_unreleased'), ['cell'], 'shard') },
  summary: '{volume} has had unreleased changes for {value}',
  description:
    'Clients read other contents than its owner sees. Ask the owner whether the changes are ready to be released.',
  diagnose: diagnoseStaleReplica,
  runbook: {
    meaning:
      'The read/write volume has changed since its last release, or was restored from an older dump. `for` counts from the first change that was seen, across restarts.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'Only its owner knows whether the changes are ready, so no release is offered here.',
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
    meaning: 'The volume is not where its class should be, or not replicated as its class says.',
    commands: ['afs-exporter volspot {volume}', 'vos listvldb -name {volume} -cell {cell}'],
    mend: 'Run the lines of the diagnosis, which `afs-exporter check` prints, or change the policy. Before you remove the last replica of a volume, note that clients then read the read/write volume, unreleased changes and all.',
  },
};
