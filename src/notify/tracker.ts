import type { Alert } from '../alerts/alert.js';
import { track, markEnded, fingerprintOf, type TrackedAlert } from './tracked-alert.js';

/** Alerts begun or ended in one call, so that 30,000 at once do not stall the event loop. */
const SLICE = 3000;

export interface Tracker {
  /** Takes the whole firing set, and returns what began, ended, or was muted or unmuted. Call again while behind. */
  update(firing: Alert[], time: number): { changed: TrackedAlert[]; isBehind: boolean };
  firing(): TrackedAlert[];
}

/** `restored` are the alerts from before a restart. The first update continues or ends each that was firing. */
export function createTracker(restored: TrackedAlert[]): Tracker {
  const entries = new Map<string, { tracked: TrackedAlert; round: number }>();
  const orphans = new Map(restored.filter(({ endsAt }) => endsAt === undefined).map((old) => [old.fingerprint, old]));
  let round = 0;

  function adopt(alert: Alert): TrackedAlert {
    const tracked = orphans.size > 0 ? orphans.get(fingerprintOf(alert)) : undefined;
    if (!tracked) return track(alert);
    orphans.delete(tracked.fingerprint);
    return Object.assign(tracked, { labels: alert.labels, startsAt: alert.startsAt, text: undefined });
  }

  function update(firing: Alert[], time: number): ReturnType<Tracker['update']> {
    const changed: TrackedAlert[] = [];
    const ended: TrackedAlert[] = [];
    let seen = 0;
    let begun = 0;
    round += 1;
    for (const alert of firing) {
      let entry = entries.get(alert.key);
      if (entry?.round === round) continue;
      if (!entry) {
        if (++begun > SLICE) break;
        entry = { tracked: adopt(alert), round };
        entries.set(alert.key, entry);
        changed.push(entry.tracked);
      } else if (entry.tracked.muted !== alert.muted || entry.tracked.unsilencedAt !== alert.unsilencedAt)
        changed.push(entry.tracked);
      entry.round = round;
      entry.tracked.alert = alert;
      entry.tracked.labels = alert.labels;
      entry.tracked.muted = alert.muted;
      entry.tracked.unsilencedAt = alert.unsilencedAt;
      entry.tracked.badness = alert.badness || 0;
      seen += 1;
    }
    if (begun <= SLICE) {
      if (seen < entries.size) collect(entries, ended, (entry) => entry.round !== round && entry.tracked);
      collect(orphans, ended, (orphan) => orphan);
    }
    markEnded(ended, time);
    return { changed: changed.concat(ended), isBehind: begun > SLICE || ended.length >= SLICE };
  }

  return { update, firing: () => [...entries.values()].map(({ tracked }) => tracked) };
}

/** Moves what has ended out of `entries`, up to a slice. */
function collect<T>(entries: Map<string, T>, ended: TrackedAlert[], endedOf: (entry: T) => TrackedAlert | false): void {
  for (const [key, entry] of entries) {
    if (ended.length >= SLICE) return;
    const tracked = endedOf(entry);
    if (tracked && entries.delete(key)) ended.push(tracked);
  }
}
