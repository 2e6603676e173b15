import type { Server } from '../../cell/cell.js';
import { failingSites } from '../../checks/reach.js';
import type { CellReport } from '../../metrics/report.js';
import type { Labels } from '../../metrics/samples.js';
import type { Sliced } from '../../sliced.js';
import { shellWord } from '../../text/format.js';
import { InputError } from '../../text/input-error.js';
import type { Alert, Diagnosis } from '../alert.js';
import { ALERTS } from '../catalogue/index.js';
import { PARTITION_FULL } from '../catalogue/space.js';
import type { Origin } from '../origin.js';
import { type AlertSettings, defaultSettings } from '../spec.js';
import { fillIn } from '../wording.js';
import { diagnoseBlocked, diagnoseHotVolume } from './blocked.js';
import type { Case, Diagnoser } from './case.js';
import * as outages from './outages.js';
import { overfull } from './plans.js';
import { diagnosePolicy } from './policy.js';
import { diagnoseRelease, diagnoseStaleReplica } from './releases.js';
import { diagnoseCollector, diagnoseProcess, diagnoseQuorum } from './servers.js';
import { diagnosePartition } from './space.js';
import { rankVolumes } from './top-volumes.js';
import { diagnoseVldb } from './vldb.js';
import { diagnoseBackup, diagnoseTransaction } from './volumes.js';

const DIAGNOSERS: Record<string, Diagnoser> = {
  AFSPartitionFull: diagnosePartition,
  AFSPartitionFillingUp: diagnosePartition,
  AFSBlockedConnections: diagnoseBlocked,
  AFSVolumeHot: diagnoseHotVolume,
  AFSCellUnreachable: outages.diagnoseUnreachable,
  AFSServerDown: outages.diagnoseServerDown,
  AFSServerNotServing: outages.diagnoseNotServing,
  AFSServerSlow: outages.diagnoseSlow,
  AFSPacketLoss: outages.diagnoseLoss,
  AFSDNSFailing: outages.diagnoseDns,
  AFSPartitionLost: outages.diagnoseLostPartition,
  AFSCriticalVolumeDown: outages.diagnoseCriticalVolume,
  AFSQuorumLost: diagnoseQuorum,
  AFSDatabaseDiverged: diagnoseQuorum,
  AFSReleaseIncomplete: diagnoseRelease,
  AFSReplicaStale: diagnoseStaleReplica,
  AFSProcessDown: diagnoseProcess,
  AFSProcessRestarting: diagnoseProcess,
  AFSCollectorFailing: diagnoseCollector,
  AFSTransactionStuck: diagnoseTransaction,
  AFSVLDBInconsistent: diagnoseVldb,
  AFSBackupOverdue: diagnoseBackup,
  AFSPolicyViolation: diagnosePolicy,
};

const PLANS_MOVES = ['AFSPartitionFull', 'AFSPartitionFillingUp', 'AFSPolicyViolation'];

type Subject = Pick<Alert, 'name' | 'labels'>;
type Settings = Record<string, AlertSettings | undefined>;

/** Why an alert fires and what to run, from what is already known: it starts no tool. */
export function diagnose(
  { name, labels }: Subject,
  reports: readonly CellReport[],
  settings: Settings,
  origin: Origin = {},
): Diagnosis {
  const report = reports.find(({ cell }) => cell.name === labels.cell);
  const server = serverOf(labels, reports);
  const { facts = [], commands = [] } = report ? ask(name, { labels, report, server, full: fullAt(settings) }) : {};
  if (commands.length > 0) return { facts, commands };
  const runbook = ALERTS.find((spec) => spec.name === name)?.runbook.commands ?? [];
  return { facts, commands: runbook.map((command) => readyToPaste(command, labels, report, origin)) };
}

