import type { Maker } from './random-cell.js';

export function addChanges({ cell, collector, hover, steady }: Maker) {
  const past = collector();
  const deleted = hover('AFSVolumesDeleted', 1, 0).map((count) => count && Math.max(0, Math.round(count)));
  past('afs_volumes_deleted_last_hour', { cell }, deleted);
  past('afs_volumes_deleted_usual_hour', { cell }, steady(0, 0, 3, 4));
}
