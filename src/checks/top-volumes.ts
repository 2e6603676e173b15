import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { worstFew } from './finding.js';
import { atOnce, batchesOf, type Sliced } from '../sliced.js';

const KEPT = { largest: 200, growing: 5, busiest: 50, latest: 16 };

/** The few volumes of a partition that a diagnosis may name or a closer look may probe, each list from the top down. */
export interface TopVolumes {
  /** These two lists and the sum leave out clones that share their parent's blocks. */
  largest: KnownVolume[];
  growing: KnownVolume[];
  usedBytes: number;
  busiest: KnownVolume[];
  /** Those that clients can read and that were written last. */
  latest: KnownVolume[];
}

const ranked = new WeakMap<Listing, TopVolumes>();

/** By recent rate; by today's count where there has been one listing only, or no access since the one before. */
export function busyness({ accessRate = 0, accessesToday = 0 }: KnownVolume): number {
  return accessRate + accessesToday / 1e12;
}

/** It costs nothing once `rankVolumes` has seen the listing. */
export function topVolumesOf(listing: Listing): TopVolumes {
  return atOnce(rankVolumes(listing));
}

export function* rankVolumes(listing: Listing): Sliced<TopVolumes> {
  const known = ranked.get(listing);
  if (known) return known;
  const { volumes } = listing;
  const found: TopVolumes = { largest: [], growing: [], usedBytes: 0, busiest: [], latest: [] };
  const keep = (list: keyof typeof KEPT, more: KnownVolume[], measure: (volume: KnownVolume) => number): void => {
    const last = found[list][KEPT[list] - 1];
    const floor = last ? measure(last) : 0;
    found[list] = worstFew([...found[list], ...more.filter((volume) => measure(volume) > floor)], KEPT[list], measure);
  };
  for (const batch of batchesOf(volumes)) {
    const owners = batch.filter(({ kind, parentId }) => kind === 'rw' || (kind === 'ro' && !volumes.has(parentId)));
    for (const { usedBytes } of owners) found.usedBytes += usedBytes;
    keep('largest', owners, ({ usedBytes }) => usedBytes);
    keep('growing', owners, ({ growthRate = 0 }) => growthRate);
    keep('busiest', batch, busyness);
    keep('latest', batch, ({ kind, updated }) => (kind === 'bk' ? 0 : updated));
    yield;
  }
  ranked.set(listing, found);
  return found;
}
