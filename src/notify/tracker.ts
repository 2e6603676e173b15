import type { Alert } from '../alerts/alert.js';
import { beginEpisode, endEpisodes, fingerprintOf, type Episode } from './episode.js';

/** Alerts begun or ended in one call, so that 30,000 at once do not stall the event loop. */
const SLICE = 3000;

export interface Tracker {
  /** Takes the whole firing set, and returns what began, ended, or was muted or unmuted. Call again while behind. */
  update(firing: Alert[], time: number): { changed: Episode[]; isBehind: boolean };
  firing(): Episode[];
}

/** `restored` are the episodes from before a restart. The first update continues or ends each that was firing. */
export function createTracker(restored: Episode[]): Tracker {
  const tracked = new Map<string, { episode: Episode; round: number }>();
  const orphans = new Map(restored.filter(({ endsAt }) => endsAt === undefined).map((old) => [old.fingerprint, old]));
  let round = 0;

  function adopt(alert: Alert): Episode {
    const episode = orphans.size > 0 ? orphans.get(fingerprintOf(alert)) : undefined;
    if (!episode) return beginEpisode(alert);
    orphans.delete(episode.fingerprint);
    return Object.assign(episode, { labels: alert.labels, startsAt: alert.startsAt, text: undefined });
  }

  function update(firing: Alert[], time: number): ReturnType<Tracker['update']> {
    const changed: Episode[] = [];
    const ended: Episode[] = [];
    let seen = 0;
    let begun = 0;
    round += 1;
    for (const alert of firing) {
      let entry = tracked.get(alert.key);
      if (entry?.round === round) continue;
      if (!entry) {
        if (++begun > SLICE) break;
        entry = { episode: adopt(alert), round };
        tracked.set(alert.key, entry);
        changed.push(entry.episode);
      } else if (entry.episode.muted !== alert.muted) changed.push(entry.episode);
      entry.round = round;
      entry.episode.alert = alert;
      entry.episode.muted = alert.muted;
      entry.episode.badness = alert.badness || 0;
      seen += 1;
    }
    if (begun <= SLICE) {
      if (seen < tracked.size) collect(tracked, ended, (entry) => entry.round !== round && entry.episode);
      collect(orphans, ended, (orphan) => orphan);
    }
    endEpisodes(ended, time);
    return { changed: changed.concat(ended), isBehind: begun > SLICE || ended.length >= SLICE };
  }

  return { update, firing: () => [...tracked.values()].map(({ episode }) => episode) };
}

/** Moves what has ended out of `entries`, up to a slice. */
function collect<T>(entries: Map<string, T>, ended: Episode[], endedOf: (entry: T) => Episode | false): void {
  for (const [key, entry] of entries) {
    if (ended.length >= SLICE) return;
    const episode = endedOf(entry);
    if (episode && entries.delete(key)) ended.push(episode);
  }
}
