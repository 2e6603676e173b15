// Evens out the fill of one group of disks.
import type { Sliced } from '../../sliced.js';
import { type Band, bandFor } from './band.js';
import { type Arrangement, arrangeLarge } from './large-loads.js';
import { Leveller } from './leveller.js';
import { type Disk, type Load, type Model, type Permit, spreadOf } from './model.js';

/** Moves that leave the disks uneven must bring them this much closer to the band, in all. */
interface Gain {
  distance: number;
  /** An arrangement of the large loads must also narrow their spread by this much. */
  spread: number;
}

/** It takes more to begin a plan than to go on with one, and more still after moves, so that a second plan is empty. */
const LEAST_GAIN = {
  toGoOn: { distance: 0.00125, spread: 0.005 },
  toBegin: { distance: 0.0025, spread: 0.01 },
  afterMoves: { distance: 0.1, spread: 0.1 },
};
/** A result that moves no more than this many times the band's bytes is not worth improving on. */
const GOOD_ENOUGH = 1.1;
/** The width of the band in each attempt to arrange the large loads, as a share of the tolerance. */
const WIDTHS = [0.94, 0.98, 0.98, 0.995];
/** If the second attempt ends this many times the tolerance apart, no further one is made. */
const HOPELESS = 2;
/** No attempt begins after so many shifts. A cell that needs so many has small loads enough. */
const MOST_SHIFTS = 50_000;

interface Outcome {
  isEven: boolean;
  spread: number;
  distance: number;
  bytes: number;
  ends: [Load, Disk][];
}

/** Says whether it has shifted anything. */
export function* evenFill(model: Model, disks: Disk[], tolerance: number, permits: Permit): Sliced<boolean> {
  if (spreadOf(disks) <= tolerance) return false;
  const [mark, band] = [model.shifts.length, bandFor(disks, tolerance)];
  const plain = new Leveller(model, disks, tolerance, band, permits);
  const mayEndOn: Permit = (load, to) => model.mayEndOn(load, to) && permits(load, to);
  const gain = leastGain(model, disks);
  let shifts = 0;

  /** Takes back what has been tried, and says how it came out. */
  const outcome = (): Outcome => {
    const loads = new Set(
      model.shifts
        .slice(mark)
        .map(({ load }) => load)
        .reverse(),
    );
    const ends = [...loads].reverse().map((load): [Load, Disk] => [load, load.disk]);
    const result = {
      isEven: plain.isEven(),
      spread: spreadOf(disks),
      distance: plain.distance(),
      bytes: model.moved,
      ends,
    };
    shifts += model.shifts.length - mark;
    model.rewind(mark);
    return result;
  };
  const follow = function* ({ band: own, places }: Arrangement): Sliced<void> {
    for (const [load, to] of places) if (mayEndOn(load, to)) model.shift(load, to);
    const leveller = new Leveller(model, disks, tolerance, own, permits);
    for (const [load] of places) load.isPinned = true;
    yield* leveller.settle();
    for (const [load] of places) load.isPinned = false;
    if (!leveller.isEven()) yield* leveller.settle();
    leveller.takeBackNeedless(mark);
  };

  const start = outcome();
  yield* plain.settle();
  plain.takeBackNeedless(mark);
  const isWorthIt = (plain.isEven() || start.distance - plain.distance() > gain.distance) && model.canBeOrdered();
  const levelled = outcome();
  let best = isWorthIt ? levelled : start;

  for (const [seed, share] of WIDTHS.entries()) {
    if (shifts > MOST_SHIFTS || (best.isEven && best.bytes - start.bytes <= GOOD_ENOUGH * band.bytes)) break;
    const arrangement = yield* arrangeLarge(disks, withWidth(band, share * tolerance), mayEndOn, seed);
    if (!arrangement) break;
    yield* follow(arrangement);
    const [isSound, tried] = [model.canBeOrdered(), outcome()];
    if (isSound && isBetter(tried, best, gain)) best = tried;
    if (seed > 0 && !best.isEven && tried.spread > HOPELESS * tolerance) break;
  }
  for (const [load, to] of best.ends) if (load.disk !== to) model.shift(load, to);
  return model.shifts.length > mark;
}

function leastGain({ shifts, maxBytes }: Model, disks: Disk[]): Gain {
  // A limit on bytes is for those who balance a cell bit by bit.
  if (Number.isFinite(maxBytes)) return { ...LEAST_GAIN.toBegin, distance: 0 };
  if (shifts.length > 0) return LEAST_GAIN.toGoOn;
  return disks.some(({ hasNewcomer }) => hasNewcomer) ? LEAST_GAIN.afterMoves : LEAST_GAIN.toBegin;
}

function isBetter(one: Outcome, other: Outcome, gain: Gain): boolean {
  if (other.isEven) return one.isEven && one.bytes < 0.97 * other.bytes;
  return one.isEven || (one.spread < other.spread - gain.spread && one.distance < other.distance);
}

function withWidth({ low, high, bytes }: Band, width: number): Band {
  return { low: (low + high - width) / 2, high: (low + high + width) / 2, bytes };
}
