import { setTimeout } from 'node:timers/promises';
import { rulesFor } from '../alerts/catalogue/index.js';
import { COLLECTOR_FAILING } from '../alerts/catalogue/servers.js';
import { VOLUME_HOT } from '../alerts/catalogue/space.js';
import { diagnose } from '../alerts/diagnosis/index.js';
import { Evaluator } from '../alerts/evaluator.js';
import { firingAlerts } from '../alerts/firing.js';
import { seesNoServer, type State, stateOfAlert, worstState } from '../alerts/health.js';
import { momentOf } from '../alerts/moment.js';
import { type Note, notesOn } from '../alerts/notes.js';
import { groupProblems, type ProblemGroup } from '../alerts/problems.js';
import { defaultSettings } from '../alerts/spec.js';
import { RUNBOOK_FILE } from '../alerts/wording.js';
import { type Server, watchedServers } from '../cell/cell.js';
import { lockedNow } from '../collectors/vldb.js';
import type { CellReport } from '../metrics/report.js';
import { atOnce } from '../sliced.js';
import { counted, formatCount, printable } from '../text/format.js';
import { InputError } from '../text/input-error.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import type { Collection } from '../app/collection.js';
import { readOnce } from './one-reading.js';
import { originOf } from './origin.js';
import { loadConfig } from './setup.js';

const STATUSES = ['OK', 'WARNING', 'CRITICAL', 'UNKNOWN'] as const;
const LISTED = 20;
const DIAGNOSED = 5;
const LOCK_GRACE_MS = 1000;
/** No exporter need be running to serve it. */
const INSTALLED_RUNBOOK = new URL(`../../${RUNBOOK_FILE}`, import.meta.url).href;

type Status = (typeof STATUSES)[number];

const STATUS_OF: Record<State, Status> = {
  critical: 'CRITICAL',
  warning: 'WARNING',
  pending: 'WARNING',
  unknown: 'UNKNOWN',
  maintenance: 'OK',
  ok: 'OK',
};

interface Result {
  status: Status;
  summary: string;
  groups: ProblemGroup[];
  notes: Note[];
}

export async function check(flags: Flags, { json = false }: { json?: boolean }): Promise<number> {
  try {
    const result = await examine(flags);
    print(result, json);
    return STATUSES.indexOf(result.status);
  } catch (error) {
    // Nagios shows standard output alone.
    if (error instanceof InputError && !(process.stdout.isTTY && process.stderr.isTTY))
      print({ status: 'UNKNOWN', summary: error.message, groups: [], notes: [] }, json);
    throw error;
  }
}

async function examine(flags: Flags): Promise<Result> {
  const config = loadConfig(flags);
  const { alerting } = config;
  // Its own output tells of every failure.
  const log = createLog({ ...flags, 'log.level': flags['log.level'] === 'debug' ? 'debug' : 'error' });
  const collection = await readOnce(config, flags, log);
  await dropPassingLocks(collection);

  const reports = collection.reports();
  // A site may not want a page for a failing collector, but what could not be read is still not OK.
  const alerts = { ...alerting.alerts, [COLLECTOR_FAILING.name]: defaultSettings(COLLECTOR_FAILING) };
  const rules = rulesFor(alerts, { immediate: true });
  const evaluator = new Evaluator();
  const moment = momentOf(reports);
  atOnce(evaluator.step(rules, moment));
  const around = { ...alerting, runbook_url: alerting.runbook_url ?? INSTALLED_RUNBOOK, reports, wall: moment.wall };
  const firing = firingAlerts(evaluator, rules, around);
  const withHotVolumes = (report: CellReport): Server[] =>
    watchedServers(report.cell).filter(({ name }) =>
      firing.some((one) => one.name === VOLUME_HOT.name && one.labels.server === name),
    );
  await Promise.all(reports.flatMap(withHotVolumes).map((server) => collection.scheduler.refreshClients(server)));
  const groups = groupProblems(firing, {
    listed: Infinity,
    diagnosed: DIAGNOSED,
    diagnose: (alert) => diagnose(alert, reports, alerting.alerts, originOf(flags)),
  });
  const notes = reports.flatMap(notesOn);
  const status = STATUS_OF[worstState([...firing.map(stateOfAlert), reports.some(seesNoServer) ? 'unknown' : 'ok'])];
  return { status, summary: summarise(status, groups, reports), groups, notes };
}

function print(result: Result, json: boolean): void {
  const { status, summary, groups, notes } = result;
  const lines = [`AFS ${status}: ${summary}`, ...groups.flatMap(groupLines), ...notes.flatMap(noteLines)];
  // To Nagios, what follows a bar is performance data.
  const text = lines.map((line) => printable(line).replaceAll('|', '\\x7c')).join('\n');
  process.stdout.write(`${json ? JSON.stringify(result, null, 2) : text}\n`);
}

/** Every backup and release holds a lock for a moment, and `check` has no `for` to wait that out. */
async function dropPassingLocks(collection: Collection): Promise<void> {
  for (const poller of collection.scheduler.pollers.values()) {
    const { cell } = poller;
    if (!cell.vldb || cell.locks.size === 0) continue;
    const before = cell.locks;
    await setTimeout(LOCK_GRACE_MS);
    const still = await lockedNow(poller);
    if (still) cell.locks = new Map([...before].filter(([name]) => still.has(name)));
  }
}

function summarise(status: Status, groups: ProblemGroup[], reports: CellReport[]): string {
  const servers = reports.flatMap(({ cell }) => watchedServers(cell));
  const listings = servers.flatMap((server) => [...server.listings.values()]);
  const volumes = listings.reduce((sum, listing) => sum + listing.volumes.size, 0);
  const seen = [
    counted(servers.length, 'server'),
    ...(listings.length > 0 ? [`${counted(volumes, 'volume')} listed`] : []),
  ];
  const counts = ['critical', 'warning', 'info'].flatMap((severity) => {
    const count = groups.filter((group) => group.severity === severity).reduce((sum, group) => sum + group.count, 0);
    return count > 0 ? `${formatCount(count)} ${severity}` : [];
  });
  // The headline is what decided the status.
  const decisive = groups.filter(
    ({ alert, severity }) => severity !== 'info' && (alert === COLLECTOR_FAILING.name) === (status === 'UNKNOWN'),
  );
  const worst = decisive.flatMap(({ problems }) => problems).find(({ inMaintenance }) => !inMaintenance)?.summary;
  const lead = status === 'OK' ? reports.map(({ cell }) => cell.name).join(', ') : (worst ?? 'no server was found');
  return `${lead} (${[...counts, ...seen].join(', ')})`;
}

function groupLines({ alert, severity, count, problems }: ProblemGroup): string[] {
  const lines = problems
    .slice(0, LISTED)
    .flatMap(({ summary, inMaintenance, diagnosis }) => [
      `${severity.toUpperCase()} ${alert}: ${summary}${inMaintenance ? ' (in a maintenance window)' : ''}`,
      ...(diagnosis?.facts ?? []).map((fact) => `    ${fact}`),
      ...(diagnosis?.commands ?? []).map((command) => `    $ ${command}`),
    ]);
  return ['', ...lines, ...(count > LISTED ? [`... and ${formatCount(count - LISTED)} more; --json lists them`] : [])];
}

function noteLines({ summary, paths = [] }: Note): string[] {
  return ['', `NOTE ${summary}`, ...paths.map((path) => `    ${path}`)];
}
