// The range of fill that costs the fewest bytes to reach.
import type { Disk, Reach } from './model.js';

/** Shares of a disk's size. */
export interface Band {
  low: number;
  high: number;
  /** What must move at least, if volumes could be cut. */
  bytes: number;
}

const HALVINGS = 30;
/** Sizes change and a copy never takes exactly the same room, so a plan aims inside the tolerance, at this extra cost. */
const MARGIN = { mostWidth: 0.2, extraBytes: 0.05 };

/** The disks between which volumes can go, directly or by way of others. Each group is evened out by itself. */
export function groupsOf(disks: Disk[]): Disk[][] {
  const groups = new Map(disks.map((disk) => [disk, [disk]]));
  const join = (a: Disk, b: Disk): void => {
    const [kept = [], merged = []] = [groups.get(a), groups.get(b)];
    if (kept === merged) return;
    for (const disk of merged) groups.set(disk, kept);
    kept.push(...merged);
  };
  const seen = new Set<Reach>();
  for (const disk of disks) {
    for (const [reach, loads] of disk.stock) {
      const [first] = reach.keys();
      if (!first || loads.length === 0) continue;
      join(disk, first);
      if (!seen.has(reach)) for (const other of reach.keys()) join(first, other);
      seen.add(reach);
    }
  }
  return [...new Set(groups.values())];
}

export function bandFor(disks: Disk[], tolerance: number): Band {
  const cheapest = cheapestBand(disks);
  const most = cheapest(tolerance).bytes * (1 + MARGIN.extraBytes);
  let [narrow, wide] = [tolerance * (1 - MARGIN.mostWidth), tolerance];
  for (let round = 0; round < HALVINGS / 3; round++) {
    const width = (narrow + wide) / 2;
    if (cheapest(width).bytes <= most) wide = width;
    else narrow = width;
  }
  return cheapest(wide);
}

/** As a band rises, less must leave the disks above it and more must reach those below. It is cheapest where they meet. */
function cheapestBand(disks: Disk[]): (width: number) => Band {
  const byReach = new Map<Reach, number>();
  const movable = disks.map(({ stock }) => {
    let all = 0;
    for (const [reach, loads] of stock) {
      const bytes = loads.reduce((sum, load) => sum + load.bytes, 0);
      byReach.set(reach, (byReach.get(reach) ?? 0) + bytes);
      all += bytes;
    }
    return all;
  });
  const receivable = disks.map((disk, at) => {
    const allowed = [...byReach].reduce((sum, [reach, bytes]) => sum + (reach.has(disk) ? bytes : 0), 0);
    return Math.min(allowed - (movable[at] ?? 0), disk.ceiling - disk.used);
  });
  const sumOf = (amount: (disk: Disk) => number, limits: number[]): number =>
    disks.reduce((sum, disk, at) => sum + Math.max(0, Math.min(amount(disk), limits[at] ?? 0)), 0);
  const excess = (high: number): number => sumOf(({ used, size }) => used - high * size, movable);
  const lack = (low: number): number => sumOf(({ used, size }) => low * size - used, receivable);
  return (width) => {
    let [below, above] = [-width, 1];
    for (let round = 0; round < HALVINGS; round++) {
      const low = (below + above) / 2;
      if (excess(low + width) > lack(low)) below = low;
      else above = low;
    }
    return { low: above, high: above + width, bytes: lack(above) };
  };
}
