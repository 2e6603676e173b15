import type { Direction, FileServerStats } from '../afs/parsers/xstat.js';

/** Kilobytes since the file server started: as it last counted them, which wraps at 4 TiB, and in all. */
export interface Transferred {
  startedAt: number;
  counted: Record<Direction, number>;
  totals: Record<Direction, number>;
}

export function followTransferred(
  before: Transferred | undefined,
  { startedAt, kilobytes }: FileServerStats,
): Transferred {
  if (before?.startedAt !== startedAt) return { startedAt, counted: kilobytes, totals: kilobytes };
  const total = (direction: Direction): number =>
    before.totals[direction] + ((kilobytes[direction] - before.counted[direction]) >>> 0);
  return { startedAt, counted: kilobytes, totals: { fetch: total('fetch'), store: total('store') } };
}
