import { hasSpareThreads } from '../afs/rx/debug.js';
import type { Queue, Reading } from '../cell/cell.js';

/** An older reading of a queue says nothing of it now. */
const READING_KEPT = 60;

/**
 * Whether one more call would only wait in the service's queue. A call that the exporter gives up on stays there until
 * a thread is free, so after a timeout the queue must be seen to be empty before the next.
 */
export function isQueueStuck(queue: Reading<Queue> | undefined, gaveUpAt: number | undefined, time: number): boolean {
  if (!queue || time - queue.at > READING_KEPT) return false;
  const { callsWaiting = 0 } = queue.value;
  return (callsWaiting > 0 && !hasSpareThreads(queue.value)) || queue.at < (gaveUpAt ?? -Infinity);
}
