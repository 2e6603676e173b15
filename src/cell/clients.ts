/** Turns a file server's counters for each peer into rates for each client machine. */
import type { RxPeer } from '../afs/parsers/peers.js';
import { PORTS } from '../afs/ports.js';
import { MINUTE } from '../clock.js';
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
/** A rate over a longer time than this, or from longer ago, says nothing of who is busy now. */
const LONGEST_GAP = 20 * MINUTE;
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
  /** For each second. */
  byAddress: Map<string, Traffic>;
}

interface KnownPeer {
  counts: Traffic;
  /** Of the walk that met it last, and where. */
  at: number;
  place: number;
  /** For each second since the reading before. Absent if it was idle, or if that is not known. */
  rates?: Traffic;
}

/**
 * A round is one pass over the table, which takes several walks if the server is slow. Places count on from round to
 * round, and each round has `MOST_PEERS` of them.
 */
export interface Walks {
  /** When the last walk began. */
  at: number;
  /** Whether it read the whole table. */
  isWhole: boolean;
  /** The place at which the next walk begins. */
  next: number;
  /** Of the last walk that began with the first peer, and of the last that reached the end. */
  firstReadAt?: number;
  endReadAt?: number;
  /** By address and port. */
  peers: Map<string, KnownPeer>;
  spans: Span[];
}

export interface Walk {
  found: RxPeer[];
  at: number;
  reachedEnd: boolean;
  /** It began at `resumeAt`, and the next can go on where it stopped. Otherwise it is a round of its own. */
  isResumable: boolean;
}

export interface ClientRates {
  /** Busiest first. */
  clients: BusyClient[];
  seconds: number;
  /** False if the last walk read only a part of the table, so that a client may be missing, or its rates older. */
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

/** The entry of the table at which the last walk stopped, or 0 if its round is over. */
export function resumeAt(walks: Walks | undefined): number {
  return (walks?.next ?? 0) % MOST_PEERS;
}

export function nextWalks(before: Walks | undefined, walk: Walk): Walks {
  const { at, reachedEnd, isResumable } = walk;
  const from = isResumable ? resumeAt(before) : 0;
  const round = Math[isResumable ? 'floor' : 'ceil']((before?.next ?? 0) / MOST_PEERS);
  const found = walk.found.slice(0, MOST_PEERS - from);
  const start = round * MOST_PEERS + from;
  const next = isResumable && !reachedEnd ? start + found.length : (round + 1) * MOST_PEERS;

  // A walk passes over a peer when one before it goes, so a peer is forgotten only when two rounds have missed it.
  const peers = new Map([...(before?.peers ?? [])].filter(([, { place }]) => place + 2 * MOST_PEERS >= next));
  // A long first round may have passed over a peer, and no earlier one remembers it.
  const knowsAll = before && (round > 1 || before.peers.size <= READ_AT_ONCE);
  const absentAt = knowsAll ? whenAbsent(before, { ...walk, found }, from) : [];
  for (const [index, peer] of found.entries()) {
    if (SERVER_PORTS.includes(peer.port)) continue;
    const counts = { packetsSent: peer.packetsSent, bytesSent: peer.bytesSent, bytesReceived: peer.bytesReceived };
    const earlier = before?.peers.get(keyOf(peer));
    const [seconds, risen] = [at - (earlier?.at ?? absentAt[index] ?? -Infinity), rise(counts, earlier?.counts)];
    const rates = seconds <= LONGEST_GAP && loadOf(risen) > 0 ? times(risen, 1 / seconds) : undefined;
    peers.set(keyOf(peer), { counts, at, place: start + index, rates });
  }
  return {
    ...{ at, isWhole: from === 0 && reachedEnd, next, peers },
    firstReadAt: from === 0 ? at : before?.firstReadAt,
    endReadAt: reachedEnd ? at : before?.endReadAt,
    spans: before && round > 0 ? nextSpans(before, { at, next, peers }) : [],
  };
}

function keyOf({ address, port }: RxPeer): string {
  return `${address} ${port}`;
}

/**
 * For each peer that is new, when it was seen not to be there. The table keeps its order, so that was when one walk
 * read both of its neighbours. Anywhere else, a peer that looks new may have been counting for months.
 */
function whenAbsent(before: Walks, { found, reachedEnd }: Walk, from: number): (number | undefined)[] {
  const nearest = (peers: RxPeer[], atEdge: number | undefined): (number | undefined)[] => {
    let last = atEdge;
    return peers.map((peer) => (last = before.peers.get(keyOf(peer))?.at ?? last));
  };
  const behind = nearest(found.toReversed(), reachedEnd ? before.endReadAt : undefined).reverse();
  return nearest(found, from === 0 ? before.firstReadAt : undefined).map((at, index) =>
    at === behind[index] ? at : undefined,
  );
}

/** A peer's rates hold until the walks come round to its place again. */
function nextSpans(before: Walks, { at, next, peers }: Pick<Walks, 'at' | 'next' | 'peers'>): Span[] {
  const byAddress = new Map<string, Traffic>();
  for (const [key, { rates, place, at: readAt }] of peers) {
    if (rates && place + MOST_PEERS >= next && at - readAt <= LONGEST_GAP)
      add(byAddress, key.slice(0, key.indexOf(' ')), rates);
  }
  const span = { from: before.at, to: at, byAddress: new Map(busiest(byAddress).slice(0, 2 * MOST_CLIENTS)) };
  return [...before.spans.filter(({ from }) => at - from <= LONGEST_WINDOW), span].slice(-SPANS_KEPT);
}

/** Undefined until the second round has begun. */
export function ratesOf({ spans, at, isWhole }: Walks): ClientRates | undefined {
  const seconds = at - (spans[0]?.from ?? at);
  if (seconds <= 0) return undefined;
  const sums = new Map<string, Traffic>();
  for (const { from, to, byAddress } of spans) {
    for (const [address, rates] of byAddress) add(sums, address, times(rates, (to - from) / seconds));
  }
  const clients = busiest(sums)
    .map(([address, rates]) => ({ address, ...rates }))
    .filter((client) => loadOf(client) >= LEAST_LOAD);
  return { clients: clients.slice(0, MOST_CLIENTS), seconds, isWhole };
}

function times({ packetsSent, bytesSent, bytesReceived }: Traffic, factor: number): Traffic {
  return { packetsSent: factor * packetsSent, bytesSent: factor * bytesSent, bytesReceived: factor * bytesReceived };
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
