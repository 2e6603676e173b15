// Brings disks into a band of fill, one shift at a time. With small loads, that moves almost the fewest bytes.
import type { Sliced } from '../../sliced.js';
import type { Band } from './band.js';
import { type Disk, firstAbove, type Load, type Model, type Permit, shareOf, spreadOf } from './model.js';

/** So many loads of one list are looked at for one that may go, before the list is given up. */
const MOST_REFUSED = 200;

export class Leveller {
  /** Half of the way from the band's width to the tolerance is near enough. */
  readonly #goal: number;

  constructor(
    private readonly model: Model,
    private readonly disks: Disk[],
    private readonly tolerance: number,
    private readonly band: Band,
    private readonly permits: Permit,
  ) {
    this.#goal = (tolerance + this.band.high - this.band.low) / 2;
  }

  isEven(): boolean {
    return spreadOf(this.disks) <= this.tolerance;
  }

  /** How far the disks are from the band, in all. */
  distance(): number {
    return this.disks.reduce((sum, disk) => sum + this.#outside(disk), 0);
  }

  /** Helps the disk that is furthest from the band, again and again, until none can be helped. */
  *settle(): Sliced<void> {
    const byFill = [...this.disks];
    const nearEnough = (this.#goal - (this.band.high - this.band.low)) / 2;
    const stuck = new Set<Disk>();
    for (let hasMoved = false; ;) {
      yield;
      byFill.sort((a, b) => shareOf(a) - shareOf(b));
      if (spreadOf([byFill[0], byFill.at(-1)].filter((disk) => disk !== undefined)) <= this.#goal) return;
      const [worst] = [byFill.find((disk) => !stuck.has(disk)), byFill.findLast((disk) => !stuck.has(disk))]
        .filter((disk): disk is Disk => disk !== undefined && this.#outside(disk) > nearEnough)
        .sort((a, b) => this.#outside(b) - this.#outside(a));
      if (worst && this.#help(worst, byFill)) hasMoved = true;
      else if (worst) stuck.add(worst);
      else if (!hasMoved) return;
      else {
        // The moves since may have opened a way for a disk that had none.
        stuck.clear();
        hasMoved = false;
      }
    }
  }

  /** A large volume that had to go in the end may have made the earlier moves of small ones needless. */
  takeBackNeedless(mark: number): void {
    const { model, disks } = this;
    const shares = disks.map(shareOf);
    const [least, most] = [Math.min(...shares), Math.max(...shares)];
    const slack = Math.max(0, this.#goal - (most - least)) / 2;
    const { low, high } = this.isEven() ? { low: least - slack, high: most + slack } : this.band;
    const loads = [...new Set(model.shifts.slice(mark).map(({ load }) => load))].sort((a, b) => b.bytes - a.bytes);
    for (const load of loads) {
      const { bytes, disk, origin } = load;
      const staysInside = disk.used - bytes >= low * disk.size && origin.used + bytes <= high * origin.size;
      if (staysInside && this.#may(load, origin)) model.shift(load, origin);
    }
  }

  /** Makes one shift to or from the disk, if any does good. */
  #help(disk: Disk, byFill: Disk[]): boolean {
    const isGiver = this.#excess(disk) > 0;
    const { low, high } = this.band;
    const partners = isGiver ? byFill : byFill.toReversed();
    for (const staysInBand of [true, false]) {
      for (const partner of partners) {
        const [from, to] = isGiver ? [disk, partner] : [partner, disk];
        const gap = shareOf(from) - shareOf(to);
        // Outside the band, the two must not merely change places.
        const most = staysInBand
          ? Math.min(from.used - low * from.size, high * to.size - to.used)
          : 0.9 * gap * Math.min(from.size, to.size);
        if (gap <= (staysInBand ? 0 : this.#goal)) break;
        if (most <= 0) continue;
        const needs = [this.#excess(from), this.#lack(to)].filter((bytes) => bytes > 0);
        const level = (gap * from.size * to.size) / (from.size + to.size);
        const load = this.#pick(from, to, Math.min(...needs, staysInBand ? most : level), most);
        if (!load) continue;
        this.model.shift(load, to);
        return true;
      }
    }
    return false;
  }

  /** The largest that is no more than is wanted, unless one that is just a little larger ends the matter. */
  #pick(from: Disk, to: Disk, wanted: number, most: number): Load | undefined {
    const over = this.#nearest(from, to, wanted, 1);
    const fits = over && over.bytes <= most ? over : undefined;
    if (fits && fits.bytes - wanted <= 0.02 * wanted + 0.0001 * Math.min(from.size, to.size)) return fits;
    const { model } = this;
    const limit = Math.min(wanted, most, to.ceiling - to.used, model.maxBytes - model.moved);
    return this.#nearest(from, to, limit, -1) ?? fits;
  }

  /** The load nearest to that size which may go, looking up from it or down. */
  #nearest({ stock }: Disk, to: Disk, bytes: number, direction: 1 | -1): Load | undefined {
    let best: Load | undefined;
    for (const [reach, loads] of stock) {
      if (!reach.has(to)) continue;
      const first = firstAbove(loads, bytes) - (direction < 0 ? 1 : 0);
      for (let step = 0; step < MOST_REFUSED; step++) {
        const load = loads[first + step * direction];
        if (!load || (best && (load.bytes - best.bytes) * direction >= 0)) break;
        if (this.#may(load, to)) best = load;
      }
    }
    return best;
  }

  #may(load: Load, to: Disk): boolean {
    return this.model.mayShift(load, to) && this.permits(load, to);
  }

  #excess({ used, size }: Disk): number {
    return used - this.band.high * size;
  }

  #lack({ used, size }: Disk): number {
    return this.band.low * size - used;
  }

  #outside(disk: Disk): number {
    return Math.max(0, this.#excess(disk), this.#lack(disk)) / disk.size;
  }
}
