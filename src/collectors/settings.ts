import * as z from 'zod';
import { duration, flag, host, list, period, ratio } from '../config/values.js';
import { windowSchema } from '../config/window.js';

const MINUTE = 60;
const HOUR = 3600;

interface Timing {
  enabled: z.ZodDefault<z.ZodType<boolean>>;
  interval: z.ZodDefault<z.ZodType<number>>;
  timeout: z.ZodDefault<z.ZodType<number>>;
}

function timing(interval: number, timeout: number, enabled = true): Pick<Timing, keyof Timing> {
  return { enabled: flag.default(enabled), interval: period.default(interval), timeout: period.default(timeout) };
}

const diskScan = z.strictObject({ ...timing(24 * HOUR, 6 * HOUR, false), servers: list(host).optional() }).prefault({});

const sections = z.strictObject({
  probe: z
    .strictObject({ enabled: flag.default(true), interval: period.optional(), timeout: period.optional() })
    .prefault({}),
  rxdebug: z.strictObject(timing(10, 5)).prefault({}),
  partinfo: z.strictObject(timing(30, 15)).prefault({}),
  status: z.strictObject(timing(30, 15)).prefault({}),
  listvol: z
    .strictObject({
      ...timing(5 * MINUTE, 10 * MINUTE),
      max_share: ratio(1).default(0.05),
      max_wait: duration.default(30 * MINUTE),
      quiet_hours: list(windowSchema).default([]),
    })
    .prefault({}),
  vldb: z.strictObject(timing(5 * MINUTE, 5 * MINUTE)).prefault({}),
  discovery: z.strictObject(timing(5 * MINUTE, 30)).prefault({}),
  bos: z.strictObject(timing(MINUTE, 10)).prefault({}),
  udebug: z.strictObject(timing(30, 10)).prefault({}),
  xstat: z.strictObject(timing(MINUTE, 10)).prefault({}),
  availability: z.strictObject(timing(10, 15)).prefault({}),
  extended: z.strictObject(timing(15 * MINUTE, 20 * MINUTE, false)).prefault({}),
  volscan: diskScan,
  volinfo: diskScan,
});

/** The probe follows rxdebug by default: a site that polls threads more often wants to know as soon that a server is down. */
export const collectorsSchema = sections.transform(({ probe, ...rest }) => ({
  probe: {
    enabled: probe.enabled,
    interval: probe.interval ?? Math.min(10, rest.rxdebug.interval),
    timeout: probe.timeout ?? Math.min(rest.rxdebug.timeout, 60),
  },
  ...rest,
}));

export type CollectorSettings = z.output<typeof collectorsSchema>;
export type CollectorName = keyof CollectorSettings;
