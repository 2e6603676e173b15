import { now } from '../clock.js';
import type { Server } from './cell.js';
import { Slot } from './slot.js';

/** A user's call that has a thread of the file server, and is not waiting for its client. */
export interface HeldCall {
  address: string;
  /** The same in every walk for as long as the call lasts. */
  call: string;
}

/** Those that the last walk of connections found, each with the time of the first walk that found it. */
export const heldCalls = new Slot<Server, (HeldCall & { since: number })[]>();

export function noteHeldCalls(server: Server, found: HeldCall[], at = now()): void {
  const before = new Map(heldCalls.get(server)?.map(({ call, since }) => [call, since]));
  const held = found.map((one) => ({ ...one, since: before.get(one.call) ?? at }));
  heldCalls.set(server, held, at);
}

/** The clients that had a call held for this many seconds when the last walk was made. */
export function clientsThatHang(server: Server, seconds: number): string[] {
  const { value: held = [], at = 0 } = heldCalls.reading(server) ?? {};
  return [...new Set(held.filter(({ since }) => at - since >= seconds).map(({ address }) => address))];
}
