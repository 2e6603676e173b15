// Where the large loads should go. They decide whether a cell can be evened out at all, and one move at a time does not
// find their places. So they are arranged by simulated annealing, while the small loads count as a liquid that fills
// the gaps and makes way.
import type { Sliced } from '../../sliced.js';
import type { Band } from './band.js';
import { type Disk, firstAbove, type Load, type Permit } from './model.js';

/** A load is large if it takes this share of the band on the smallest disk. Only so many are arranged. */
const LARGE = { share: 0.3, mostOfADisk: 30, most: 1000 };
/** How many changes are tried for each pair of a load and a disk, and in all. */
const CHANGES = { aPair: 30, least: 5000, most: 150_000 };
const STAGES = 50;
/** The temperature falls between these multiples of a large load's mean size. */
const HEAT = { first: 0.5, last: 0.01 };
/** What a byte outside the band costs, in bytes moved. It rises, so that the search ends inside the band if it can. */
const PENALTY = { first: 20, last: 60 };

export interface Arrangement {
  band: Band;
  places: [Load, Disk][];
}

interface Bin {
  disk: Disk;
  /** What it uses, with the large loads where they are now. */
  level: number;
  /** The bytes of its small loads. */
  liquid: number;
  items: Item[];
}

interface Item {
  load: Load;
  home: Bin;
  bin: Bin;
}

/** The model is not changed. The same disks and seed give the same result. */
export function* arrangeLarge(disks: Disk[], start: Band, may: Permit, seed: number): Sliced<Arrangement | undefined> {
  const layout = new Layout(disks, start);
  const { items, bins } = layout;
  if (items.length === 0) return undefined;
  const random = randomFrom(seed);
  const anyOf = <T>(all: T[]): T => all[Math.floor(random() * all.length)] as T;
  const fits = ({ load, home }: Item, bin: Bin): boolean => bin === home || may(load, bin.disk);

  /** Moves one load. Others may make way for it, since a very large one finds room nowhere until several have. */
  const rearrange = (): void => {
    // The largest come first, and matter most.
    const item = items[Math.floor(random() ** 2 * items.length)] as Item;
    const from = item.bin;
    const to = from !== item.home && random() < 0.3 ? item.home : anyOf(bins);
    if (to === from || !fits(item, to)) return;
    const others = [...to.items];
    layout.put(item, to);
    for (let isWanted = random() < 0.3; others.length > 0 && (isWanted || layout.overflows(to)); isWanted = false) {
      const [other] = others.splice(Math.floor(random() * others.length), 1) as [Item];
      let onward: Bin | undefined;
      for (const bin of [random() < 0.7 ? from : other.home, anyOf(bins)])
        if (bin !== to && (!onward || layout.roomIn(bin) > layout.roomIn(onward)) && fits(other, bin)) onward = bin;
      if (onward) layout.put(other, onward);
    }
  };

  const meanBytes = items.reduce((sum, { load }) => sum + load.bytes, 0) / items.length;
  const count = Math.min(CHANGES.most, Math.max(CHANGES.least, CHANGES.aPair * items.length * bins.length));
  let [best, bestCost, isInside] = [layout.arrangement(), layout.cost(PENALTY.first), layout.isInside()];
  for (let stage = 0; stage <= STAGES; stage++) {
    const [heat, penalty] = [meanBytes * between(HEAT, stage / STAGES), between(PENALTY, stage / STAGES)];
    for (let done = 0; done < count / STAGES; done++) {
      const before = layout.cost(penalty);
      if (random() < 0.5 / bins.length) layout.setLow(layout.low + (random() - 0.5) * random() * layout.width);
      else rearrange();
      const cost = layout.cost(PENALTY.first);
      if (layout.isInside() === isInside ? cost < bestCost - 1 : !isInside)
        [best, bestCost, isInside] = [layout.arrangement(), cost, layout.isInside()];
      if (layout.cost(penalty) - before > -heat * Math.log(random())) layout.undo();
      layout.keep();
    }
    yield;
  }
  return best;
}

/** The large loads in their bins, and running sums of what the liquid would have to do. */
class Layout {
  readonly bins: Bin[];
  readonly items: Item[];
  readonly width: number;
  low = 0;
  #moved = 0;
  /** What has changed since `keep`. */
  #journal: [Item, Bin][] = [];
  #keptLow = 0;
  /** The liquid that must leave bins and reach bins, what bins can spare and take, and what no liquid can mend. */
  #sums = { leaving: 0, lacking: 0, spare: 0, room: 0, stuck: 0 };

