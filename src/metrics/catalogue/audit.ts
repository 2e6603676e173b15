import { fileServers } from '../../cell/cell.js';
import type { SetReport } from '../../checks/backups.js';
import { MOST_NAMED, worstFew } from '../../checks/finding.js';
import type { Compliance } from '../../checks/policy.js';
import { toWall } from '../../clock.js';
import { type Metric, type Row, shardLabel } from '../metric.js';
import type { CellReport } from '../report.js';

function policy(name: string, help: string, labels: string[], rows: (policy: Compliance) => Row[]): Metric {
  return {
    name,
    help,
    labels,
    group: 'policy',
    ofCell: ({ findings }) => (findings.policy ? rows(findings.policy) : []),
  };
}

function vldb(name: string, help: string, labels: string[], ofCell: (report: CellReport) => Row[]): Metric {
  return { name, help, labels, group: 'vldb', ofCell };
}

function problems(name: string, help: string, state: 'confirmed' | 'unconfirmed'): Metric {
  return vldb(name, help, ['reason', 'shard'], (report) =>
    [...(report.findings.audit?.counts ?? [])].map(([reason, count]) => [count[state], reason, shardLabel(report)]),
  );
}

function backups(
  name: string,
  help: string,
  labels: string[],
  rows: (set: SetReport, shard?: string) => Row[],
): Metric {
  const ofCell = (report: CellReport): Row[] =>
    report.findings.backups?.flatMap((set) => rows(set, shardLabel(report))) ?? [];
  return { name, help, labels, group: 'backups', ofCell };
}

export const AUDIT_METRICS: Metric[] = [
  policy('afs_policy_volumes', 'VLDB entries whose name the class matches.', ['class'], ({ classes }) =>
    classes.map(({ name, volumes }) => [volumes, name]),
  ),
  policy(
    'afs_policy_compliant_volumes',
    'VLDB entries of the policy class that have no violation.',
    ['class'],
    ({ classes }) => classes.map(({ name, compliant }) => [compliant, name]),
  ),
  policy('afs_policy_violations', 'Violations of the policy.', ['class', 'reason'], ({ counts }) =>
    counts.map((one) => [one.count, one.class, one.reason]),
  ),
  policy(
    'afs_policy_violation',
    `One for each violation, up to ${MOST_NAMED} a reason.`,
    ['class', 'reason', 'volume', 'server', 'partition'],
    ({ violations }) => violations.map((one) => [1, one.class, one.reason, one.volume, one.server, one.partition]),
  ),
  policy('afs_policy_unknown_hosts', 'Hosts in the policy that are no server of the cell.', [], ({ unknownHosts }) => [
    [unknownHosts.length],
  ]),
  policy(
    'afs_policy_unknown_host',
    'Always 1, for each host in the policy that is no server of the cell.',
    ['host'],
    ({ unknownHosts }) => unknownHosts.map((host) => [1, host]),
  ),
  vldb('afs_vldb_entries', 'Entries in the VLDB.', [], ({ cell, shard }) =>
    shard.number === 1 ? [[cell.vldb?.value.size]] : [],
  ),
  problems(
    'afs_vldb_problems',
    'Disagreements between the VLDB and the disks that held on fresh readings, by reason: missing, orphan, stray, duplicate, name_mismatch, not_released, old_release, replica_beside_parent.',
    'confirmed',
  ),
  problems(
    'afs_vldb_unconfirmed_problems',
    'Disagreements with the VLDB that wait for fresh readings. Any move makes some.',
    'unconfirmed',
  ),
  vldb(
    'afs_vldb_problem',
    `One for each confirmed finding, up to ${MOST_NAMED} a reason.`,
    ['reason', 'volume', 'id', 'server', 'partition'],
    ({ findings }) => findings.audit?.problems.map((p) => [1, p.reason, p.volume, p.id, p.server, p.partition]) ?? [],
  ),
  vldb(
    'afs_vldb_audited',
    "Whether all of the server's partitions were compared with the VLDB.",
    ['server'],
    (report) => fileServers(report.cell).map(({ name }) => [report.findings.audit?.audited.includes(name), name]),
  ),
  vldb('afs_volumes_locked', 'Locked VLDB entries.', [], ({ cell, shard }) =>
    shard.number === 1 ? [[cell.vldb?.value.locks.size]] : [],
  ),
  vldb(
    'afs_volume_locked_since_timestamp_seconds',
    `When the entry was first seen locked, for the ${MOST_NAMED} oldest locks. It survives a restart.`,
    ['volume', 'operation'],
    ({ cell, shard }) =>
      worstFew(cell.vldb && shard.number === 1 ? cell.locks : [], MOST_NAMED, ([, { since }]) => -since).map(
        ([volume, { operation, since }]) => [Math.floor(toWall(since)), volume, operation],
      ),
  ),
  vldb('afs_volumes_unreleased', 'Volumes whose replicas lack changes.', ['shard'], (report) => [
    [report.series.size > 0 ? report.findings.replicas?.count : undefined, shardLabel(report)],
  ]),
  vldb(
    'afs_volume_unreleased_since_timestamp_seconds',
    `Time of the first change to the volume that its replicas lack, for the ${MOST_NAMED} oldest.`,
    ['volume'],
    ({ findings }) =>
      worstFew(findings.replicas?.unreleased ?? [], MOST_NAMED, ([, { since }]) => -since).map(
        ([volume, { since }]) => [since, volume],
      ),
  ),
  backups(
    'afs_backup_volumes',
    'Volumes of the backup set by state: fresh, stale, missing. A volume that is younger than max_age counts as fresh.',
    ['set', 'state', 'shard'],
    ({ name, counts: { unknown, ...known } }, shard) =>
      unknown > 0 && Object.values(known).every((count) => count === 0)
        ? []
        : Object.entries(known).map(([state, count]) => [count, name, state, shard]),
  ),
  backups(
    'afs_backup_unknown_volumes',
    'Volumes of the backup set whose server could not be listed.',
    ['set', 'shard'],
    ({ name, counts }, shard) => [[counts.unknown, name, shard]],
  ),
  backups(
    'afs_backup_overdue',
    `One for each stale or missing backup, up to ${MOST_NAMED} a set.`,
    ['set', 'volume'],
    (set) => set.overdue.map(({ volume }) => [1, set.name, volume]),
  ),
];
