import type { Sliced } from '../sliced.js';

const STEPS_A_SLICE = 16_384;

/** Sorts numbers that stand for something else. The built-in sort cannot pause, and takes a second for a million. */
export function* sortInSlices(items: Uint32Array, compare: (a: number, b: number) => number): Sliced<Uint32Array> {
  let [from, to]: [Uint32Array, Uint32Array] = [items, new Uint32Array(items.length)];
  for (let width = 1; width < items.length; width *= 2) {
    for (let start = 0; start < items.length; start += 2 * width) {
      const middle = Math.min(items.length, start + width);
      const end = Math.min(items.length, middle + width);
      for (let at = start, left = start, right = middle; at < end; at++) {
        if (at % STEPS_A_SLICE === 0) yield;
        const isLeft = right >= end || (left < middle && compare(from[left] ?? 0, from[right] ?? 0) <= 0);
        to[at] = from[isLeft ? left++ : right++] ?? 0;
      }
    }
    [from, to] = [to, from];
  }
  return from;
}

const SAMPLE_SIZE = 4096;

/** The places `from` to below `to` of the order, which must have no ties. It is much quicker than a sort if they are few. */
export function* partOfOrder(
  items: Uint32Array,
  compare: (a: number, b: number) => number,
  from: number,
  to: number,
): Sliced<Uint32Array> {
  if (to - from < items.length / 4) {
    // Two items of a sample fence the places in. If they turn out not to, everything is sorted after all.
    const stride = Math.ceil(items.length / SAMPLE_SIZE);
    const sample = yield* sortInSlices(
      Uint32Array.from({ length: Math.floor(items.length / stride) }, (_, at) => items[at * stride] ?? 0),
      compare,
    );
    const margin = (place: number): number => 8 + 4 * Math.sqrt(place / stride);
    const low = sample[Math.floor(from / stride - margin(from))];
    const high = sample[Math.ceil(to / stride + margin(to))];
    const within: number[] = [];
    let before = 0;
    for (let at = 0; at < items.length; at++) {
      if (at % STEPS_A_SLICE === 0) yield;
      const item = items[at] ?? 0;
      if (high !== undefined && compare(item, high) > 0) continue;
      if (low !== undefined && compare(item, low) < 0) before++;
      else within.push(item);
    }
    if (before <= from && before + within.length >= Math.min(to, items.length))
      return (yield* sortInSlices(Uint32Array.from(within), compare)).subarray(from - before, to - before);
  }
  return (yield* sortInSlices(items, compare)).subarray(from, to);
}
