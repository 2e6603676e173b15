/** What a file server's counters say of its users' calls over the last minute. */
import type { FileServerStats } from '../afs/parsers/xstat.js';
import { now } from '../clock.js';
import type { Reading, Server } from './cell.js';
import { Slot } from './slot.js';

/** `read` and `write` are transfers that had begun, so they leave out every call that an ACL refused. */
export const CALL_KINDS = ['read', 'write', 'create', 'lookup', 'store'] as const;

export type CallKind = (typeof CALL_KINDS)[number];

export interface Counts {
  calls: number;
  succeeded: number;
}

/** Since the file server started, less the exporter's own calls. */
export interface CallCounts {
  startedAt: number;
  kinds: Record<CallKind, Counts>;
  /** As the server gave them. */
  stats: FileServerStats;
}

export interface Outcomes {
  calls: number;
  /** They ended in an error, or have not ended. */
  failed: number;
}

/** The readings that cover the window, oldest first. */
export const callCounts = new Slot<Server, Reading<CallCounts>[]>();

/** When the last few restarts of the file server were noticed. */
export const restarts = new Slot<Server, number[]>();
const RESTARTS_KEPT = 10;
/** This many restarts within so many intervals of the probe, and the latest no longer ago than that. */
const RESTARTING = { times: 3, within: 18, latest: 5 };

/** In intervals of the probe. */
export const CALLS_WINDOW = 6;

const OPERATIONS = {
  create: ['CreateFile', 'MakeDir', 'Symlink', 'Rename'],
  lookup: ['FetchStatus', 'BulkStatus', 'FetchData'],
  store: ['StoreData', 'StoreStatus', 'RemoveFile', 'RemoveDir'],
};
const NONE: Counts = { calls: 0, succeeded: 0 };

export function usersCounts(stats: FileServerStats, own: ReadonlyMap<string, Counts>): CallCounts {
  const less = (all: Counts, name: string): Counts => add(all, own.get(name) ?? NONE, -1);
  const sum = (names: string[]): Counts =>
    names.reduce((total, name) => add(total, less(stats.operations.get(name) ?? NONE, name)), NONE);
  return {
    startedAt: stats.startedAt,
    stats,
    kinds: {
      read: less(stats.transfers.fetch, 'FetchData'),
      write: less(stats.transfers.store, 'StoreData'),
      create: sum(OPERATIONS.create),
      lookup: sum(OPERATIONS.lookup),
      store: sum(OPERATIONS.store),
    },
  };
}

/** Keeps one reading from before the window, so that there is a span to judge however seldom they come. */
export function noteCallCounts(server: Server, reading: Reading<CallCounts>, windowSeconds: number): void {
  const before = (callCounts.get(server) ?? []).filter(({ value }) => value.startedAt === reading.value.startedAt);
  if (before.length === 0 && callCounts.get(server))
    restarts.set(server, [...(restarts.get(server) ?? []), reading.at].slice(-RESTARTS_KEPT));
  const first = before.findLastIndex(({ at }) => at <= reading.at - windowSeconds);
  callCounts.set(server, [...before.slice(Math.max(0, first)), reading], reading.at);
}

/** Over the window, or over its last seconds. Undefined until there are two readings. */
export function outcomesOf(server: Server, kind: CallKind, seconds = Infinity): Outcomes | undefined {
  const readings = callCounts.get(server) ?? [];
  const last = readings.at(-1);
  const first = readings.findLast(({ at }) => last && at <= last.at - seconds) ?? readings[0];
  if (!first || !last || first === last) return undefined;
  const rise = add(last.value.kinds[kind], first.value.kinds[kind], -1);
  // The counters are 32 bits wide. One of our own calls may be counted here a moment before or after the server does.
  const [calls, succeeded] = [Math.max(0, rise.calls | 0), Math.max(0, rise.succeeded | 0)];
  return { calls, failed: Math.max(0, calls - succeeded) };
}

/** It serves between its starts, so most probes pass, while its clients wait a minute after each. */
export function keepsRestarting(server: Server, interval: number): boolean {
  const ago = (restarts.get(server) ?? []).map((at) => (now() - at) / interval);
  return (
    ago.filter((one) => one < RESTARTING.within).length >= RESTARTING.times && Math.min(...ago) < RESTARTING.latest
  );
}

/** The same readings, as the server gave them. */
export function latestStats(server: Server): Reading<FileServerStats>[] {
  return (callCounts.get(server) ?? []).map(({ value, at }) => ({ value: value.stats, at }));
}

/** How many seconds the readings cover. */
export function countedFor(server: Server): number {
  const readings = callCounts.get(server) ?? [];
  return (readings.at(-1)?.at ?? 0) - (readings[0]?.at ?? 0);
}

function add(one: Counts, other: Counts, sign = 1): Counts {
  return { calls: one.calls + sign * other.calls, succeeded: one.succeeded + sign * other.succeeded };
}
