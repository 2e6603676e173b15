import * as z from 'zod';
import { flag, period } from '../config/values.js';
import type { ListingLimits, Timing } from './collector.js';
import { COLLECTORS, type DeclaredCollector } from './index.js';

export type CollectorName = DeclaredCollector['name'];

type OwnKeys<Shape> = { [Key in keyof Shape]: z.output<Shape[Key]> };

export type CollectorSettings = {
  [One in DeclaredCollector as One['name']]: Timing & OwnKeys<NonNullable<One['keys']>>;
};

const timing = { enabled: flag.optional(), interval: period.optional(), timeout: period.optional() };

/** The `collectors` section, from what each collector declares. */
export const collectorsSchema = z
  .strictObject(
    Object.fromEntries(COLLECTORS.map(({ name, keys }) => [name, z.strictObject({ ...timing, ...keys }).prefault({})])),
  )
  .transform((written) => {
    const settings = { ...written } as CollectorSettings;
    const followsOthers = ({ defaults }: (typeof COLLECTORS)[number]): number => Number(typeof defaults === 'function');
    for (const { name, defaults } of COLLECTORS.toSorted((a, b) => followsOthers(a) - followsOthers(b))) {
      const own = typeof defaults === 'function' ? defaults(settings) : defaults;
      Object.assign(settings, { [name]: { enabled: true, ...own, ...written[name] } });
    }
    return settings;
  });

export function enabledCollectors(settings: CollectorSettings): typeof COLLECTORS {
  return COLLECTORS.filter(({ name }) => settings[name].enabled);
}

/** The scheduler's own questions have no section in the configuration, and take the settings of a collector's. */
export function schedulerLimits({ listvol, probe, rxdebug, udebug, status, partinfo }: CollectorSettings): {
  listings: ListingLimits;
  pings: Timing;
  versionQueries: Timing;
  currencyChecks: Timing;
  holdBackLooks: Timing;
  vosHelp: Timing;
} {
  return {
    listings: listvol,
    pings: probe,
    versionQueries: rxdebug,
    currencyChecks: udebug,
    holdBackLooks: status,
    vosHelp: partinfo,
  };
}
