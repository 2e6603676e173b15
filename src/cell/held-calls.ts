import { now } from '../clock.js';
import type { Server } from './cell.js';
import { Slot } from './slot.js';
import { type HeldCall, MOST_HELD } from '../afs/parsers/connection-tally.js';

/** A long transfer sends far more packets than this. */
const KEEP_ALIVES_A_SECOND = 1;
/**
 * In intervals of the probe. A call hangs once it has stood still this long. A client that is slow or has vanished makes
 * others wait for a while, so the time is longer if such clients could be the reason.
 */
export const HANGS_AFTER = { usually: 1, besideSlowClients: 2.5 };
/** In intervals of the probe. After a spell of hung calls, walks look this long for the next. */
const RELAPSE_WITHIN = 9;

/** `since` is the time of the first walk since it last moved, and `seenAt` that of the last walk that met it. */
type Followed = HeldCall & { since: number; seenAt: number };

export interface HeldCalls {
  calls: Followed[];
  isWhole: boolean;
  /** The earlier calls that a walk that was cut off did not get to. They keep their age, and no more. */
  unreached: Followed[];
  idleThreads?: number;
  /** How many calls waited for a client. */
  waitingForClients: number;
  /** When the walk before this one was. */
  previousAt?: number;
}

/** As the last walk of connections found them. */
export const heldCalls = new Slot<Server, HeldCalls>();

/** When a walk last showed that calls of several clients hung. */
const lastHang = new Slot<Server, true>();

export function noteHeldCalls(
  server: Server,
  found: HeldCall[],
  { at = now(), isWhole = true, waitingForClients = 0 } = {},
): void {
  const { value: earlier, at: previousAt } = heldCalls.reading(server) ?? {};
  const before = new Map([...(earlier?.calls ?? []), ...(earlier?.unreached ?? [])].map((one) => [one.call, one]));
  const calls = found.map((one) => {
    const last = before.get(one.call);
    before.delete(one.call);
    const isStill = last && one.serial - last.serial <= KEEP_ALIVES_A_SECOND * (at - last.seenAt) + 2;
    return { ...one, since: isStill ? last.since : at, seenAt: at };
  });
  const unreached = isWhole ? [] : [...before.values()].slice(0, MOST_HELD);
  heldCalls.set(
    server,
    { calls, isWhole, unreached, idleThreads: idleThreadsOf(server), waitingForClients, previousAt },
    at,
  );
}

/** The clients whose calls hung at the last walk, unless threads have come free since. */
export function clientsThatHang(server: Server, interval: number): string[] {
  const clients = clientsHeldFor(server, HANGS_AFTER.usually * interval);
  const areUnexplained = clients.length - (heldCalls.get(server)?.waitingForClients ?? 0) > 1;
  return areUnexplained ? clients : clientsHeldFor(server, HANGS_AFTER.besideSlowClients * interval);
}

/**
 * A call must be met twice to be seen to hang, and a short spell can fall between two regular walks. So the next walk
 * comes sooner if the last one met calls of several clients for the first time, or if a spell has just ended.
 */
export function needsQuickWalk(server: Server, interval: number): boolean {
  const { value, at = -Infinity } = heldCalls.reading(server) ?? {};
  if (clientsThatHang(server, interval).length > 1) {
    lastHang.set(server, true, at);
    return false;
  }
  if (now() - at < HANGS_AFTER.usually * interval) return false;
  const wasQuick = at - (value?.previousAt ?? -Infinity) < HANGS_AFTER.besideSlowClients * interval;
  const hasJustHung = now() - (lastHang.reading(server)?.at ?? -Infinity) < RELAPSE_WITHIN * interval;
  return hasJustHung || (!wasQuick && clientsHeldFor(server, 0).length > 1);
}

function clientsHeldFor(server: Server, seconds: number): string[] {
  const { value, at = 0 } = heldCalls.reading(server) ?? {};
  if (!value || (idleThreadsOf(server) ?? 0) > (value.idleThreads ?? Infinity) + 1) return [];
  return [...new Set(value.calls.filter(({ since }) => at - since >= seconds).map(({ address }) => address))];
}

function idleThreadsOf({ queues }: Server): number | undefined {
  return queues.get('fileserver')?.value.idleThreads;
}
