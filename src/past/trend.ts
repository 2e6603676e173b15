import { DAY } from '../clock.js';

export const LEAST_HISTORY = 14 * DAY;
const LEAST_POINTS = 4;
/** A trend comes from the last five weeks, or from longer if those have too few readings. */
const WINDOWS = [35 * DAY, 180 * DAY];
const FARTHEST = 3650 * DAY;

/** `grownBytes` is a running sum that leaves moves out. */
export interface Point {
  at: number;
  usedBytes: number;
  grownBytes: number;
  /** A server could not be read, so some of it is as last known. */
  isPartial?: boolean;
  madeUp?: boolean;
}

export interface Forecast {
  outlook: 'too_little_history' | 'not_growing' | 'no_limit' | 'over_ten_years' | 'filling' | 'full';
  /** How much history there is to judge by. */
  days: number;
  bytesPerDay?: number;
  fullAt?: number;
}

/**
 * The trend is the median of the slopes over spans of up to a week. So a weekly rhythm evens out, and one step, such as
 * a restore, is not taken for growth. `freeBytes` is undefined where there is no limit, or none is known.
 */
export function forecast(all: readonly Point[], freeBytes: number | undefined): Forecast {
  const end = all.at(-1)?.at ?? 0;
  const spanOf = (some: readonly Point[]): number => end - (some[0]?.at ?? end);
  const windows = WINDOWS.map((length) => all.filter(({ at }) => at >= end - length));
  const points = windows.find((some) => some.length >= LEAST_POINTS && spanOf(some) >= LEAST_HISTORY);
  const days = Math.floor(spanOf(points ?? all) / DAY);
  if (!points) return { outlook: 'too_little_history', days };

  const lag = Math.min(7 * DAY, spanOf(points) / 4) - DAY / 2;
  const slopes = points.flatMap((from) => {
    const to = points.find(({ at }) => at - from.at >= lag);
    return to ? (to.grownBytes - from.grownBytes) / (to.at - from.at) : [];
  });
  const rate = slopes.sort((a, b) => a - b)[Math.floor((slopes.length - 1) / 2)] ?? 0;
  const trend = { days, bytesPerDay: Math.round(rate * DAY) };
  if (freeBytes !== undefined && freeBytes <= 0) return { outlook: 'full', ...trend };
  if (trend.bytesPerDay <= 0) return { outlook: 'not_growing', ...trend };
  if (freeBytes === undefined) return { outlook: 'no_limit', ...trend };
  if (freeBytes / rate > FARTHEST) return { outlook: 'over_ten_years', ...trend };
  return { outlook: 'filling', ...trend, fullAt: end + freeBytes / rate };
}

/** The item that is nearest to the time. */
export function nearest<T extends { at: number }>(items: readonly T[], time: number): T | undefined {
  return items.reduce<T | undefined>(
    (best, one) => (best && Math.abs(best.at - time) <= Math.abs(one.at - time) ? best : one),
    undefined,
  );
}
