import type { Site } from '../afs/parsers/listvldb.js';
import type { Cell } from '../cell/cell.js';
import { detach } from '../text/detach.js';
import type { VldbTable } from '../cell/vldb-table.js';
import { toWall } from '../clock.js';
import { batchesOf, type Sliced } from '../sliced.js';
import { disksOf, homeOf } from './disks.js';

const MOST_FOLLOWED = 20_000;

export interface Unreleased {
  /** The parent's first change that was seen, by AFS's own clock. Later changes do not move it. */
  since: number;
  /** The update time of the stalest replica, which a release changes. */
  replicaUpdated: number;
}

export interface Replicas {
  count: number;
  /** By name. */
  unreleased: ReadonlyMap<string, Unreleased>;
}

/** Volumes that differ from their replicas, by a change or by a restore of an older dump. A replica's update time is its parent's at the release. */
export function* checkReplicas(cell: Cell, vldb: VldbTable, before: Replicas['unreleased']): Sliced<Replicas> {
  const disks = disksOf(cell, { fresh: false });
  // No release reaches a server that is down, and the listings may show that before the VLDB does.
  const wasMissed = ({ kind, release, host }: Site): boolean =>
    kind === 'ro' && (release === 'old_release' || cell.aliases.get(host)?.up.get('volserver') === false);
  const unreleased = new Map<string, Unreleased>();
  let count = 0;
  for (const entries of batchesOf(vldb)) {
    for (const entry of entries) {
      const home = entry.roId === undefined ? undefined : homeOf(entry);
      if (!home || !disks.at(home)) continue;
      const parent = disks.volumeAt(home, entry.rwId);
      const replicas = entry.sites.flatMap((site) => (site.kind === 'ro' && disks.volumeAt(site, entry.roId)) || []);
      const earlier = before.get(entry.name);
      const replicaUpdated = Math.min(...replicas.map(({ updated }) => updated));
      let finding = earlier;
      const isStalestUnseen =
        earlier && entry.sites.some((site) => wasMissed(site) && !disks.volumeAt(site, entry.roId));
      if (parent && replicas.length > 0 && !isStalestUnseen) {
        // A replica is also newer than its parent when it was released after the parent was listed.
        const listedAt = toWall(disks.at(home)?.listings.get(home.partition)?.startedAt ?? 0);
        const isRolledBack = replicas.some(({ updated, created }) => updated > parent.updated && created < listedAt);
        const changedAt = isRolledBack ? Math.floor(listedAt) : parent.updated;
        const since = earlier?.replicaUpdated === replicaUpdated ? earlier.since : changedAt;
        finding = parent.updated > replicaUpdated || isRolledBack ? { since, replicaUpdated } : undefined;
      } else if (!entry.sites.some(({ kind }) => kind === 'ro')) {
        finding = undefined;
      }
      if (finding && count++ < MOST_FOLLOWED) unreleased.set(detach(entry.name), finding);
    }
    yield;
  }
  return { count, unreleased };
}
