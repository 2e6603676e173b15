import { InputError, quote } from '../../text/input-error.js';
import { nearest } from '../../text/nearest.js';
import { exempting, firing } from '../measures.js';
import type { AlertSettings, AlertSpec, Rule } from '../spec.js';
import * as databases from './databases.js';
import * as outages from './outages.js';
import * as servers from './servers.js';
import * as space from './space.js';
import * as volumes from './volumes.js';

/** In the order of evaluation: an alert comes after any that keeps it from beginning. */
export const ALERTS: readonly AlertSpec[] = [
  outages.CELL_UNREACHABLE,
  outages.SERVER_DOWN,
  databases.QUORUM_LOST,
  databases.DATABASE_DIVERGED,
  servers.PROCESS_DOWN,
  servers.BLOCKED_CONNECTIONS,
  outages.SERVER_NOT_SERVING,
  outages.PARTITION_LOST,
  outages.CRITICAL_VOLUME_DOWN,
  space.PARTITION_FULL,
  space.PARTITION_FILLING_UP,
  outages.SERVER_SLOW,
  outages.PACKET_LOSS,
  outages.DNS_FAILING,
  volumes.VOLUME_UNAVAILABLE,
  volumes.TRANSACTION_STUCK,
  volumes.VOLUME_LOCKED,
  volumes.RELEASE_INCOMPLETE,
  volumes.VLDB_INCONSISTENT,
  volumes.BACKUP_OVERDUE,
  servers.PROCESS_RESTARTING,
  servers.CALLBACK_SPACE_EXHAUSTED,
  servers.CLOCK_SKEW,
  servers.COLLECTOR_FAILING,
  servers.NOTIFICATIONS_FAILING,
  space.VOLUME_HOT,
  space.VOLUME_QUOTA_FULL,
  space.PARTITION_OVERCOMMITTED,
  volumes.REPLICA_STALE,
  volumes.POLICY_VIOLATION,
];

/** An alert by its name in any case. A name that matches none is refused with the nearest. */
export function alertNamed(name: string): AlertSpec {
  const spec = ALERTS.find((one) => one.name.toLowerCase() === name.toLowerCase());
  if (spec) return spec;
  const names = ALERTS.map((one) => one.name);
  const meant =
    nearest(name, names) ?? names.find((one) => name.length > 3 && one.toLowerCase().includes(name.toLowerCase()));
  throw new InputError(
    `no alert is called ${quote(name)}; ${meant ? `did you mean ${meant}?` : `there are ${names.join(', ')}`}`,
  );
}

/** The rules of the alerts that a site has enabled. `immediate` takes every `for` as 0. */
export function rulesFor(
  settings: Record<string, AlertSettings | undefined>,
  { immediate } = { immediate: false },
): Rule[] {
  return ALERTS.flatMap((spec) => {
    const { enabled = false, levels = [], options } = settings[spec.name] ?? {};
    if (!enabled || !options) return [];
    return levels.map(({ severity, ...level }, at): Rule => {
      const wait = immediate ? 0 : level.for;
      const pending = spec.forIsAge ? Math.min(spec.watchedFor ?? 0, wait / 2) : wait;
      const threshold = spec.forIsAge ? wait - pending : level.threshold;
      const own = spec.levels.find((one) => one.severity === severity);
      const measure = exempting(own?.measure ?? spec.measure(options, threshold), options);
      const worse = levels
        .slice(0, at)
        .map((other) => ({ on: spec.labels, measure: firing(spec.name, other.severity) }));
      return {
        spec,
        severity,
        measure,
        threshold,
        clearsAt: spec.clearsAt?.(threshold) ?? threshold,
        clearAfter: options.clear_after,
        for: pending,
        known: spec.known ?? { on: spec.labels, measure },
        unless: [...(spec.unless?.(options, severity) ?? []), ...(own?.unless ?? []), ...worse],
        holdsWhile: own?.holdsWhile,
        summary: own?.summary ?? spec.summary,
        words: own?.words ?? {},
      };
    });
  });
}
