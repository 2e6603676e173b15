import { setImmediate } from 'node:timers/promises';
import pLimit from 'p-limit';

/** A long pure computation, which yields wherever it may be paused. */
export type Sliced<T> = Generator<void, T, void>;

/** How many volumes to handle between two yields. Larger batches survive garbage collections, which doubles their cost. */
export const BATCH = 256;

export const SLICE_MS = 8;

const turns = pLimit(1);

/** Slices, spawns and chunks of output each take a turn of the event loop, so that their times never add up to a stall. */
export const nextTurn = (): Promise<void> => turns(() => setImmediate());

/** Runs the work without stalling the event loop. `meter` gains the time that the work itself took. */
export async function inSlices<T>(work: Sliced<T>, meter = { seconds: 0 }): Promise<T> {
  if (turns.activeCount + turns.pendingCount > 0) await nextTurn();
  for (;;) {
    const [start, cpuBefore] = [performance.now(), process.cpuUsage()];
    let step = work.next();
    while (!step.done && performance.now() - start < SLICE_MS) step = work.next();
    // On a busy machine, much of the clock's time goes to other processes.
    const { user, system } = process.cpuUsage(cpuBefore);
    meter.seconds += Math.min((performance.now() - start) / 1000, (user + system) / 1e6);
    if (step.done) return step.value;
    await nextTurn();
  }
}

export function* eachInBatches<T>(items: readonly T[], visit: (item: T) => void): Sliced<void> {
  for (let first = 0; first < items.length; first += BATCH) {
    items.slice(first, first + BATCH).forEach(visit);
    yield;
  }
}

/** A table's rows, as many at a time as one slice of work should take. */
export function* batchesOf<T>(table: { size: number; at(row: number): T }): Generator<T[], void> {
  for (let first = 0; first < table.size; first += BATCH) {
    const batch: T[] = [];
    for (let row = first; row < Math.min(table.size, first + BATCH); row++) batch.push(table.at(row));
    yield batch;
  }
}

export function atOnce<T>(work: Sliced<T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}
