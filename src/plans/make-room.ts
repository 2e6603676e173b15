// The few moves that a diagnosis offers.
import type { VldbEntry } from '../afs/parsers/listvldb.js';
import type { Cell } from '../cell/cell.js';
import type { KnownVolume } from '../cell/volume-table.js';
import type { Policy } from '../policy/policy.js';
import { bytesPromised, hasCloneBeside, movableEntry, type Origin } from './movable.js';
import { allowedSpots, poolOf, rankSpots, releasableSpots, roomOn, type Spot, spotsOf, takeRoom } from './spots.js';

const MOST_MOVES = 10;

export interface Limits {
  policy?: Policy;
  /** The part of a partition that may be in use afterwards. */
  fullAt: number;
}

/** A partition to make room on, and those of its volumes that are worth moving. */
export interface Source extends Origin {
  volumes: KnownVolume[];
}

export interface Move {
  volume: KnownVolume;
  entry: VldbEntry;
  to: Spot;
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
  takeRoom(to, volume.usedBytes, bytesPromised(volume));
  return move;
}
