// Evens out the fill of one group of disks.
import type { Sliced } from '../../sliced.js';
import { type Band, bandFor } from './band.js';
import { shiftMisfits } from './misfits.js';
import { type Disk, firstAbove, type Load, type Model, shareOf, spreadOf } from './model.js';

/** Moves that leave the disks uneven must bring them this much closer to the band, in all, or they are not worth it. */
const LEAST_GAIN = 0.0025;
/** So many loads of one list are looked at for one that may go, before the list is given up. */
const MOST_REFUSED = 200;
/** Exchanges are tried with so many of the fullest and the emptiest disks, and so many loads of each pair. */
const EXCHANGES = { disks: 4, loads: 6 };
/** A result that moves no more than this many times the band's bytes is not worth improving on. */
const GOOD_ENOUGH = 1.1;
/** Trials end when they have looked at disks and loads this often, which takes about a second. */
const TRIAL_BUDGET = 1_000_000;

interface Outcome {
  /** 0 if the disks are even. */
  badness: number;
  bytes: number;
}

function isBetter(one: Outcome, other: Outcome): boolean {
  if (one.badness === 0 && other.badness === 0) return one.bytes < 0.99 * other.bytes;
  return one.badness === 0 || one.badness < other.badness - 2 * LEAST_GAIN;
}

export type Permit = (load: Load, to: Disk) => boolean;

/** Says whether it has shifted anything. */
export function* evenFill(model: Model, disks: Disk[], tolerance: number, permits: Permit): Sliced<boolean> {
  if (spreadOf(disks) <= tolerance) return false;
  const evener = new Evener(model, disks, tolerance, permits);
  const [mark, before] = [model.shifts.length, evener.distance()];
  yield* evener.search();
  const leastGain = Number.isFinite(model.maxBytes) ? 0 : LEAST_GAIN;
  if (!evener.isEven() && before - evener.distance() <= leastGain) model.rewind(mark);
  return model.shifts.length > mark;
}

class Evener {
  readonly #band: Band;
  /** Half of the way from the band's width to the tolerance is near enough. */
  readonly #goal: number;
  #budget = Infinity;

  constructor(
    private readonly model: Model,
    private readonly disks: Disk[],
    private readonly tolerance: number,
    private readonly permits: Permit,
  ) {
    this.#band = bandFor(disks, tolerance);
    this.#goal = (tolerance + this.#band.high - this.#band.low) / 2;
  }

  isEven(): boolean {
    return spreadOf(this.disks) <= this.tolerance;
  }

