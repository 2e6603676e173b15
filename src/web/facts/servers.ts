import type { Instance } from '../../afs/parsers/bos.js';
import { comparePartitions } from '../../afs/partition.js';
import type { Service } from '../../afs/ports.js';
import type { Severity } from '../../alerts/alert.js';
import { BLOCKED_CONNECTIONS } from '../../alerts/catalogue/servers.js';
import { PARTITION_FULL } from '../../alerts/catalogue/space.js';
import type { ProblemGroup } from '../../alerts/problems.js';
import { canariesOf, type CanaryReading } from '../../cell/canary.js';
import type { Server, Threads, WaitReason } from '../../cell/cell.js';
import { lostPartitions } from '../../cell/partition-loss.js';
import { lossRatio } from '../../cell/server-health.js';
import { nameOf } from '../../checks/availability.js';
import { steadyGrowth } from '../../checks/growth.js';
import type { Sliced } from '../../sliced.js';
import type { Source } from '../source.js';
import { type Activity, activityOf } from './activity.js';
import { type EventFacts, eventsOf } from './events.js';
import { type RunFacts, serverRuns } from './collectors.js';
import { type Judged, judgeServers, levelOf, type Thresholds, usedShare } from './health.js';
import type { State } from '../../alerts/health.js';
import { firingIn, isOn, oneOf, worstProblems } from './problems.js';
import {
  byName,
  chosenCells,
  pageOf,
  type Paging,
  required,
  serverCalled,
  type ServerIn,
  serversOf,
} from './selection.js';
import { type Freshness, freshness, type History, steadyTime, thinned } from './time.js';
import { type UsageFacts, usageOf } from './usage.js';

export const SERVERS_A_PAGE = 24;
const PARTITIONS_LISTED = 8;
const TRANSACTIONS_LISTED = 100;
const BUSIEST_LISTED = 5;
const EVENTS_LISTED = 10;

type Order = (a: Server, b: Server) => number;

const mostFirst =
  (figures: (server: Server) => number[], total: (all: number[]) => number): Order =>
  (a, b) =>
    total(figures(b)) - total(figures(a));
const highest = (all: number[]): number => Math.max(0, ...all);
const sum = (all: number[]): number => all.reduce((total, one) => total + one, 0);

/** The servers come worst first, and keep that order where these find no difference. */
const ORDERS: Record<string, Order> = {
  worst: () => 0,
  name: (a, b) => byName(a.name, b.name),
  fill: mostFirst(({ space }) => [...space.values()].map(({ value }) => usedShare(value)), highest),
  blocked: mostFirst(({ rx }) => [rx.get('fileserver')?.value.blocked ?? 0], highest),
  volumes: mostFirst(({ listings }) => [...listings.values()].map(({ volumes }) => volumes.size), sum),
};

export interface ServerFacts {
  name: string;
  cell: string;
  state: State;
  signs: string[];
  addresses: string[];
  version?: string;
  /** `up` is absent until the service has been asked. */
  services: { name: Service; up?: boolean; syncSite?: boolean }[];
  threads?: Freshness & Pick<Threads, 'blocked' | 'idleThreads' | 'clients'> & { level?: Severity };
  /** The last probe of its file server, and what the last few say. */
  probe?: { success: boolean; error?: string; seconds: number; serving?: boolean; lossRatio?: number };
  blockedHistory: History;
  partitionCount: number;
  partitions: PartitionFacts[];
  failingCollectors: string[];
  listingHeldBack?: { reason: WaitReason; since: string };
}

export interface PartitionFacts {
  name: string;
  space?: Freshness & { sizeBytes: number; freeBytes: number; level?: Severity; fullInSeconds?: number };
  listing?: Freshness & { volumes: number; committedBytes: number };
  /** False when it serves none of the volumes that the VLDB has there. */
  available?: boolean;
  usedHistory: History;
}

export interface ServerList extends Paging {
  servers: ServerFacts[];
}

export interface ServerDetail extends ServerFacts {
  /** The other cells that have a server of this name, if the address names no cell. */
  alsoIn: string[];
  uuid?: string;
  groups: ProblemGroup[];
  processes?: Freshness & { instances: Instance[] };
  transactions?: Freshness & { count: number; open: TransactionFacts[] };
  usage?: UsageFacts;
  activity: Activity;
  /** The latest few. */
  events: EventFacts[];
  /** Absent if the server has no canary volume. */
  canaries?: CanaryFacts[];
  runs: RunFacts[];
}

export type CanaryFacts = Freshness & Omit<CanaryReading, 'at'>;

export interface TransactionFacts {
  procedure: string;
  volume?: string;
  partition?: string;
  startedAt: string;
  progressAt?: string;
}

export function* serverList(source: Source, query: URLSearchParams): Sliced<ServerList> {
  const reports = chosenCells(source, query);
  const { alerts } = source.config.alerting;
  const judged = yield* judgeServers(serversOf(reports), yield* firingIn(source, reports), source);
  const order = ORDERS[oneOf(query, 'sort', Object.keys(ORDERS)) ?? 'worst'];
  const [shown, paging] = pageOf(
    judged.sort(({ server: a }, { server: b }) => order?.(a, b) ?? 0),
    query,
    SERVERS_A_PAGE,
  );
  return { ...paging, servers: yield* describeServers(shown, alerts) };
}

