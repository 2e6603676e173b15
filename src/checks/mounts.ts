import type { Found } from '../afs/parsers/volscan.js';
import { type Cell, fileServers } from '../cell/cell.js';
import { entryName, type VldbTable } from '../cell/vldb-table.js';
import { BATCH, batchesOf, type Sliced } from '../sliced.js';

const MOST_PATHS = 100;

export interface Dangling extends Found {
  paths: (Found['paths'][number] & { target: string })[];
}

/** Mount points to volumes of this cell that the VLDB lacks, by `server partition`. Absent if unknown. */
export function* findDanglingMounts(cell: Cell, vldb: VldbTable): Sliced<Map<string, Dangling>> {
  const scans = fileServers(cell).flatMap(({ name, contents }) =>
    [...contents].map(([partition, { value }]) => ({
      key: `${name} ${partition}`,
      isWhole: value.mountsOmitted === 0,
      mounts: value.mounts.filter((mount) => (mount.cell ?? cell.name).toLowerCase() === cell.name),
    })),
  );
  // A mount point of a backup volume dangles between a move and the next backup, so only the entry is looked for.
  const absent = new Set<string>();
  for (const { mounts } of scans) {
    for (const [at, { target }] of mounts.entries()) {
      if (!/^\d+$/.test(target) || !vldb.find(Number(target))) absent.add(entryName(target));
      if (at % BATCH === 0) yield;
    }
  }
  for (const entries of absent.size > 0 ? batchesOf(vldb) : []) {
    for (const { name } of entries) absent.delete(name);
    yield;
  }
  const dangling = new Map<string, Dangling>();
  for (const { key, isWhole, mounts } of scans) {
    const broken = mounts.filter(({ target }) => absent.has(entryName(target)));
    if (!isWhole && broken.length === 0) continue;
    const paths = broken
      .slice(0, MOST_PATHS)
      .flatMap(({ target, paths }) => paths.map((path) => ({ ...path, target })));
    dangling.set(key, { count: broken.reduce((sum, { count }) => sum + count, 0), paths: paths.slice(0, MOST_PATHS) });
    yield;
  }
  return dangling;
}
