import type { Instance } from '../afs/parsers/bos.js';
import type { Failure, FailureReason } from '../afs/failure.js';
import type { PartitionSpace } from '../afs/parsers/partinfo.js';
import type { Service } from '../afs/ports.js';
import type { Client, RxHeading } from '../afs/parsers/rxdebug.js';
import type { ScanResult } from '../afs/parsers/volscan.js';
import type { FileServerStats } from '../afs/parsers/xstat.js';
import type { CriticalVolume } from './critical-volume.js';
import type { Ubik } from './databases.js';
import type { Point } from './history.js';
import type { Listing, SavedAccesses } from './listing.js';
import type { OwnAccesses } from './own-accesses.js';
import type { ActiveCalls, Burst, PacketCounts, ProbeResult } from './server-health.js';
import type { Transferred } from './transferred.js';
import type { OpenTransaction } from './transactions.js';
import type { Usage } from './usage.js';
import type { VldbTable } from './vldb-table.js';

/** What is known of a cell now. Whatever is unknown is absent. Times are on the steady clock unless AFS gave them. */
export interface Cell {
  name: string;
  /** Every server of the cell by name, watched or not. */
  servers: Map<string, Server>;
  /** The same servers by each address and name that they go by. Replaced whenever that changes. */
  aliases: ReadonlyMap<string, Server>;
  runs: Map<string, Run>;
  disabledCollectors: string[];
  vldb?: VldbReading;
  /** Locked VLDB entries by name. */
  locks: Map<string, Lock>;
  /** Access counters from before a restart, by `server partition`, until that partition is listed. */
  savedAccesses: Map<string, SavedAccesses>;
  /** The other counters from before a restart, by server, until that server is found. */
  savedCounters: Map<string, Pick<Server, 'ownAccesses' | 'transferred'>>;
  /** Those of `critical_volumes` that the VLDB has had, by name. */
  criticalVolumes: Map<string, CriticalVolume>;
}

export interface Server {
  name: string;
  addresses: string[];
  /** What the tools are given: the address that answered last. */
  host: string;
  uuid?: string;
  version?: Reading<string>;
  /** The services that this process watches on it. */
  services: ReadonlySet<Service>;
  holdsDatabases: boolean;
  /** By this process, or by another shard. */
  isWatched: boolean;
  up: Map<Service, boolean>;
  downSince: Map<Service, number>;
  queues: Map<Service, Reading<Queue>>;
  /** The last probes of its file server, oldest first, and what they say. */
  probes: ProbeResult[];
  serving?: boolean;
  bursts: Burst[];
  packetCounts: PacketCounts[];
  /** What the last walks of its connections found. */
  activeCalls: ActiveCalls[];
  /** The last few readings of xstat collection 2, oldest first. */
  performance: Reading<FileServerStats>[];
  transferred?: Transferred;
  /** By volume id. */
  ownAccesses: Map<number, OwnAccesses>;
  /** Whether each partition can serve the volumes that the VLDB has there. */
  availability: Map<string, Reading<'available' | Loss>>;
  runs: Map<string, Run>;
  space: Map<string, Reading<PartitionSpace>>;
  listings: Map<string, Listing>;
  /** The last run of listvol, and whether it reached every partition. */
  listed?: { startedAt: number; at: number; whole: boolean };
  waits: Waits;
  transactions?: Reading<OpenTransaction[]>;
  rx: Map<Service, Reading<Threads>>;
  instances?: Reading<Instance[]>;
  ubik: Map<Service, Reading<Ubik>>;
  callbacks?: Reading<{ callbacks: number; slots: number; evictions: number }>;
  usage: Map<string, Reading<Usage>>;
  contents: Map<string, Reading<ScanResult>>;
  sizes: Map<string, Reading<{ claimedBytes: number; usedBytes: number }>>;
  /** Bytes used, by partition, and blocked connections: the last hour of each. */
  usedHistory: Map<string, Point[]>;
  blockedHistory: Point[];
}

/** The server lacks the partition or cannot read it, or the volumes are not on it, or it refuses them all. */
export type Loss = 'absent' | 'unreadable' | 'missing' | 'refused';

export type Queue = Partial<Pick<RxHeading, 'callsWaiting' | 'idleThreads'>>;

export interface Reading<T> {
  value: T;
  at: number;
}

export interface VldbReading extends Reading<VldbTable> {
  /** The server that gave it was not known to have the current copy. */
  isDoubtful?: boolean;
  /** Ubik's version of the database, as last read before it. */
  version?: string;
  startedAt: number;
}

export interface Lock {
  operation: string;
  since: number;
}

export interface Threads extends RxHeading {
  blocked: number;
  clients: Client[];
}

/** A collector's last run. */
export interface Run {
  failure?: Failure;
  /** The main command, to run by hand. */
  command?: string;
  at: number;
  seconds: number;
  lastSuccess?: number;
  /** As configured, or longer for a listing that would take more than its share. A check has none. */
  interval?: number;
  errors: Partial<Record<FailureReason, number>>;
}

export type WaitReason = 'busy' | 'other_listing' | 'quiet_hours';

/** How a server's listings were held back. */
export interface Waits {
  current?: { reason: WaitReason; since: number };
  count: number;
  seconds: number;
  forced: number;
}

export function createCell(name: string): Cell {
  return {
    name,
    servers: new Map(),
    aliases: new Map(),
    runs: new Map(),
    disabledCollectors: [],
    locks: new Map(),
    savedAccesses: new Map(),
    savedCounters: new Map(),
    criticalVolumes: new Map(),
  };
}

export function createServer(name: string): Server {
  return {
    name,
    addresses: [],
    host: name,
    services: new Set(),
    holdsDatabases: false,
    isWatched: false,
    up: new Map(),
    downSince: new Map(),
    queues: new Map(),
    probes: [],
    bursts: [],
    packetCounts: [],
    activeCalls: [],
    performance: [],
    ownAccesses: new Map(),
    availability: new Map(),
    runs: new Map(),
    space: new Map(),
    listings: new Map(),
    waits: { count: 0, seconds: 0, forced: 0 },
    rx: new Map(),
    ubik: new Map(),
    usage: new Map(),
    contents: new Map(),
    sizes: new Map(),
    usedHistory: new Map(),
    blockedHistory: [],
  };
}

export function watchedServers(cell: Cell): Server[] {
  return [...cell.servers.values()].filter(({ services }) => services.size > 0);
}

export function fileServers(cell: Cell): Server[] {
  return [...cell.servers.values()].filter(({ services }) => services.has('fileserver'));
}

/** DNS has given it an address, or a wrapper has reached it by its name. */
export function isResolved({ addresses, up }: Server): boolean {
  return addresses.length > 0 || up.size > 0;
}

/** The label for a host of the VLDB or of a policy. */
export function serverName(cell: Cell, host: string): string {
  return cell.aliases.get(host)?.name ?? host;
}

export function dropBefore<K>(readings: Map<K, { at: number }>, cutoff: number): void {
  for (const [key, { at }] of readings) if (at < cutoff) readings.delete(key);
}

export function unlessBefore<R extends { at: number }>(reading: R | undefined, cutoff: number): R | undefined {
  return reading && reading.at >= cutoff ? reading : undefined;
}

/** After a whole answer: a partition that it does not name is gone. */
export function keepOnly(readings: Map<string, unknown>, partitions: string[]): void {
  for (const key of readings.keys()) if (!partitions.includes(key)) readings.delete(key);
}