export function* describeServers(judged: Judged[], thresholds: Thresholds): Sliced<ServerFacts[]> {
  const servers: ServerFacts[] = [];
  for (const one of judged) {
    yield;
    servers.push(serverFacts(one, thresholds, PARTITIONS_LISTED));
  }
  return servers;
}

export function* serverDetail(source: Source, query: URLSearchParams): Sliced<ServerDetail> {
  const reports = chosenCells(source, query);
  const found = serverCalled(reports, required(query, 'name', "a server's name or address"));
  const { alerts } = source.config.alerting;
  const firing = yield* firingIn(source, [found.report], isOn(found));
  const [judged = { ...found, state: 'unknown', signs: [] } satisfies Judged] = yield* judgeServers(
    [found],
    firing,
    source,
  );
  const { uuid, instances, runs } = found.server;
  return {
    ...serverFacts(judged, alerts, Infinity),
    alsoIn: reports.flatMap(({ cell }) =>
      cell !== found.report.cell && cell.servers.has(found.server.name) ? cell.name : [],
    ),
    uuid,
    processes: instances && { ...freshness(instances.at, runs.get('bos')), instances: instances.value },
    transactions: transactionsOn(found),
    usage: usageOf(found.server),
    activity: yield* activityOf([found], BUSIEST_LISTED),
    events: eventsOf(found, EVENTS_LISTED),
    canaries: canariesOn(found.server),
    runs: serverRuns(found),
    groups: yield* worstProblems(source, firing),
  };
}

function serverFacts({ report, server, state, signs }: Judged, thresholds: Thresholds, most: number): ServerFacts {
  const { runs, space, listings, waits } = server;
  const names = [...new Set([...space.keys(), ...listings.keys(), ...lostPartitions(server)])];
  const share = (name: string): number =>
    Number(lostPartitions(server).includes(name)) + usedShare(space.get(name)?.value ?? { sizeBytes: 0, freeBytes: 0 });
  const fullest = names.sort((a, b) => share(b) - share(a)).slice(0, most);
  const [rx, probe] = [server.rx.get('fileserver'), server.probes.at(-1)];
  return {
    name: server.name,
    cell: report.cell.name,
    state,
    signs,
    addresses: server.addresses,
    version: server.version?.value,
    services: [...server.services].map((name) => ({
      name,
      up: server.up.get(name),
      syncSite: server.up.get(name) ? server.ubik.get(name)?.value.isSyncSite : undefined,
    })),
    threads: rx && {
      ...freshness(rx.at, runs.get('rxdebug')),
      blocked: rx.value.blocked,
      idleThreads: rx.value.idleThreads,
      clients: rx.value.clients,
      level: levelOf(BLOCKED_CONNECTIONS, rx.value.blocked, thresholds),
    },
    probe: probe && {
      success: probe.error === undefined,
      error: probe.error,
      seconds: probe.seconds,
      serving: server.serving,
      lossRatio: lossRatio(server.bursts),
    },
    blockedHistory: thinned(server.blockedHistory),
    partitionCount: names.length,
    partitions: fullest.sort(comparePartitions).map((name) => partitionFacts(server, name, thresholds)),
    failingCollectors: [...runs].flatMap(([name, { failure }]) => (failure ? name : [])).sort(),
    listingHeldBack: waits.current && { reason: waits.current.reason, since: steadyTime(waits.current.since) },
  };
}

function partitionFacts(server: Server, name: string, thresholds: Thresholds): PartitionFacts {
  const [space, listing, history] = [server.space.get(name), server.listings.get(name), server.usedHistory.get(name)];
  const growth = steadyGrowth(history) ?? 0;
  return {
    name,
    space: space && {
      ...freshness(space.at, server.runs.get('partinfo')),
      sizeBytes: space.value.sizeBytes,
      freeBytes: space.value.freeBytes,
      level: levelOf(PARTITION_FULL, usedShare(space.value), thresholds),
      fullInSeconds: growth > 0 ? Math.round(Math.max(0, space.value.freeBytes) / growth) : undefined,
    },
    listing: listing && {
      ...freshness(listing.at, server.runs.get('listvol')),
      volumes: listing.volumes.size,
      committedBytes: listing.committedBytes,
    },
    available: server.availability.has(name) ? !lostPartitions(server).includes(name) : undefined,
    usedHistory: thinned(history),
  };
}

function canariesOn(server: Server): ServerDetail['canaries'] {
  const canaries = canariesOf(server)
    .toSorted((a, b) => comparePartitions(a.partition, b.partition))
    .map(({ at, ...reading }) => ({ ...freshness(at, server.runs.get('canary')), ...reading }));
  return canaries.length > 0 ? canaries : undefined;
}

function transactionsOn({ report: { cell }, server }: ServerIn): ServerDetail['transactions'] {
  if (!server.transactions) return undefined;
  const { at, value } = server.transactions;
  const open = value.slice(0, TRANSACTIONS_LISTED).map(({ procedure, volumeId, partition, startedAt, progressAt }) => ({
    procedure,
    volume: volumeId === undefined ? undefined : nameOf(cell, server, volumeId).name,
    partition,
    startedAt: steadyTime(startedAt),
    progressAt: progressAt === undefined ? undefined : steadyTime(progressAt),
  }));
  return { ...freshness(at, server.runs.get('status')), count: value.length, open };
}
