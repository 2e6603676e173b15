import { BATCH, batchesOf } from '../sliced.js';

const LARGE_BATCH = 8 * BATCH;

/** Each call that matches names against patterns starts a watchdog, which costs as much as a thousand names. */
export function* largeBatchesOf<T>(table: { size: number; at(row: number): T }): Generator<T[], void> {
  let rows: T[] = [];
  for (const batch of batchesOf(table)) {
    if (rows.push(...batch) < LARGE_BATCH) continue;
    yield rows;
    rows = [];
  }
  if (rows.length > 0) yield rows;
}
