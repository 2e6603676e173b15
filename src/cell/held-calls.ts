import { now } from '../clock.js';
import type { Server } from './cell.js';
import { Slot } from './slot.js';
import type { HeldCall } from '../afs/parsers/connection-tally.js';

/** A long transfer sends far more packets than this. */
const KEEP_ALIVES_A_SECOND = 1;

export interface HeldCalls {
  /** Each with the time of the first walk since it last moved. */
  calls: (HeldCall & { since: number })[];
  idleThreads?: number;
}

/** As the last walk of connections found them. */
export const heldCalls = new Slot<Server, HeldCalls>();

export function noteHeldCalls(server: Server, found: HeldCall[], at = now()): void {
  const earlier = heldCalls.reading(server);
  const before = new Map(earlier?.value.calls.map((one) => [one.call, one]));
  const calls = found.map((one) => {
    const last = before.get(one.call);
    const hasMoved = one.serial - (last?.serial ?? 0) > KEEP_ALIVES_A_SECOND * (at - (earlier?.at ?? at)) + 2;
    return { ...one, since: last && !hasMoved ? last.since : at };
  });
  heldCalls.set(server, { calls, idleThreads: idleThreadsOf(server) }, at);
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
