// The cell as balancing sees it: disks, and loads that can be shifted between them and shifted back.
import type { VolumeKind } from '../../afs/parsers/volume.js';
import type { Spot } from '../spots.js';

/** A partition, or the partitions of one pool, between which a move frees nothing. */
export interface Disk {
  server: string;
  size: number;
  used: number;
  /** It takes no volume that would bring `used` to this. */
  ceiling: number;
  /** What may still be promised on it as quota. */
  credit: number;
  /** Its loads by where they may go, each list from the smallest up. */
  stock: Map<Reach, Load[]>;
  /** A volume has moved to it in the last day. */
  hasNewcomer?: boolean;
}

/** The disks that the policy allows for some volumes, and the partition that they take on each. */
export type Reach = ReadonlyMap<Disk, Spot>;

/** A volume with its clones, or a replica. */
export interface Load {
  id: number;
  kind: VolumeKind;
  bytes: number;
  promised: number;
  accesses: number;
  reach: Reach;
  from: Spot;
  origin: Disk;
  disk: Disk;
  /** Absent unless its entry has replicas. */
  family?: Family;
  /** It stays where it is for now. */
  isPinned: boolean;
}

/** The sites of one entry. No load goes to a server where another of them is or was, so the steps work in any order. */
export interface Family {
  servers: string[];
  loads: Load[];
  /** One of them has just moved, so all stay. A second plan would otherwise use the server that it has left. */
  isResting?: boolean;
}

export interface Shift {
  load: Load;
  from: Disk;
}

export type Permit = (load: Load, to: Disk) => boolean;

export class Model {
  /** Every shift so far, in order. */
  readonly shifts: Shift[] = [];
  /** The bytes of the loads that are not where they began. */
  moved = 0;

  constructor(
    readonly disks: Disk[],
    /** Today's accesses, by server. */
    readonly accesses: Map<string, number>,
    readonly maxBytes: number,
  ) {}

  mayShift(load: Load, to: Disk): boolean {
    return to.used + load.bytes < to.ceiling && this.mayEndOn(load, to);
  }

  /** It may go there once other loads have made room. */
  mayEndOn(load: Load, to: Disk): boolean {
    const { bytes, disk, origin, family } = load;
    if (load.isPinned || family?.isResting || to === disk) return false;
    if (to === origin) return true;
    if (!load.reach.has(to) || load.promised > to.credit) return false;
    if (disk === origin && this.moved + bytes > this.maxBytes) return false;
    return (
      !family ||
      !(family.servers.includes(to.server) || family.loads.some((one) => one !== load && one.disk.server === to.server))
    );
  }

  shift(load: Load, to: Disk): void {
    this.shifts.push({ load, from: load.disk });
    this.#put(load, to);
  }

  /** Takes back all shifts but the first `count`. */
  rewind(count: number): void {
    for (const { load, from } of this.shifts.splice(count).reverse()) this.#put(load, from);
  }

  /** The loads that end elsewhere, in the order of their last shifts. */
  displaced(): Load[] {
    const loads = new Set(this.shifts.map(({ load }) => load).reverse());
    return [...loads].filter(({ disk, origin }) => disk !== origin).reverse();
  }

  /** Whether each load can go straight to where it ends. Two that each wait for the other's room cannot. */
  canBeOrdered(): boolean {
    const loads = this.displaced();
    const used = new Map(this.disks.map((disk) => [disk, disk.used]));
    const carry = (bytes: number, from: Disk, to: Disk): void =>
      void used.set(from, (used.get(from) ?? 0) - bytes).set(to, (used.get(to) ?? 0) + bytes);
    for (const { bytes, disk, origin } of loads) carry(bytes, disk, origin);
    let waiting = loads;
    for (let count = Infinity; waiting.length < count;) {
      count = waiting.length;
      waiting = waiting.filter(({ bytes, disk, origin }) => {
        const mustWait = (used.get(disk) ?? 0) + bytes >= disk.ceiling;
        if (!mustWait) carry(bytes, origin, disk);
        return mustWait;
      });
    }
    return waiting.length === 0;
  }

  #put(load: Load, to: Disk): void {
    const { bytes, promised, disk: from, origin, reach } = load;
    const [left, joined] = [stockOf(from, reach), stockOf(to, reach)];
    left.splice(left.lastIndexOf(load, firstAbove(left, bytes) - 1), 1);
    joined.splice(firstAbove(joined, bytes), 0, load);
    [from.used, to.used] = [from.used - bytes, to.used + bytes];
    [from.credit, to.credit] = [from.credit + promised, to.credit - promised];
    this.accesses.set(from.server, (this.accesses.get(from.server) ?? 0) - load.accesses);
    this.accesses.set(to.server, (this.accesses.get(to.server) ?? 0) + load.accesses);
    this.moved += (Number(from === origin) - Number(to === origin)) * bytes;
    load.disk = to;
  }
}

export function stockOf({ stock }: Disk, reach: Reach): Load[] {
  let loads = stock.get(reach);
  if (!loads) stock.set(reach, (loads = []));
  return loads;
}

/** The index of the first load that is larger. */
export function firstAbove(loads: Load[], bytes: number): number {
  let [low, high] = [0, loads.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((loads[middle]?.bytes ?? 0) > bytes) high = middle;
    else low = middle + 1;
  }
  return low;
}

export function shareOf({ used, size }: Disk): number {
  return used / size;
}

/** From the emptiest to the fullest, as a share. */
export function spreadOf(disks: Disk[]): number {
  const shares = disks.map(shareOf);
  return disks.length > 0 ? Math.max(...shares) - Math.min(...shares) : 0;
}
