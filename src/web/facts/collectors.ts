import type { FailureReason } from '../../afs/failure.js';
import type { Run } from '../../cell/cell.js';
import type { CellReport } from '../../metrics/report.js';
import type { Source } from '../source.js';
import { oneOf } from './problems.js';
import { byName, chosenCells, pageOf, type Paging, serverCalled, type ServerIn, serversOf } from './selection.js';
import { isOverdue, steadyTime } from './time.js';

const RUNS_A_PAGE = 50;
const FAILING_LISTED = 5;

/** A collector's last run, on a server or on the cell. */
export interface RunFacts {
  collector: string;
  cell: string;
  server?: string;
  error?: { reason: FailureReason; message: string };
  command?: string;
  ranAt: string;
  stale: boolean;
  durationSeconds: number;
  intervalSeconds?: number;
  lastSuccessAt?: string;
  errors: Run['errors'];
}

export interface CollectorSummary {
  total: number;
  failing: number;
  /** The first few that fail. */
  runs: RunFacts[];
}

export interface RunList extends Paging {
  runs: RunFacts[];
}

interface Placed {
  collector: string;
  cell: string;
  server?: string;
  run: Run;
}

/** The runs come with the failures first, and keep that order where these find no difference. */
const ORDERS: Record<string, (a: Placed, b: Placed) => number> = {
  failing: () => 0,
  slowest: (a, b) => b.run.seconds - a.run.seconds,
  name: (a, b) => byName(a.collector, b.collector),
};

export function collectorSummary(reports: CellReport[]): CollectorSummary {
  const all = allRuns(reports);
  const failing = all.filter(({ run }) => run.failure);
  return { total: all.length, failing: failing.length, runs: failing.slice(0, FAILING_LISTED).map(runFacts) };
}

export function runList(source: Source, query: URLSearchParams): RunList {
  const reports = chosenCells(source, query);
  const host = query.get('server');
  const chosen = host ? runsOn(serverCalled(reports, host)) : allRuns(reports);
  const order = ORDERS[oneOf(query, 'sort', Object.keys(ORDERS)) ?? 'failing'];
  const [shown, paging] = pageOf(failingFirst(chosen).sort(order), query, RUNS_A_PAGE);
  return { ...paging, runs: shown.map(runFacts) };
}

export function serverRuns(found: ServerIn): RunFacts[] {
  return failingFirst(runsOn(found)).map(runFacts);
}

function allRuns(reports: CellReport[]): Placed[] {
  return [
    ...reports.flatMap(({ cell }) => [...cell.runs].map(([collector, run]) => ({ collector, cell: cell.name, run }))),
    ...serversOf(reports).flatMap(runsOn),
  ];
}

function runsOn({ report: { cell }, server }: ServerIn): Placed[] {
  return [...server.runs]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([collector, run]) => ({ collector, cell: cell.name, server: server.name, run }));
}

function failingFirst(runs: Placed[]): Placed[] {
  return runs.toSorted((a, b) => Number(!a.run.failure) - Number(!b.run.failure));
}

function runFacts({ run, ...place }: Placed): RunFacts {
  const { failure, lastSuccess } = run;
  return {
    ...place,
    error: failure && { reason: failure.reason, message: failure.message },
    command: failure?.command ?? run.command,
    ranAt: steadyTime(run.at),
    stale: isOverdue(run.at, run),
    durationSeconds: Number(run.seconds.toFixed(3)),
    intervalSeconds: run.interval,
    lastSuccessAt: lastSuccess === undefined ? undefined : steadyTime(lastSuccess),
    errors: run.errors,
  };
}
