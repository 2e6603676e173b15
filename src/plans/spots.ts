// Where a volume may go: the partitions, the room on each, and what the policy and the volume's replicas allow.
import type { VldbEntry } from '../afs/parsers/listvldb.js';
import type { PartitionSpace } from '../afs/parsers/partinfo.js';
import { type Cell, fileServers, type Server, serverName } from '../cell/cell.js';
import { type Area, isWithin } from '../cell/draining.js';
import { entryName } from '../cell/vldb-table.js';
import { siteRule } from '../checks/policy.js';
import { poolsOf } from '../checks/pools.js';
import { classifier } from '../policy/classify.js';
import type { Policy } from '../policy/policy.js';

export interface Spot extends PartitionSpace {
  server: string;
  /** Absent until the partition has been listed. */
  committedBytes?: number;
}

const pools = new WeakMap<Spot, Spot[]>();

/** A server's partitions. They are copies, from which a plan takes the room that it promises. */
export function spotsOn({ name, space, listings }: Server): Spot[] {
  const spots = [...space.values()].map(({ value }) => ({
    ...value,
    server: name,
    committedBytes: listings.get(value.partition)?.committedBytes,
  }));
  poolsOf(spots).forEach(setPool);
  return spots;
}

export function setPool(pool: Spot[]): void {
  for (const spot of pool) pools.set(spot, pool);
}

/** The partitions that share this one's free space, itself included. */
export function poolOf(spot: Spot): Spot[] {
  return pools.get(spot) ?? [spot];
}

/** Its server answers and serves, and the partition is not lost. */
export function isSound({ up, serving, availability }: Server, partition: string): boolean {
  const serves = up.get('volserver') === true && up.get('fileserver') !== false && serving !== false;
  return serves && (availability.get(partition)?.value ?? 'available') === 'available';
}

/** Every partition that may take a volume. */
export function spotsOf(cell: Cell, draining: readonly Area[] = []): Spot[] {
  return fileServers(cell).flatMap((server) =>
    spotsOn(server).filter((spot) => isSound(server, spot.partition) && !isWithin(cell, draining, spot)),
  );
}

/** Gives, for each name, the spots that the policy allows. Names of the same classes share one list. */
export function allowance(cell: Cell, policy: Policy | undefined, spots: Spot[]): (names: string[]) => Spot[][] {
  if (!policy) return (names) => names.map(() => spots);
  const [allows, classify] = [siteRule(policy, cell), classifier(policy)];
  const lists = new Map<string, Spot[]>();
  return (names) =>
    classify(names.map(entryName)).map((matches) => {
      const key = matches.join();
      let list = lists.get(key);
      if (!list) lists.set(key, (list = spots.filter((spot) => allows(matches, spot))));
      return list;
    });
}

export function allowedSpots(cell: Cell, policy: Policy | undefined, spots: Spot[], names: string[]): Spot[][] {
  return allowance(cell, policy, spots)(names);
}

/** Not a server that has the volume's replica on another partition: every release would then fail. */
export function releasableSpots(cell: Cell, spots: Spot[], entry: VldbEntry | undefined): Spot[] {
  const replicas = (entry?.sites ?? []).flatMap(({ kind, host, partition }) =>
    kind === 'ro' ? { server: serverName(cell, host), partition } : [],
  );
  if (replicas.length === 0) return spots;
  return spots.filter(
    (spot) => !replicas.some(({ server, partition }) => server === spot.server && partition !== spot.partition),
  );
}

/** Those with room, best first: by free space, discounted by how much of the partition is promised to others. */
export function rankSpots(spots: Spot[], bytes: number, fullAt: number): Spot[] {
  const score = ({ freeBytes, sizeBytes, committedBytes = sizeBytes - freeBytes }: Spot): number =>
    (freeBytes - bytes) / (1 + committedBytes / sizeBytes);
  return spots.filter((spot) => roomOn(spot, fullAt) > bytes).sort((a, b) => score(b) - score(a));
}

/** What is written to one partition of a pool fills the others too. */
export function roomOn(spot: Spot, fullAt: number): number {
  let room = Infinity;
  for (const { freeBytes, sizeBytes } of poolOf(spot)) {
    const used = sizeBytes - freeBytes;
    room = Math.min(room, sizeBytes === spot.sizeBytes ? sizeBytes * fullAt - used : sizeBytes - used / fullAt);
  }
  return room;
}

/** Counts bytes as written to the spot, and quota as promised there. Negative amounts give them back. */
export function takeRoom(spot: Spot, bytes: number, committedBytes: number): void {
  const { sizeBytes } = spot;
  for (const one of poolOf(spot)) {
    // To the other datasets of a pool, it is the pool that shrinks.
    if (one.sizeBytes !== sizeBytes) one.sizeBytes -= bytes;
    one.freeBytes -= bytes;
  }
  if (spot.committedBytes !== undefined) spot.committedBytes += committedBytes;
}

export function fillOf({ sizeBytes, freeBytes }: Omit<PartitionSpace, 'partition'>): number {
  return sizeBytes > 0 ? 1 - freeBytes / sizeBytes : 1;
}
