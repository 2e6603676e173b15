import type { Server } from '../../cell/cell.js';
import type { CellReport } from '../../metrics/report.js';
import type { Labels } from '../../metrics/samples.js';
import type { Sliced } from '../../sliced.js';
import { counted, shellWord } from '../../text/format.js';
import { InputError } from '../../text/input-error.js';
import type { Alert, Diagnosis } from '../alert.js';
import { ALERTS } from '../catalogue/index.js';
import { PARTITION_FULL } from '../catalogue/space.js';
import type { Origin } from '../origin.js';
import { type AlertSettings, type AlertSpec, defaultSettings } from '../spec.js';
import { fillIn } from '../wording.js';
import { diagnoseBlocked, diagnoseLoad } from './blocked.js';
import { diagnoseCallsFailing } from './calls.js';
import type { Case } from './case.js';
import { onRecentCrashes } from './crashes.js';
import { diagnoseNotServing, diagnoseServerDown, diagnoseSlow } from './outages.js';
import { overfull } from './plans.js';
import { diagnosePolicy } from './policy.js';
import { placeOfAlert, quotesFor } from './quotes.js';
import { diagnosePartition } from './space.js';
import { rankVolumes } from '../../checks/top-volumes.js';
import type { LookName } from '../../places/closer-looks.js';
import { outOfReach } from '../../places/out-of-reach.js';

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
  const { facts: own = [], commands = [] } = report
    ? ask(name, { labels, report, server, full: fullAt(settings) })
    : {};
  const spec = specOf(name);
  const facts =
    report && spec ? [...own, ...commonFacts(spec, { labels, report, server, full: fullAt(settings) })] : own;
  if (commands.length > 0) return { facts, commands };
  const runbook = specOf(name)?.runbook.commands ?? [];
  return { facts, commands: runbook.map((command) => readyToPaste(command, labels, report, origin)) };
}

/** What any alert of its sort has to tell: who loads the server, what crashed, what the logs say, and what is out of reach. */
function commonFacts(spec: AlertSpec, found: Case): string[] {
  const { labels, report, server } = found;
  return [
    ...(mayComeOfLoad(spec) ? (diagnoseLoad(found).facts ?? []) : []),
    ...(server && mayComeOfCrash(spec, labels) ? onRecentCrashes(report.cell, server, labels.process) : []),
    ...quotesFor(spec, found),
    ...(spec.words?.reach ? onReach(labels, report, server) : []),
  ];
}

function mayComeOfCrash(spec: AlertSpec, labels: Labels): boolean {
  return spec.diagnose === diagnoseServerDown || (placeOfAlert(spec, labels).at ?? labels.process) !== undefined;
}

function mayComeOfLoad(spec: AlertSpec | undefined): boolean {
  return [diagnoseSlow, diagnoseCallsFailing, diagnoseNotServing].some((one) => one === spec?.diagnose);
}

function onReach({ partition, severity }: Labels, { cell, places }: CellReport, server?: Server): string[] {
  const count = severity === 'warning' ? undefined : outOfReach(cell, places.atFault(), server, partition);
  return count === undefined
    ? []
    : [
        `Out of reach: ${counted(count, 'volume')}. If one of them has a replica elsewhere, clients can still read that.`,
      ];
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
  const readsListing = [diagnosePartition, diagnoseBlocked].some((one) => one === specOf(name)?.diagnose);
  return readsListing && labels.service !== 'volserver' ? serverOf(labels, reports) : undefined;
}

/** The closer looks that an alert's diagnosis needs, where the last reading is too old to show the cause. */
export function looksFor({ name, labels }: Subject, reports: readonly CellReport[]): [LookName, Server][] {
  const look = specOf(name)?.look;
  const cell = reports.find((report) => report.cell.name === labels.cell)?.cell;
  if (!look || !cell) return [];
  const servers = look.at?.(labels, cell) ?? [serverOf(labels, reports)];
  return servers.flatMap((server) => (server ? [[look.name, server]] : []));
}

/** Does the long part of these alerts' diagnoses ahead, so that `diagnose` does not stall the event loop. */
export function* prepareDiagnoses(
  alerts: readonly Subject[],
  reports: readonly CellReport[],
  settings: Settings,
): Sliced<void> {
  // Moves are planned for all the full partitions together.
  for (const report of reports.filter(({ cell }) =>
    alerts.some(({ name, labels }) => labels.cell === cell.name && plansMoves(name)),
  )) {
    for (const { server, partition } of overfull(report, fullAt(settings))) {
      const listing = server.listings.get(partition);
      if (listing) yield* rankVolumes(listing);
    }
  }
  for (const alert of alerts) {
    const namesVolumes = mayComeOfLoad(specOf(alert.name)) || specOf(alert.name)?.diagnose === diagnoseLoad;
    const server = namesVolumes ? serverOf(alert.labels, reports) : listedFor(alert, reports);
    for (const listing of server?.listings.values() ?? []) {
      if ((alert.labels.partition ?? listing.partition) === listing.partition) yield* rankVolumes(listing);
    }
  }
}

function specOf(name: string): AlertSpec | undefined {
  return ALERTS.find((spec) => spec.name === name);
}

function plansMoves(name: string): boolean {
  return [diagnosePartition, diagnosePolicy].some((one) => one === specOf(name)?.diagnose);
}

function serverOf(labels: Labels, reports: readonly CellReport[]): Server | undefined {
  return reports.find(({ cell }) => cell.name === labels.cell)?.cell.servers.get(labels.server ?? '');
}

function ask(name: string, found: Case): Partial<Diagnosis> {
  try {
    return specOf(name)?.diagnose?.(found) ?? {};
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
