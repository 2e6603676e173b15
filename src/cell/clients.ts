/** Turns a file server's counters for each peer into rates for each client machine. */
import type { RxPeer } from '../afs/parsers/peers.js';
import { PORTS } from '../afs/ports.js';
import type { Server } from './cell.js';
import { Slot } from './slot.js';

const BYTES_OF_A_PACKET = 1412;
/** In packets a second. An idle cache manager stays below it, and so does any monitor. */
const LEAST_LOAD = 2;
const MOST_CLIENTS = 50;
const MOST_PEERS = 100_000;
/** A client that works in bursts may be quiet for one span. */
const SPANS_KEPT = 2;
const LONGEST_WINDOW = 120;
/** A table of up to so many peers is read too quickly for one of them to be passed over. */
const READ_AT_ONCE = 100;
const SERVER_PORTS: number[] = Object.values(PORTS);

/** What the server has sent to a client, and received from it. */
export interface Traffic {
  packetsSent: number;
  bytesSent: number;
  bytesReceived: number;
}

/** Its figures are for each second. */
export interface BusyClient extends Traffic {
  address: string;
}

interface Span {
  from: number;
  to: number;
  byAddress: Map<string, Traffic>;
}

export interface Walks {
  /** When the last walk began. */
  at: number;
  /** Whether it reached the end of the table. */
  isWhole: boolean;
  /** By address and port. `wasMissed` marks a peer that the last walk did not meet. */
  peers: Map<string, Traffic & { wasMissed?: boolean }>;
  spans: Span[];
}

export interface ClientRates {
  /** Busiest first. */
  clients: BusyClient[];
  seconds: number;
  /** False if the walk ran out of time, so that a client may be missing. */
  isWhole: boolean;
}

/** Its time is when the rates ended. */
export const clientRates = new Slot<Server, ClientRates>();
/** Its time is since when this address has been the server's heaviest client. Absent if none is heavy. */
export const heavyClient = new Slot<Server, string>();

/** In packets a second. The server does not count the packets that it receives, so their bytes stand in. */
export function loadOf({ packetsSent, bytesReceived }: Omit<Traffic, 'bytesSent'>): number {
  return packetsSent + bytesReceived / BYTES_OF_A_PACKET;
}

export function nextWalks(before: Walks | undefined, found: RxPeer[], at: number, isWhole: boolean): Walks {
  const peers: Walks['peers'] = new Map();
  const byAddress = new Map<string, Traffic>();
  const reached = before ? reachedBy(before, found) : 0;
  for (const [place, { address, port, packetsSent, bytesSent, bytesReceived }] of found
    .slice(0, MOST_PEERS)
    .entries()) {
    if (SERVER_PORTS.includes(port)) continue;
    const [key, counts] = [`${address} ${port}`, { packetsSent, bytesSent, bytesReceived }];
    peers.set(key, counts);
    const earlier = before?.peers.get(key);
    // Beyond where the last walk got, a peer that looks new may have been counting for months.
    if (earlier || place < reached) add(byAddress, address, rise(counts, earlier));
  }
  // A walk passes over a peer when one before it goes, so a peer is forgotten only when two walks have missed it.
  for (const [key, counts] of before?.peers ?? []) {
    if (!peers.has(key) && !counts.wasMissed) peers.set(key, { ...counts, wasMissed: true });
  }
  if (!before) return { at, isWhole, peers, spans: [] };
  const span = { from: before.at, to: at, byAddress: new Map(busiest(byAddress).slice(0, 2 * MOST_CLIENTS)) };
  const earlier = before.spans.filter(({ from }) => at - from <= LONGEST_WINDOW);
  return { at, isWhole, peers, spans: [...earlier, span].slice(-SPANS_KEPT) };
}

/** How many of the peers that are found now lie where the last walk has looked. The table keeps its order. */
function reachedBy({ isWhole, spans, peers }: Walks, found: RxPeer[]): number {
  // A long first walk may have passed over a peer, and no earlier walk remembers it.
  if (spans.length === 0 && peers.size > READ_AT_ONCE) return 0;
  return isWhole ? found.length : found.findLastIndex(({ address, port }) => peers.has(`${address} ${port}`));
}

/** Undefined until there have been two walks. */
export function ratesOf({ spans, at, isWhole }: Walks): ClientRates | undefined {
  const seconds = at - (spans[0]?.from ?? at);
  if (seconds <= 0) return undefined;
  const sums = new Map<string, Traffic>();
  for (const { byAddress } of spans) for (const [address, traffic] of byAddress) add(sums, address, traffic);
  const clients = busiest(sums)
    .map(([address, { packetsSent, bytesSent, bytesReceived }]) => ({
      address,
      packetsSent: packetsSent / seconds,
      bytesSent: bytesSent / seconds,
      bytesReceived: bytesReceived / seconds,
    }))
    .filter((client) => loadOf(client) >= LEAST_LOAD);
  return { clients: clients.slice(0, MOST_CLIENTS), seconds, isWhole };
}

function rise(counts: Traffic, earlier: Traffic | undefined): Traffic {
  // The counts begin again when the server restarts, or has forgotten the peer for a while.
  if (!earlier || counts.bytesSent < earlier.bytesSent || counts.bytesReceived < earlier.bytesReceived) return counts;
  const [bytesSent, bytesReceived] = [
    counts.bytesSent - earlier.bytesSent,
    counts.bytesReceived - earlier.bytesReceived,
  ];
  // The count of packets is 32 bits wide. If it seems to have risen by more than the bytes, it has begun again too.
  const packetsSent = (counts.packetsSent - earlier.packetsSent) >>> 0;
  return counts.packetsSent < earlier.packetsSent && packetsSent > bytesSent
    ? counts
    : { packetsSent, bytesSent, bytesReceived };
}

function add(sums: Map<string, Traffic>, address: string, more: Traffic): void {
  if (loadOf(more) === 0) return;
  const { packetsSent = 0, bytesSent = 0, bytesReceived = 0 } = sums.get(address) ?? {};
  sums.set(address, {
    packetsSent: packetsSent + more.packetsSent,
    bytesSent: bytesSent + more.bytesSent,
    bytesReceived: bytesReceived + more.bytesReceived,
  });
}

function busiest(byAddress: Map<string, Traffic>): [string, Traffic][] {
  return [...byAddress].sort(([, a], [, b]) => loadOf(b) - loadOf(a));
}
