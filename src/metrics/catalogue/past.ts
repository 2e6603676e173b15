import { CHANGE_KINDS } from '../../past/change.js';
import type { GroupSample } from '../../past/group-series.js';
import type { Past } from '../../past/past.js';
import { type Metric, type Row, shardLabel } from '../metric.js';

function ofPast(name: string, help: string, labels: string[], rows: (past: Past) => Row[]): Metric {
  return {
    name,
    help,
    labels: [...labels, 'shard'],
    group: 'listvol',
    ofCell: (report) => (report.past ? rows(report.past).map((row): Row => [...row, shardLabel(report)]) : []),
  };
}

/** Without the VLDB, a server that was never listed may hold volumes of any group. */
function knownGroups({ summary, tracker, ledger, groupSeries }: Past): GroupSample[] {
  const isCovered = ledger.vldb !== undefined || summary?.missing.length === 0;
  return tracker.hasListed && isCovered && tracker.grouping.fault === undefined ? groupSeries.samples : [];
}

function ofGroup(name: string, help: string, value: (group: GroupSample) => number | undefined): Metric {
  return ofPast(name, help, ['group'], (past) => knownGroups(past).map((group) => [value(group), group.name]));
}

function sum(name: string, help: string, key: 'usedBytes' | 'quotaBytes' | 'volumes' | 'unlimited'): Metric {
  return ofGroup(name, help, (group) => (group.unread > 0 ? undefined : group[key]));
}

/** One reading has nothing to be compared with. */
function ofRunning(name: string, help: string, labels: string[], rows: (past: Past) => Row[]): Metric {
  return ofPast(name, help, labels, (past) => (past.isOneReading ? [] : rows(past)));
}

export const PAST_METRICS: Metric[] = [
  sum(
    'afs_group_used_bytes',
    "Size of the group's read/write volumes. A server that is down counts as it was last listed.",
    'usedBytes',
  ),
  sum('afs_group_quota_bytes', 'Sum of their quotas. A volume with no quota adds nothing.', 'quotaBytes'),
  sum('afs_group_volumes', 'Read/write volumes in the group.', 'volumes'),
  sum('afs_group_unlimited_volumes', 'Those of them that have no quota.', 'unlimited'),
  ofGroup(
    'afs_group_unread_volumes',
    "Those on a partition that has never been listed. While there are any, the group's sums are absent.",
    ({ unread }) => unread,
  ),
  ofGroup('afs_group_accesses_total', "Accesses to the group's volumes and their clones.", ({ accesses }) => accesses),
  ofPast('afs_groups_omitted', 'Groups past usage.max_groups, which are counted as the group "other".', [], (past) =>
    knownGroups(past).length > 0 ? [[past.groupSeries.omitted]] : [],
  ),
  ofRunning(
    'afs_volume_changes_total',
    `Changes found since the exporter started, by kind: ${CHANGE_KINDS.join(', ')}.`,
    ['kind'],
    ({ counts }) => CHANGE_KINDS.map((kind) => [counts.get(kind) ?? 0, kind]),
  ),
  ofRunning(
    'afs_volumes_deleted_last_hour',
    'Volumes that were found deleted in the last hour.',
    [],
    ({ deletions }) => [[deletions?.recent.length]],
  ),
  ofRunning(
    'afs_volumes_deleted_usual_hour',
    'The most deletions in one hour of the second busiest day of the last four weeks.',
    [],
    ({ deletions }) => [[deletions?.usual]],
  ),
  ofRunning('afs_past_write_errors_total', 'Failed writes of the changes and the daily files.', [], (past) => [
    [past.writeErrors],
  ]),
];
