import type { Service } from '../../afs/ports.js';
import type { Severity } from '../../alerts/alert.js';
import type { Note } from '../../alerts/notes.js';
import type { ProblemGroup } from '../../alerts/problems.js';
import { fileServers, watchedServers } from '../../cell/cell.js';
import { DATABASES, hasQuorum } from '../../cell/databases.js';
import { totalSpace } from '../../checks/pools.js';
import type { Shard } from '../../cell/shard.js';
import type { CellReport } from '../../metrics/report.js';
import { type Drain, drainsOf } from '../../plans/drain.js';
import type { Sliced } from '../../sliced.js';
import type { Source } from '../source.js';
import { type CollectorSummary, collectorSummary } from './collectors.js';
import { judgeServers, overallState, pendingIn } from './health.js';
import type { State } from '../../alerts/health.js';
import { allNotes, firingIn, worstProblems } from './problems.js';
import { chosenCells, inBatches, serversOf, withCell } from './selection.js';
import { describeServers, type ServerFacts, SERVERS_A_PAGE } from './servers.js';
import { type SilenceFacts, silenceFacts } from './silences.js';
import { type Freshness, freshness, steadyTime } from './time.js';
import { weightOf } from '../../alerts/alert.js';

const NOTES_LISTED = 5;
const PENDING_LISTED = 10;

export interface Status {
  state: State;
  ready: boolean;
  /** Firing alerts. Those that are silenced or in a maintenance window count there and not under their severity. */
  counts: Record<Severity | 'maintenance' | 'silenced', number>;
  silences: SilenceFacts[];
  groups: ProblemGroup[];
  /** The summaries of the first few pending alerts. */
  pending: string[];
  cells: CellFacts[];
  serverCount: number;
  servers: ServerFacts[];
  noteCount: number;
  notes: Note[];
  collectors: CollectorSummary;
  exporter: ExporterFacts;
}

export interface CellFacts {
  name: string;
  shard: Shard;
  servers: number;
  /** Those on which every service that was asked has answered. */
  serversUp: number;
  /** File servers that `volumes` or `space` leaves out. */
  serversUnread: number;
  volumes?: number;
  space?: { sizeBytes: number; freeBytes: number };
  vldb?: Freshness & { entries: number; locked: number };
  quorum: Partial<Record<Service, boolean>>;
  draining: Drain[];
}

export interface ExporterFacts {
  version: string;
  configLoadedAt: string;
  lastReloadSucceeded: boolean;
  stateWriteErrors: number;
  receivers: {
    name: string;
    type: string;
    failing: boolean;
    lastError?: string;
    sent: number;
    queued: number;
    lastSuccessAt?: string;
  }[];
}

export function* status(source: Source, query: URLSearchParams): Sliced<Status> {
  const reports = chosenCells(source, query);
  const { alerts } = source.config.alerting;
  const firing = yield* firingIn(source, reports);
  const counts = { critical: 0, warning: 0, info: 0, maintenance: 0, silenced: 0 };
  yield* inBatches(firing, (batch) => {
    for (const alert of batch)
      counts[alert.silence ? 'silenced' : alert.muted ? 'maintenance' : alert.severity] += weightOf(alert);
  });
  const judged = yield* judgeServers(serversOf(reports), firing, source);
  yield;
  const cells = reports.map(cellFacts);
  const collectors = collectorSummary(reports);

  const pending = pendingIn(source, reports);
  const state = yield* overallState(source, reports, firing, judged);
  yield;
  const notes = yield* allNotes(source, reports);
  return {
    state,
    ready: source.isReady,
    counts,
    silences: silenceFacts(source).filter((silence) => silence.state === 'active'),
    groups: yield* worstProblems(source, firing),
    pending: pending.slice(0, PENDING_LISTED).map(({ labels, summary }) => withCell(source, labels.cell, summary)),
    cells,
    serverCount: judged.length,
    servers: yield* describeServers(judged.slice(0, SERVERS_A_PAGE), alerts),
    noteCount: notes.length,
    notes: notes.slice(0, NOTES_LISTED),
    collectors,
    exporter: exporterFacts(source),
  };
}

function cellFacts({ cell, shard, settings }: CellReport): CellFacts {
  const servers = watchedServers(cell);
  const listings = servers.flatMap((server) => [...server.listings.values()]);
  const spaces = servers.flatMap((server) => [...server.space.values()].map(({ value }) => value));
  const totals = servers.map((server) => totalSpace([...server.space.values()].map(({ value }) => value)));
  const sum = (key: 'sizeBytes' | 'freeBytes'): number => totals.reduce((total, space) => total + space[key], 0);
  const isLeftOut = (own: { size: number }, all: unknown[]): boolean => own.size === 0 && all.length > 0;
  const quorums = DATABASES.map((service) => [service, hasQuorum(cell, service)] as const);
  return {
    name: cell.name,
    shard,
    servers: servers.length,
    serversUp: servers.filter(({ up }) => up.size > 0 && [...up.values()].every(Boolean)).length,
    serversUnread: fileServers(cell).filter((one) => isLeftOut(one.listings, listings) || isLeftOut(one.space, spaces))
      .length,
    volumes: listings.length > 0 ? listings.reduce((total, { volumes }) => total + volumes.size, 0) : undefined,
    space: spaces.length > 0 ? { sizeBytes: sum('sizeBytes'), freeBytes: sum('freeBytes') } : undefined,
    vldb: cell.vldb && {
      ...freshness(cell.vldb.at, cell.runs.get('vldb')),
      entries: cell.vldb.value.size,
      locked: cell.locks.size,
    },
    quorum: Object.fromEntries(quorums.filter(([, has]) => has !== undefined)),
    draining: drainsOf(cell, settings.draining),
  };
}

function exporterFacts(source: Source): ExporterFacts {
  const { version, reloads, stateWriteErrors, receivers } = source.status();
  return {
    version,
    configLoadedAt: new Date(reloads.loadedAt * 1000).toISOString(),
    lastReloadSucceeded: reloads.lastSucceeded,
    stateWriteErrors,
    receivers: receivers.map(({ name, type, failing, lastError, sent, queued, lastSuccess }) => ({
      name,
      type,
      failing,
      lastError,
      sent,
      queued,
      lastSuccessAt: lastSuccess === undefined ? undefined : steadyTime(lastSuccess),
    })),
  };
}
