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

/** The first `count` in order. It is much quicker than a sort if they are few of many. */
export function* firstInOrder(
  items: Uint32Array,
  compare: (a: number, b: number) => number,
  count: number,
): Sliced<Uint32Array> {
  let chosen = items;
  if (count < items.length / 4) {
    // What sorts after a well-placed sample cannot be among the first, whatever order the items came in.
    const stride = Math.ceil(items.length / 4096);
    const sample = yield* sortInSlices(
      Uint32Array.from({ length: Math.floor(items.length / stride) }, (_, at) => items[at * stride] ?? 0),
      compare,
    );
    const last = sample[Math.min(sample.length - 1, Math.ceil((1.5 * count) / stride) + 8)] ?? 0;
    const early: number[] = [];
    for (let at = 0; at < items.length; at++) {
      if (at % STEPS_A_SLICE === 0) yield;
      if (compare(items[at] ?? 0, last) <= 0) early.push(items[at] ?? 0);
    }
    if (early.length >= count) chosen = Uint32Array.from(early);
  }
  return (yield* sortInSlices(chosen, compare)).subarray(0, count);
}
