import { DAY, HOUR } from '../clock.js';
import type { Change } from './change.js';

export const DELETION_WINDOW = HOUR;
const HISTORY = 28 * DAY;
const LEAST_HISTORY = 7 * DAY;
/** Until there is a history, it is taken as usual that this share of the volumes goes in an hour. */
const ASSUMED_SHARE = 1 / 5000;

export interface Deletions {
  recent: Change[];
  /** The most that go in an hour, on the second busiest day of four weeks. One accident does not raise it, and a weekly purge does. */
  usual: number;
}

/** `changes` are in the order in which they were found. `watchedSince` is when the record began. */
export function deletionsOf(
  changes: readonly Change[],
  volumes: number,
  watchedSince: number,
  wall: number,
): Deletions {
  const deleted = changes.filter(({ kind, at, madeUp }) => kind === 'deleted' && at > wall - HISTORY && !madeUp);
  const isRecent = ({ at }: Change): boolean => at > wall - DELETION_WINDOW && at < wall + DELETION_WINDOW;
  // The last day is left out, or a slow disaster would become the usual.
  const earlier = deleted.filter(({ at }) => at < wall - DAY + 2 * DELETION_WINDOW);
  const peaks = new Map<number, number>();
  let first = 0;
  earlier.forEach(({ at }, last) => {
    while ((earlier[first]?.at ?? at) <= at - DELETION_WINDOW) first++;
    // By the day on which the hour began, so that one accident at midnight is not two.
    const day = Math.floor((earlier[first]?.at ?? at) / DAY);
    peaks.set(day, Math.max(peaks.get(day) ?? 0, last - first + 1));
  });
  const [, second = 0] = [...peaks.values()].sort((a, b) => b - a);
  const assumed = wall - watchedSince < LEAST_HISTORY ? Math.floor(volumes * ASSUMED_SHARE) : 0;
  return { recent: deleted.filter(isRecent), usual: Math.max(second, assumed) };
}
