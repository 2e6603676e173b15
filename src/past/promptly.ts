import { setImmediate } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Sliced } from '../sliced.js';

const SLICE_MS = 20;

/** A queue apart from that of `inSlices`, where a page would wait behind the listings of a hundred servers. */
const turns = pLimit(1);

/** Runs work that a person waits for. Each turn of the event loop still has a slice of the other work. */
export async function promptly<T>(work: Sliced<T>): Promise<T> {
  for (;;) {
    await turns(() => setImmediate());
    const start = performance.now();
    let step = work.next();
    while (!step.done && performance.now() - start < SLICE_MS) step = work.next();
    if (step.done) return step.value;
  }
}
