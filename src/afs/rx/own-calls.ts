/** Tells the exporter's own calls from users', so that it never reports a queue that it has made itself. */
import { randomInt } from 'node:crypto';
import { networkInterfaces } from 'node:os';

/**
 * A file server keeps a host entry for each address and port that calls it. A process that takes the first free one
 * of these ports therefore gets the entry of the one before it, and `check` from cron leaves no trail.
 */
export const SOURCE_PORTS = Array.from({ length: 8 }, (_, at) => 17_000 + at);

/**
 * The upper half of every exporter's epoch. A real client's epoch is the time of its start, or has the highest bit set,
 * and this is a day in 1975. So it marks the connections of any exporter, from any port and through any NAT.
 */
const EPOCH_MARK = 0x0af5;
const MOST_CALLS_FOR_A_SERVICE = 16;

export interface Peer {
  address: string;
  port: number;
}

export interface OwnCall {
  /**
   * A poll that runs is taken to wait, since it would otherwise have ended. A listing starts only while nothing waits,
   * and is taken to have a thread. A tool that was given up has left a call behind.
   */
  tool?: 'poll' | 'listing' | 'given up';
  /** The service's counts when they were first read with this call in its queue. */
  firstSeen?: Counts;
}

/** A tool has a port and an epoch of its own, so a walk of connections must be told of its calls. */
export interface ToolCalls {
  waiting: number;
  listing: number;
}

export interface OwnCalls {
  /** How many of the calls that wait came from this process's sockets. */
  bySockets: number;
  tools: ToolCalls;
}

interface Counts {
  calls: number;
  callsWaiting: number;
}

/** The calls of all this process's sockets and tools that may be waiting for a thread, by service. */
const queued = new Map<string, Set<OwnCall>>();

export function newEpoch(): number {
  return EPOCH_MARK * 2 ** 16 + randomInt(2 ** 16);
}

export function isOwnEpoch(epoch: number): boolean {
  return epoch >>> 16 === EPOCH_MARK;
}

export function ownAddresses(): string[] {
  try {
    const addresses = Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address));
    return addresses.filter((address) => !address.includes(':')).sort();
  } catch {
    // A sandbox may forbid the question.
    return [];
  }
}

export function noteQueued(peer: Peer, call: OwnCall): void {
  const calls = queued.get(keyOf(peer)) ?? new Set();
  queued.set(keyOf(peer), calls.add(call));
  for (const oldest of calls) if (calls.size > MOST_CALLS_FOR_A_SERVICE) calls.delete(oldest);
}

/** Says whether the call was still thought to be waiting. */
export function noteUnqueued(peer: Peer, call: OwnCall): boolean {
  const calls = queued.get(keyOf(peer));
  const wasQueued = calls?.delete(call) ?? false;
  if (calls?.size === 0) queued.delete(keyOf(peer));
  return wasQueued;
}

/**
 * Takes in what a service has just counted. Nothing tells when a call that was given up gets its thread, so it is
 * forgotten once the service has taken as many calls as were waiting with it.
 */
export function noteCounts(peer: Peer, { calls, callsWaiting }: Counts): void {
  for (const call of queued.get(keyOf(peer)) ?? []) {
    if (call.tool === 'poll' || call.tool === 'listing') continue;
    call.firstSeen ??= { calls, callsWaiting };
    // After a restart the count is lower. The difference then wraps round, so the call counts as served, which is right.
    const taken = (calls - call.firstSeen.calls) >>> 0;
    if (callsWaiting === 0 || taken >= call.firstSeen.callsWaiting) noteUnqueued(peer, call);
  }
}

export function ownCallsAt(peer: Peer): OwnCalls {
  const count = (tool: OwnCall['tool']): number =>
    [...(queued.get(keyOf(peer)) ?? [])].filter((call) => call.tool === tool).length;
  return {
    bySockets: count(undefined),
    tools: { waiting: count('poll') + count('given up'), listing: count('listing') },
  };
}

function keyOf({ address, port }: Peer): string {
  return `${address}:${port}`;
}
