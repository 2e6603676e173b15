import * as z from 'zod';
import { DAY } from '../clock.js';
import { count, duration, flag, scalar } from '../config/values.js';

export function readBytes(text: string): number | undefined {
  const [, number, unit = ''] = /^(\d{1,15}(?:\.\d+)?) ?([KMGT])(?:I?B)?$/.exec(text.toUpperCase()) ?? [];
  return number === undefined ? undefined : Number(number) * 1024 ** ('KMGT'.indexOf(unit) + 1);
}

const size = scalar('a size with its unit, such as 500M or 10G', readBytes);

// To this file's durations, 6m is six minutes. Taken so, it would remove the whole past.
const days = duration.refine(
  (seconds) => seconds === 0 || seconds >= DAY,
  'expected 0 or at least a day, in days or weeks, such as 35d or 104w; "m" means minutes',
);

/** The `usage` section: how much of the past is kept. */
export const usageSchema = z
  .strictObject({
    enabled: flag.default(true),
    keep_daily: days.default(35 * DAY),
    keep_monthly: days.default(730 * DAY),
    max_size: size.default(10 * 2 ** 30),
    max_groups: count(1, 20_000).default(500),
  })
  .prefault({});

export type UsageSettings = z.output<typeof usageSchema>;
