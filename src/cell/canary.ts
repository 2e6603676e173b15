import type { Volume } from '../afs/parsers/volume.js';
import { MINUTE, now } from '../clock.js';
import { type LocatedPattern, matcherOf } from '../text/bounded-match.js';
import type { Cell, Server } from './cell.js';
import { type Area, isWithin } from './draining.js';
import { Slot } from './slot.js';

export const CANARY_OPERATIONS = ['write', 'read', 'create'] as const;

export type CanaryOperation = (typeof CANARY_OPERATIONS)[number];

/** An `error` with no `code` means that no answer came in time. */
export interface CanaryResult {
  seconds: number;
  error?: string;
  code?: number;
}

/** What happened when the exporter last used a canary volume. */
export interface CanaryReading {
  volume: string;
  id: number;
  partition: string;
  at: number;
  /** Absent for an operation that was not tried. */
  operations: Partial<Record<CanaryOperation, CanaryResult>>;
  /** The canary is missing, over quota or closed to us: a fault of the set-up. Then no operation counts as failed. */
  setupFault?: string;
  /** Why nothing is known, though nothing is wrong with the canary: an administrator is at work on it, for example. */
  untried?: string;
}

/** Where the VLDB has a canary's read/write site. */
export interface CanarySite {
  volume: string;
  id: number;
  host: string;
  partition: string;
}

/** What `canary_volumes` selects from the VLDB. */
export interface CanarySelection {
  /** By name. */
  sites: Map<string, CanarySite>;
  /** The patterns that match no volume, and those that are ignored because they match too many. */
  unmatched: string[];
  tooWide: string[];
}

export const MOST_CANARIES_A_PARTITION = 8;
/** A larger volume may hold somebody's files, and is never written to. */
export const MOST_CANARY_BYTES = 2 ** 20;

export const canaryReadings = new Slot<Server, CanaryReading[]>();
export const canarySelection = new Slot<Cell, CanarySelection>();

/**
 * If a change has put a canary out of service, its headers cannot be written either. The next call for it would make the
 * file server attach it again, and OpenAFS aborts when that fails. So for this long no collector asks for it.
 */
const REST = 5 * MINUTE;
const rests = new Slot<Server, { id: number; refusal: number; until: number }[]>();

export function restCanary(server: Server, id: number, refusal: number): void {
  const others = (rests.get(server) ?? []).filter(({ until }) => now() < until);
  rests.set(server, [...others, { id, refusal, until: now() + REST }]);
}

/** The code that the server refused a resting canary with. Undefined for any volume that may be asked for. */
export function refusalAtRest(server: Server, id: number): number | undefined {
  return rests.get(server)?.find((one) => one.id === id && now() < one.until)?.refusal;
}

/** The latest reading of each canary on the server. */
export function canariesOf(server: Server): CanaryReading[] {
  return canaryReadings.get(server) ?? [];
}

export function failedOperations({ operations }: CanaryReading): CanaryOperation[] {
  return CANARY_OPERATIONS.filter((operation) => operations[operation]?.error !== undefined);
}

export function canarySitesOn(cell: Cell, server: Server): CanarySite[] {
  return [...(canarySelection.get(cell)?.sites.values() ?? [])].filter(({ host }) => cell.aliases.get(host) === server);
}

/** None while it is not known where the canaries are. A partition that is draining needs none. */
export function partitionsWithoutCanary(cell: Cell, server: Server, draining: readonly Area[] = []): string[] {
  if (!canarySelection.get(cell)) return [];
  const covered = new Set(canarySitesOn(cell, server).map(({ partition }) => partition));
  return [...server.space.keys()].filter(
    (partition) => !covered.has(partition) && !isWithin(cell, draining, { server: server.name, partition }),
  );
}

/**
 * A canary has no users. Its accesses are an exporter's, and would make it a hot volume to every other exporter and to
 * `check`, which cannot count them.
 */
export function leaveOutCanaryAccesses(volumes: Volume[], cell: Cell, patterns: LocatedPattern[]): void {
  const trusted = patterns.filter(({ source = '' }) => !canarySelection.get(cell)?.tooWide.includes(source));
  if (trusted.length === 0) return;
  const small = volumes.filter(
    ({ kind, accessesToday, usedBytes }) => kind === 'rw' && accessesToday && usedBytes <= MOST_CANARY_BYTES,
  );
  const matches = matcherOf(trusted)(small.map(({ name }) => name));
  for (const [at, volume] of small.entries()) if (matches[at]?.length) volume.accessesToday = 0;
}
