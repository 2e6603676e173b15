/** The answers to debug packets, which have kept their form from OpenAFS 1.2 on. Newer versions only add to them. */
import { DEBUG, type RxLine } from './line.js';

/** A server says which fields it fills by a letter. Before N it does not count the calls that wait. */
const SINCE = { callsWaiting: 'N', idleThreads: 'O', peers: 'Q', callsWaited: 'R' };
const HEADING = { freePackets: 0, calls: 8, version: 14, callsWaiting: 16, idleThreads: 20, callsWaited: 24 };
const HEADING_BYTES = 28;

const STATS_WORDS = {
  noBuffers: 8,
  dataPacketsRead: 11,
  abortsRead: 14,
  dataPacketsSent: 28,
  resends: 46,
  serverConnections: 56,
  clientConnections: 57,
  sendFailures: 61,
  fatalErrors: 62,
};
const STATS_BYTES = 284;
const NOT_SUPPORTED = -8;

/** Rx keeps this many threads for its other services, so they are idle even while calls wait. */
export const RESERVED_THREADS = 2;

/** So many entries are read with no pause. That mostly shows whose calls wait, and users do not notice it. */
const UNPACED_ENTRIES = 32;
const ENTRY_BY_ENTRY: Pace = { batch: 1, least: 0, share: 0.02 };
const END_OF_TABLE = 0xffffffff;

export interface RxHeading {
  calls: number;
  callsWaiting: number;
  idleThreads?: number;
  callsWaited?: number;
  freePackets?: number;
  stats?: RxStats;
}

export type RxStats = Partial<Record<keyof typeof STATS_WORDS, number>>;

export interface Table {
  what: number;
  /** The oldest version that has the table in this form. */
  since: keyof typeof SINCE;
  entryBytes: number;
  /** Where the entry after the last has all bits set. */
  endMarkAt: number;
  /** The entry to begin with, if not the first. */
  from?: number;
  /** How it is paced, if not entry by entry. */
  pace?: Pace;
}

/**
 * A pause follows each batch, and goes by the batch's median answer. The first after a pause waits for a processor to
 * wake, and one may have been lost, and neither is work of the server's.
 */
interface Pace {
  batch: number;
  /** The shortest pause, in seconds for each entry. */
  least: number;
  /** The share of the listener's time that the walk may take. It reads no other packet while it looks for an entry. */
  share: number;
}

export function decodeHeading(body: Buffer | undefined): RxHeading | undefined {
  if (!body || !has(body, 'callsWaiting')) return undefined;
  const idleThreads = body.readInt32BE(HEADING.idleThreads);
  const freePackets = body.readInt32BE(HEADING.freePackets);
  return {
    calls: body.readUInt32BE(HEADING.calls),
    // A server's count of waiting calls can drift below zero, which is not four billion of them.
    callsWaiting: Math.max(0, body.readInt32BE(HEADING.callsWaiting)),
    idleThreads: has(body, 'idleThreads') && idleThreads >= 0 ? idleThreads : undefined,
    callsWaited: has(body, 'callsWaited') ? body.readUInt32BE(HEADING.callsWaited) : undefined,
    freePackets: freePackets >= 0 ? freePackets : undefined,
  };
}

/** If a server has spare threads and says that calls wait, its count of waiting calls has drifted. */
export function hasSpareThreads({ idleThreads = 0 }: Pick<RxHeading, 'idleThreads'>): boolean {
  return idleThreads > RESERVED_THREADS;
}

/** The value is absent if the server says that it keeps none. An answer of another size may be in another order. */
export function decodeStats(body: Buffer | undefined): { value?: RxStats } | undefined {
  if (body?.length === 8 && body.readInt32BE(0) === NOT_SUPPORTED) return {};
  if (body?.length !== STATS_BYTES) return undefined;
  return {
    value: Object.fromEntries(Object.entries(STATS_WORDS).map(([name, at]) => [name, body.readUInt32BE(4 * at)])),
  };
}

/**
 * Reads a table of the server's, an entry a packet, and says whether it got to the end. The server finds each entry by
 * counting from the first, which is slow when it is busy. So each is followed by a pause in proportion to that time.
 */
export async function walkTable(line: RxLine, table: Table, onEntry: (entry: Buffer) => void): Promise<boolean> {
  const heading = await line.debug(DEBUG.heading);
  if (!heading || !has(heading, table.since)) return false;
  // The quickest answer shows how much of a round trip is the network's.
  let network = line.roundTrip;
  const roundTrips: number[] = [];
  const { batch, least, share } = table.pace ?? ENTRY_BY_ENTRY;
  for (let count = 0; ; count++) {
    const entry = await line.debug(table.what, (table.from ?? 0) + count);
    if (entry?.length !== table.entryBytes) return false;
    if (entry.readUInt32BE(table.endMarkAt) === END_OF_TABLE) return true;
    onEntry(entry);
    network = Math.min(network, line.roundTrip);
    if (roundTrips.push(line.roundTrip) < batch) continue;
    const usual = roundTrips.splice(0).sort((a, b) => a - b)[batch >> 1] ?? 0;
    const pause = Math.max(least, (usual - network) / share);
    if (count >= UNPACED_ENTRIES) await line.pause(batch * pause);
  }
}

export function addressAt(entry: Buffer, at: number): string {
  return entry.subarray(at, at + 4).join('.');
}

function has(heading: Buffer, field: keyof typeof SINCE): boolean {
  const version = heading.toString('latin1', HEADING.version, HEADING.version + 1);
  return heading.length >= HEADING_BYTES && version >= SINCE[field] && version <= 'Z';
}
