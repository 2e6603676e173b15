import { now } from '../clock.js';
import type { Server } from './cell.js';
import { Slot } from './slot.js';
import { type HeldCall, MOST_HELD } from '../afs/parsers/connection-tally.js';

/** A long transfer sends far more packets than this. */
const KEEP_ALIVES_A_SECOND = 1;

/** `since` is the time of the first walk since it last moved, and `seenAt` that of the last walk that met it. */
type Followed = HeldCall & { since: number; seenAt: number };

export interface HeldCalls {
  calls: Followed[];
  isWhole: boolean;
  /** The earlier calls that a walk that was cut off did not get to. They keep their age, and no more. */
  unreached: Followed[];
  idleThreads?: number;
}

/** As the last walk of connections found them. */
export const heldCalls = new Slot<Server, HeldCalls>();

export function noteHeldCalls(server: Server, found: HeldCall[], { at = now(), isWhole = true } = {}): void {
  const earlier = heldCalls.get(server);
  const before = new Map([...(earlier?.calls ?? []), ...(earlier?.unreached ?? [])].map((one) => [one.call, one]));
  const calls = found.map((one) => {
    const last = before.get(one.call);
    before.delete(one.call);
    const isStill = last && one.serial - last.serial <= KEEP_ALIVES_A_SECOND * (at - last.seenAt) + 2;
    return { ...one, since: isStill ? last.since : at, seenAt: at };
  });
  const unreached = isWhole ? [] : [...before.values()].slice(0, MOST_HELD);
  heldCalls.set(server, { calls, isWhole, unreached, idleThreads: idleThreadsOf(server) }, at);
}

/** The clients that had a call held for this many seconds at the last walk, unless threads have come free since. */
export function clientsThatHang(server: Server, seconds: number): string[] {
  const { value, at = 0 } = heldCalls.reading(server) ?? {};
  if (!value || (idleThreadsOf(server) ?? 0) > (value.idleThreads ?? Infinity) + 1) return [];
  return [...new Set(value.calls.filter(({ since }) => at - since >= seconds).map(({ address }) => address))];
}

function idleThreadsOf({ queues }: Server): number | undefined {
  return queues.get('fileserver')?.value.idleThreads;
}
