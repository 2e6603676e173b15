// A report from cron finds its changes while it reads the cell. So "the last 24 hours" would tell of yesterday's again.
import type { Logger } from 'pino';
import * as z from 'zod';
import { HOUR, MINUTE } from '../clock.js';
import { nearest } from '../past/trend.js';
import type { Place } from '../state/state-file.js';
import { openStore, readStore } from '../state/store.js';

/** Enough for the hour of summer time, and for a cron that is late. */
const SAME_TIME = 70 * MINUTE;
const SHORTEST_SPAN = 12 * HOUR;
const MOST_KEPT = 200;

/** When each report was asked for, and until when it went. */
const FILE = { format: 1, schema: z.array(z.object({ at: z.number(), until: z.number() })) };

/** If a report was asked for about `span` seconds before `at`, this is where it ended. */
export function endOfLastReport(place: Place, at: number, span: number): number | undefined {
  const last = nearest(readStore({ ...place, ...FILE }) ?? [], at - span);
  return last && span >= SHORTEST_SPAN && Math.abs(last.at - (at - span)) <= SAME_TIME ? last.until : undefined;
}

export async function noteReport(place: Place, run: { at: number; until: number }, log: Logger): Promise<void> {
  const store = openStore({ ...place, ...FILE, log });
  await store.save(() => [...(store.saved ?? []), run].slice(-MOST_KEPT));
}
