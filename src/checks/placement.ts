import type { VldbEntry } from '../afs/listvldb.js';
import type { PartitionSpace } from '../afs/partinfo.js';
import { type Cell, fileServers, type Server, serverName } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { entryName, isSamePlace } from '../cell/vldb-table.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { classifier } from '../policy/classify.js';
import type { Policy } from '../policy/policy.js';
import { siteRule } from './policy.js';
import { poolsOf } from './pools.js';

const MOST_MOVES = 10;

export interface Spot extends PartitionSpace {
  server: string;
  /** Absent until the partition has been listed. */
  committedBytes?: number;
}

export interface Limits {
  policy?: Policy;
  /** The part of a partition that may be in use afterwards. */
  fullAt: number;
}

/** A partition to make room on, and those of its volumes that are worth moving. */
export interface Source {
  server: Server;
  partition: string;
  volumes: KnownVolume[];
}

export interface Move {
  volume: KnownVolume;
  entry: VldbEntry;
  to: Spot;
}

const pools = new WeakMap<Spot, Spot[]>();

/** Every partition of the servers that serve. They are copies, from which a plan takes the room that it promises. */
export function spotsOf(cell: Cell): Spot[] {
  return fileServers(cell)
    .filter(({ up, serving }) => up.get('volserver') === true && up.get('fileserver') !== false && serving !== false)
    .flatMap(({ name, space, listings, availability }) => {
      const spots = [...space.values()].map(({ value }) => ({
        ...value,
        server: name,
        committedBytes: listings.get(value.partition)?.committedBytes,
      }));
      for (const pool of poolsOf(spots)) for (const spot of pool) pools.set(spot, pool);
      return spots.filter(({ partition }) => (availability.get(partition)?.value ?? 'available') === 'available');
    });
}

/** For each name, the spots that the policy allows. Names of the same classes share one list. */
export function allowedSpots(cell: Cell, policy: Policy | undefined, spots: Spot[], names: string[]): Spot[][] {
  if (!policy) return names.map(() => spots);
  const allows = siteRule(policy, cell);
  const lists = new Map<readonly number[], Spot[]>();
  return classifier(policy)(names.map(entryName)).map((matches) => {
    const list = lists.get(matches) ?? spots.filter((spot) => allows(matches, spot));
    lists.set(matches, list);
    return list;
  });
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

/** Few and small moves that free `bytes` on the partition, or as much of it as can be placed. */
export function planMoves(
  cell: Cell,
  from: Source,
  bytes: number,
  { policy, fullAt }: Limits,
  all = spotsOf(cell),
): Move[] {
  const isSource = ({ server, partition }: Spot): boolean =>
    server === from.server.name && partition === from.partition;
  // A move within a pool frees nothing.
  const spots = all.filter((spot) => !poolOf(spot).some(isSource));
  const movable = from.volumes
    .flatMap((volume) => {
      const entry = movableEntry(cell, from, volume);
      // A read-only clone beside it would keep its blocks where they are.
      return entry && !hasCloneBeside(entry) ? { volume, entry } : [];
    })
    .sort((a, b) => b.volume.usedBytes - a.volume.usedBytes);
  const lists = allowedSpots(
    cell,
    policy,
    spots,
    movable.map(({ volume }) => volume.name),
  );
  let candidates = movable.map((one, at) => ({ ...one, allowed: releasableSpots(cell, lists[at] ?? [], one.entry) }));
  const moves: Move[] = [];
  for (let left = bytes; left > 0 && moves.length < MOST_MOVES;) {
    const room = new Map(spots.map((spot) => [spot, roomOn(spot, fullAt)]));
    candidates = candidates.filter(({ volume, allowed }) =>
      allowed.some((spot) => (room.get(spot) ?? 0) > volume.usedBytes),
    );
    const chosen = candidates.findLast(({ volume }) => volume.usedBytes >= left) ?? candidates[0];
    const move = chosen && place(chosen, chosen.allowed, fullAt);
    if (!move) break;
    moves.push(move);
    candidates = candidates.filter((other) => other !== chosen);
    left -= move.volume.usedBytes;
  }
  return moves;
}

/** Takes room for the volume on the best of the spots, if any has it. */
export function place({ volume, entry }: Omit<Move, 'to'>, spots: Spot[], fullAt: number): Move | undefined {
  const [to] = rankSpots(spots, volume.usedBytes, fullAt);
  if (!to) return undefined;
  const move = { volume, entry, to: { ...to } };
  for (const spot of poolOf(to)) {
    // To the other datasets of a pool, it is the pool that shrinks.
    if (spot.sizeBytes !== move.to.sizeBytes) spot.sizeBytes -= volume.usedBytes;
    spot.freeBytes -= volume.usedBytes;
  }
  if (to.committedBytes !== undefined) to.committedBytes += volume.quotaBytes || volume.usedBytes;
  return move;
}

/** The volume's entry, if a current VLDB has it here and nothing is at work on it. */
export function movableEntry(
  cell: Cell,
  { server, partition }: Omit<Source, 'volumes'>,
  volume: KnownVolume,
): VldbEntry | undefined {
  const { id, kind, online, needsSalvage } = volume;
  if (kind !== 'rw' || !online || needsSalvage || server.listings.get(partition)?.unlisted.has(id)) return undefined;
  const entry = currentVldb(cell)?.value.find(id);
  const ids = [id, entry?.backupId, entry?.roId];
  if (server.transactions?.value.some(({ volumeId }) => volumeId !== undefined && ids.includes(volumeId)))
    return undefined;
  const isHere = entry?.sites.some(
    (site) => site.kind === 'rw' && site.partition === partition && cell.aliases.get(site.host) === server,
  );
  return isHere && entry?.lock === undefined && entry?.name === volume.name ? entry : undefined;
}

export function hasCloneBeside({ sites }: VldbEntry): boolean {
  return sites.some(
    (home) => home.kind === 'rw' && sites.some((site) => site.kind === 'ro' && isSamePlace(site, home)),
  );
}

function poolOf(spot: Spot): Spot[] {
  return pools.get(spot) ?? [spot];
}

/** What is written to one partition of a pool fills the others too. */
function roomOn(spot: Spot, fullAt: number): number {
  return Math.min(
    ...poolOf(spot).map(({ freeBytes, sizeBytes }) =>
      sizeBytes === spot.sizeBytes
        ? sizeBytes * fullAt - (sizeBytes - freeBytes)
        : sizeBytes - (sizeBytes - freeBytes) / fullAt,
    ),
  );
}
