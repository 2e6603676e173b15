import { InputError, quote } from '../../text/input-error.js';
import { nearest } from '../../text/nearest.js';
import { exempting, firing, series } from '../measures.js';
import { type AlertSettings, type AlertSpec, type Match, type Rule, WATCHED_SERVERS } from '../spec.js';
import * as databases from './databases.js';
import * as outages from './outages.js';
import * as servers from './servers.js';
import * as space from './space.js';
import * as volumes from './volumes.js';
import { placeOf, treeClauses } from '../one-page.js';
import { windowsOf } from '../tally.js';
import * as calls from './calls.js';
import { CHANGE_ALERTS } from './changes.js';
import { EVENT_ALERTS } from './events.js';

/** In the order of evaluation: an alert comes after any that keeps it from beginning. */
export const ALERTS: readonly AlertSpec[] = [
  outages.CELL_UNREACHABLE,
  outages.SERVER_DOWN,
  databases.VLDB_DAMAGED,
  databases.QUORUM_LOST,
  databases.DATABASE_DIVERGED,
  servers.PROCESS_DOWN,
  servers.BLOCKED_CONNECTIONS,
  outages.SERVER_NOT_SERVING,
  calls.CALLS_FAILING,
  outages.PARTITION_LOST,
  outages.CRITICAL_VOLUME_DOWN,
  space.PARTITION_FULL,
  space.PARTITION_FILLING_UP,
  calls.SERVER_SLOW,
  calls.PACKET_LOSS,
  outages.DNS_FAILING,
  calls.VOLUME_FAILING,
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
  ...EVENT_ALERTS,
  ...CHANGE_ALERTS,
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
      const { unless, besides, openWhile } = treeClauses(spec, placeOf(spec, own), severity, ALERTS);
      return {
        spec,
        severity,
        measure,
        threshold,
        clearsAt: spec.clearsAt?.(threshold) ?? threshold,
        clearAfter: options.clear_after,
        for: pending,
        known: spec.known ?? { on: spec.labels, measure },
        windows: spec.addsUp && pending > 0 ? windowsOf(pending) : undefined,
        awaitsQuiet: !openWhile || spec.outlastsPlace === true,
        unless: [...unless, ...(spec.unless?.(options, { severity, threshold }) ?? [])],
        besides: [
          ...besides,
          ...worse,
          ...(spec.identity ? [{ on: spec.identity, measure: firing(spec.name, severity) }] : []),
        ],
        watched: [
          ...(spec.labels.includes('server') ? [WATCHED_SERVERS] : []),
          ...(spec.watched ? [spec.watched] : []),
        ],
        turnedOff: turnedOff(spec),
        ofAnySeverity: exempting(spec.measure(options, threshold), options),
        openWhile,
        addsUpWith: own?.addsUpWith,
        holdsWhile: own?.holdsWhile,
        summary: own?.summary ?? spec.summary,
        words: { ...spec.words, ...own?.words },
      };
    });
  });
}

/** Its main collector is off. An alert with none is about the collector in its own labels. */
function turnedOff({ collectors: [main] }: AlertSpec): Match {
  return main === undefined
    ? { on: ['cell', 'collector'], measure: series('afs_collector_disabled') }
    : { on: ['cell'], measure: series('afs_collector_disabled', { collector: [main] }) };
}