  /** How far the disks are from the band, in all. */
  distance(): number {
    return this.disks.reduce((sum, disk) => sum + this.#outside(disk), 0);
  }

  /**
   * Small volumes even out a cell at almost the least cost. A large one that must move, or be exchanged, spoils that,
   * so the search then starts again with each of several large moves as its opening, and keeps the best outcome.
   */
  *search(): Sliced<void> {
    const { model } = this;
    const [mark, movedBefore] = [model.shifts.length, model.moved];
    const openings: [Load, Disk][] = [];
    const open = (): void => {
      model.rewind(mark);
      for (const [load, to] of openings) model.shift(load, to);
    };
    const record = (): [Load, Disk][] => {
      const loads = new Set(
        model.shifts
          .slice(mark)
          .map(({ load }) => load)
          .reverse(),
      );
      return [...loads].reverse().map((load) => [load, load.disk]);
    };
    shiftMisfits(model, this.disks, this.#band, (load, to) => this.#may(load, to));
    yield* this.#settle();
    this.#budget = TRIAL_BUDGET;
    yield* this.#exchange();
    this.#takeBackNeedless(mark);
    let [best, ends] = [this.#outcome(), record()];
    const isGood = (): boolean => best.badness === 0 && best.bytes - movedBefore <= GOOD_ENOUGH * this.#band.bytes;
    if (isGood()) return;

    for (let hasGained = true; hasGained && !isGood();) {
      open();
      let chosen: [Load, Disk] | undefined;
      for (const opening of this.#openings(openings)) {
        if (this.#budget <= 0) break;
        openings.push(opening);
        open();
        for (const [load] of openings) load.isPinned = true;
        yield* this.#settle();
        for (const [load] of openings) load.isPinned = false;
        yield* this.#exchange();
        this.#takeBackNeedless(mark);
        if (isBetter(this.#outcome(), best)) [best, ends, chosen] = [this.#outcome(), record(), opening];
        openings.pop();
      }
      if (chosen) openings.push(chosen);
      hasGained = chosen !== undefined;
    }
    model.rewind(mark);
    for (const [load, to] of ends) if (load.disk !== to) model.shift(load, to);
  }

  #outcome(): Outcome {
    return { badness: this.isEven() ? 0 : spreadOf(this.disks) + this.distance(), bytes: this.model.moved };
  }

  /** The largest loads of the fullest disks, each to the disks that have the most room below the top of the band. */
  #openings(taken: [Load, Disk][]): [Load, Disk][] {
    const givers = this.disks.toSorted((a, b) => shareOf(b) - shareOf(a)).filter((disk) => this.#lack(disk) < 0);
    const roomiest = this.disks.toSorted((a, b) => this.#excess(a) - this.#excess(b));
    const loads = givers
      .flatMap(({ stock }) => [...stock.values()].flatMap((list) => list.slice(-EXCHANGES.loads)))
      .filter((load) => taken.every(([other]) => other !== load))
      .sort((a, b) => b.bytes / b.disk.size - a.bytes / a.disk.size)
      .slice(0, EXCHANGES.loads * EXCHANGES.disks);
    return loads.flatMap((load) =>
      roomiest
        .filter((to) => this.#may(load, to))
        .slice(0, EXCHANGES.disks)
        .map((to): [Load, Disk] => [load, to]),
    );
  }

  /** Helps the disk that is furthest from the band, again and again, until none can be helped. */
  *#settle(): Sliced<void> {
    const byFill = [...this.disks];
    const nearEnough = (this.#goal - (this.#band.high - this.#band.low)) / 2;
    const stuck = new Set<Disk>();
    for (let hasMoved = false; ;) {
      yield;
      this.#budget -= byFill.length;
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

  /** If only volumes that are too large are left, one may still go, for smaller ones to come back or go on. */
  *#exchange(): Sliced<void> {
    const { model } = this;
    for (let hasGained = true; hasGained && !this.isEven();) {
      const mark = model.shifts.length;
      let best = this.#outcome();
      let chosen: [Load, Disk] | undefined;
      for (const shift of this.#boldShifts()) {
        if (this.#budget <= 0) break;
        yield* this.#force(...shift);
        if (isBetter(this.#outcome(), best)) [best, chosen] = [this.#outcome(), shift];
        model.rewind(mark);
      }
      if (chosen) yield* this.#force(...chosen);
      hasGained = chosen !== undefined;
    }
  }

  /** A large volume that had to go in the end may have made the earlier moves of small ones needless. */
  #takeBackNeedless(mark: number): void {
    const { model, disks } = this;
    const shares = disks.map(shareOf);
    const [least, most] = [Math.min(...shares), Math.max(...shares)];
    const slack = Math.max(0, this.#goal - (most - least)) / 2;
    const { low, high } = this.isEven() ? { low: least - slack, high: most + slack } : this.#band;
    const loads = [...new Set(model.shifts.slice(mark).map(({ load }) => load))].sort((a, b) => b.bytes - a.bytes);
    for (const load of loads) {
      const { bytes, disk, origin } = load;
      const staysInside = disk.used - bytes >= low * disk.size && origin.used + bytes <= high * origin.size;
      if (staysInside && this.#may(load, origin)) model.shift(load, origin);
    }
  }

  *#force(load: Load, to: Disk): Sliced<void> {
    this.model.shift(load, to);
    load.isPinned = true;
    yield* this.#settle();
    load.isPinned = false;
  }

  #boldShifts(): [Load, Disk][] {
    const byFill = this.disks.toSorted((a, b) => shareOf(a) - shareOf(b));
    const [fullest, emptiest] = [byFill.at(-1), byFill[0]];
    const pairs = byFill
      .slice(-EXCHANGES.disks)
      .reverse()
      .flatMap((from) => byFill.slice(0, EXCHANGES.disks).map((to) => ({ from, to })))
      .filter(({ from, to }) => shareOf(from) > shareOf(to) && (from === fullest || to === emptiest));
    return pairs.flatMap(({ from, to }) => {
      const shifts: [Load, Disk][] = [];
      let least = Math.max(0, Math.min(this.#excess(from), this.#lack(to)));
      for (
        let load;
        shifts.length < EXCHANGES.loads && (load = this.#smallestAbove(from, to, least));
        least = load.bytes
      )
        shifts.push([load, to]);
      return shifts;
    });
  }

  /** Makes one shift to or from the disk, if any does good. */
  #help(disk: Disk, byFill: Disk[]): boolean {
    const isGiver = this.#excess(disk) > 0;
    const { low, high } = this.#band;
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
        this.#budget--;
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
    const over = this.#smallestAbove(from, to, wanted);
    const fits = over && over.bytes <= most ? over : undefined;
    if (fits && fits.bytes - wanted <= 0.02 * wanted + 0.0001 * Math.min(from.size, to.size)) return fits;
    const { model } = this;
    const limit = Math.min(wanted, most, to.ceiling - to.used, model.maxBytes - model.moved);
    return this.#nearest(from, to, limit, -1) ?? fits;
  }

  #smallestAbove(from: Disk, to: Disk, bytes: number): Load | undefined {
    return this.#nearest(from, to, bytes, 1);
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
    this.#budget--;
    return this.model.mayShift(load, to) && this.permits(load, to);
  }

  #excess({ used, size }: Disk): number {
    return used - this.#band.high * size;
  }

  #lack({ used, size }: Disk): number {
    return this.#band.low * size - used;
  }

  #outside(disk: Disk): number {
    return Math.max(0, this.#excess(disk), this.#lack(disk)) / disk.size;
  }
}