  constructor(disks: Disk[], { low, high }: Band) {
    this.width = high - low;
    const least = LARGE.share * this.width * Math.min(...disks.map(({ size }) => size));
    const largest = (items: Item[], count: number): Item[] =>
      items.sort((a, b) => b.load.bytes - a.load.bytes || a.load.id - b.load.id).slice(0, count);
    this.bins = disks.map((disk) => ({ disk, level: disk.used, liquid: movableBytes(disk), items: [] }));
    const all = this.bins.flatMap((bin) => {
      const loads = [...bin.disk.stock.values()].flatMap((list) =>
        list.slice(Math.max(firstAbove(list, least), list.length - LARGE.mostOfADisk)),
      );
      return largest(
        loads.map((load) => ({ load, home: bin, bin })),
        LARGE.mostOfADisk,
      );
    });
    this.items = largest(all, LARGE.most);
    for (const item of this.items) {
      item.home.liquid -= item.load.bytes;
      item.home.items.push(item);
    }
    this.setLow(low);
    this.keep();
  }

  setLow(low: number): void {
    this.low = low;
    this.#sums = { leaving: 0, lacking: 0, spare: 0, room: 0, stuck: 0 };
    for (const bin of this.bins) this.#count(bin, 1);
  }

  put(item: Item, to: Bin): void {
    const { bin: from, home, load } = item;
    this.#pour(from, -load.bytes);
    this.#pour(to, load.bytes);
    this.#moved += (Number(from === home) - Number(to === home)) * load.bytes;
    from.items.splice(from.items.indexOf(item), 1);
    to.items.push(item);
    item.bin = to;
    this.#journal.push([item, from]);
  }

  keep(): void {
    this.#journal.length = 0;
    this.#keptLow = this.low;
  }

  undo(): void {
    for (const [item, bin] of this.#journal.toReversed()) this.put(item, bin);
    if (this.low !== this.#keptLow) this.setLow(this.#keptLow);
  }

  roomIn({ disk: { size, used, ceiling }, level }: Bin): number {
    return Math.min((this.low + this.width) * size, Math.max(ceiling, used)) - level;
  }

  /** It is above the band even with no liquid. */
  overflows(bin: Bin): boolean {
    return this.roomIn(bin) + bin.liquid < 0;
  }

  isInside(): boolean {
    return this.#outside() < 1;
  }

  cost(penalty: number): number {
    return this.#moved + Math.max(this.#sums.leaving, this.#sums.lacking) + penalty * this.#outside();
  }

  arrangement(): Arrangement {
    return {
      band: { low: this.low, high: this.low + this.width, bytes: this.cost(0) },
      places: this.items.map(({ load, bin }) => [load, bin.disk]),
    };
  }

  #outside(): number {
    const { leaving, lacking, spare, room, stuck } = this.#sums;
    return stuck + Math.max(0, lacking - spare) + Math.max(0, leaving - room);
  }

  #pour(bin: Bin, bytes: number): void {
    this.#count(bin, -1);
    bin.level += bytes;
    this.#count(bin, 1);
  }

  #count(bin: Bin, sign: number): void {
    const { disk, level, liquid } = bin;
    const sums = this.#sums;
    const aboveLow = level - this.low * disk.size;
    const aboveHigh = -this.roomIn(bin);
    if (aboveLow < 0) sums.lacking -= sign * aboveLow;
    else sums.spare += sign * Math.min(aboveLow, liquid);
    if (aboveHigh < 0) sums.room -= sign * aboveHigh;
    else sums.leaving += sign * Math.min(aboveHigh, liquid);
    if (aboveHigh > liquid) sums.stuck += sign * (aboveHigh - liquid);
  }
}

function movableBytes({ stock }: Disk): number {
  let sum = 0;
  for (const loads of stock.values()) for (const { bytes } of loads) sum += bytes;
  return sum;
}

function between({ first, last }: { first: number; last: number }, progress: number): number {
  return first * (last / first) ** progress;
}

/** Marsaglia's xorshift, from above 0 to below 1. A plan must come out the same each time that it is asked for. */
function randomFrom(seed: number): () => number {
  let state = Math.imul(seed + 1, 0x9e3779b1);
  return () => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) / 2 ** 32;
  };
}
