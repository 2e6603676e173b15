import type { PartitionListing, Volume } from '../../src/afs/parsers/listvol.js';
import { type Listing, nextListing, type SavedAccesses } from '../../src/cell/listing.js';
import { atOnce } from '../../src/sliced.js';

export const START = 1_700_000_000;
export const INTERVAL = 300;

export function volume(id: number, changes: Partial<Volume> = {}): Volume {
  return {
    id,
    name: `v${id}`,
    kind: 'rw',
    parentId: id,
    online: true,
    needsSalvage: false,
    usedBytes: 1024,
    quotaBytes: 0,
    files: 1,
    accessesToday: 0,
    created: 1,
    copied: 1,
    updated: 1,
    backedUp: 0,
    ...changes,
  };
}

/** The listing of one interval after `before`. */
export function list(listed: Partial<PartitionListing>, before?: Listing, saved?: SavedAccesses): Listing {
  const at = before ? before.at + INTERVAL : START;
  const whole = { partition: '/vicepa', volumes: [], busy: [], unattachable: [], ...listed };
  return atOnce(nextListing(whole, { startedAt: at, at }, before, saved));
}