/** A command of the runbook, with the flags that it needs at this site. */
function readyToPaste(command: string, labels: Labels, report: CellReport | undefined, origin: Origin): string {
  const asHere = report?.settings.auth === 'localauth' ? command.replaceAll('-cell {cell}', '-localauth') : command;
  const line = fillIn(asHere, labels, shellWord);
  if (!command.startsWith('afs-exporter ')) return line;
  const flags = Object.entries({ '--config.file': origin.configFile, '--cell': labels.cell ?? origin.cell });
  return [line, ...flags.flatMap(([flag, value]) => (value === undefined ? [] : [flag, shellWord(value)]))].join(' ');
}

/** The server whose listing holds the cause of this alert, if it is of that sort. */
export function listedFor({ name, labels }: Subject, reports: readonly CellReport[]): Server | undefined {
  const readsListing = DIAGNOSERS[name] === diagnosePartition || DIAGNOSERS[name] === diagnoseBlocked;
  return readsListing && labels.service !== 'volserver' ? serverOf(labels, reports) : undefined;
}

/** What can be read ahead of its time, for a diagnosis. Each is done seldom, however often it is asked for. */
export interface Refresher {
  refreshListing(server: Server, options: { evenInQuietHours: boolean }): void;
  refreshClients(server: Server): Promise<void>;
}

/** The alerts whose cause a fresh reading may hold, where the last one is too old to show it. */
export const WANT_FRESH_READING = [
  'AFSBlockedConnections',
  'AFSPartitionFull',
  'AFSCriticalVolumeDown',
  'AFSVolumeHot',
];

export function readAhead(alert: Subject, reports: readonly CellReport[], refresher: Refresher): void {
  const { name, labels } = alert;
  const [server, cell] = [serverOf(labels, reports), reports.find((report) => report.cell.name === labels.cell)?.cell];
  if (name === 'AFSVolumeHot' && server) void refresher.refreshClients(server);
  // Its whole partition may be lost, which is another alert.
  const volume = name === 'AFSCriticalVolumeDown' ? cell?.criticalVolumes.get(labels.volume ?? '') : undefined;
  const failing = cell && volume ? failingSites(cell, volume).map(({ host }) => cell.aliases.get(host)) : [];
  for (const one of [listedFor(alert, reports), ...failing])
    if (one) refresher.refreshListing(one, { evenInQuietHours: name === 'AFSBlockedConnections' });
}

/** Does the long part of these alerts' diagnoses ahead, so that `diagnose` does not stall the event loop. */
export function* prepareDiagnoses(
  alerts: readonly Subject[],
  reports: readonly CellReport[],
  settings: Settings,
): Sliced<void> {
  // Moves are planned for all the full partitions together.
  for (const report of reports.filter(({ cell }) =>
    alerts.some(({ name, labels }) => labels.cell === cell.name && PLANS_MOVES.includes(name)),
  )) {
    for (const { server, partition } of overfull(report, fullAt(settings))) {
      const listing = server.listings.get(partition);
      if (listing) yield* rankVolumes(listing);
    }
  }
  for (const alert of alerts) {
    for (const listing of listedFor(alert, reports)?.listings.values() ?? []) {
      if ((alert.labels.partition ?? listing.partition) === listing.partition) yield* rankVolumes(listing);
    }
  }
}

function serverOf(labels: Labels, reports: readonly CellReport[]): Server | undefined {
  return reports.find(({ cell }) => cell.name === labels.cell)?.cell.servers.get(labels.server ?? '');
}

function ask(name: string, found: Case): Partial<Diagnosis> {
  try {
    return DIAGNOSERS[name]?.(found) ?? {};
  } catch (error) {
    // A policy's pattern that is too slow must not hide the alert.
    if (error instanceof InputError) return { facts: [`No diagnosis: ${error.message}`] };
    throw error;
  }
}

export function fullAt(settings: Settings): Case['full'] {
  const { levels } = settings[PARTITION_FULL.name] ?? defaultSettings(PARTITION_FULL);
  const threshold = Math.min(...levels.map((level) => level.threshold));
  return { threshold, clearsAt: PARTITION_FULL.clearsAt?.(threshold) ?? threshold };
}
