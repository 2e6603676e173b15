// Evens out today's accesses between servers. It is a server's threads that users wait for, not a partition's.
import type { Server } from '../../cell/cell.js';
import { batchesOf, type Sliced } from '../../sliced.js';
import { isNewcomer } from '../movable.js';
import { type Load, type Model, type Permit, shareOf } from './model.js';

/** Two servers are even if they differ by no more than this share of the busier one's accesses, or by this count. */
const TOLERANCE = { share: 0.2, count: 20 };
/** A volume with less than this share of its server's accesses is not worth a move. */
const LEAST_SHARE = 0.0002;
/** Every move has a cost of its own, which is counted as so many bytes. */
const BYTES_OF_A_MOVE = 16 * 2 ** 20;

/** A move restarts a volume's count, so for up to a day its new server looks quieter than it is. */
export function* hasNewcomers({ listings }: Server, wall: number): Sliced<boolean> {
  for (const { volumes } of listings.values()) {
    for (const batch of batchesOf(volumes)) {
      if (batch.some((volume) => isNewcomer(volume, wall))) return true;
      yield;
    }
  }
  return false;
}

export function areEven(busier: number, quieter: number): boolean {
  return busier - quieter <= Math.max(TOLERANCE.count, busier * TOLERANCE.share);
}

/** Says whether it has shifted anything. */
export function* evenAccesses(model: Model, servers: string[]): Sliced<boolean> {
  const mark = model.shifts.length;
  const countOf = (server: string): number => model.accesses.get(server) ?? 0;
  const disksOf = new Map(servers.map((server) => [server, model.disks.filter((disk) => disk.server === server)]));
  const candidates = new Map<string, Load[]>();
  for (const [server, disks] of disksOf) {
    const least = Math.max(1, countOf(server) * LEAST_SHARE);
    const busy = disks.flatMap(({ stock }) =>
      [...stock.values()].flatMap((all) => all.filter(({ accesses }) => accesses >= least)),
    );
    const worth = ({ accesses, bytes }: Load): number => accesses / (bytes + BYTES_OF_A_MOVE);
    candidates.set(
      server,
      busy.sort((a, b) => worth(b) - worth(a)),
    );
    yield;
  }

  const relieve = (from: string, to: string): boolean => {
    const gap = countOf(from) - countOf(to);
    const targets = (disksOf.get(to) ?? []).toSorted((a, b) => shareOf(a) - shareOf(b));
    const loads = candidates.get(from) ?? [];
    // Beyond half of the gap the two servers change places, which is worth it only if nothing smaller can go.
    for (const most of [0.5 * gap, 0.75 * gap]) {
      for (const [at, load] of loads.entries()) {
        const disk = load.accesses <= most ? targets.find((one) => model.mayShift(load, one)) : undefined;
        if (!disk) continue;
        model.shift(load, disk);
        loads.splice(at, 1);
        return true;
      }
    }
    return false;
  };

  for (const givers = new Set(servers); givers.size > 0;) {
    const byCount = servers.toSorted((a, b) => countOf(a) - countOf(b));
    const from = byCount.findLast((server) => givers.has(server)) ?? '';
    if (!byCount.some((to) => !areEven(countOf(from), countOf(to)) && relieve(from, to))) givers.delete(from);
    yield;
  }
  return model.shifts.length > mark;
}

/** What evens out fill must not make accesses uneven again. The next round makes up for the drift of quiet volumes. */
export function keepsAccessesEven(model: Model, servers: string[]): Permit {
  const counts = servers.map((server) => model.accesses.get(server) ?? 0);
  const most = Math.max(...counts);
  const least = Math.min(...counts, most - Math.max(TOLERANCE.count, most * TOLERANCE.share));
  const judged = new Set(servers);
  return ({ accesses, disk: { server: from } }, { server: to }) =>
    accesses <= most * LEAST_SHARE ||
    from === to ||
    ((!judged.has(to) || (model.accesses.get(to) ?? 0) + accesses <= most) &&
      (!judged.has(from) || (model.accesses.get(from) ?? 0) - accesses >= least));
}
