import type { VolumeKind } from '../afs/volume.js';
import type { Listing } from '../cell/listing.js';
import { BATCH, type Sliced } from '../sliced.js';
import type { Baseline } from './archive.js';
import { type Item, itemOfRow, itemsOfCopies } from './item.js';
import { F, type Ledger, MISSING } from './ledger.js';
import type { Past } from './past.js';
import type { Readings } from './readings.js';
import type { Site } from './sites.js';
import { firstInOrder } from './sort.js';

export const SORT_KEYS = ['name', 'used', 'quota', 'fill', 'accesses', 'growth', 'last-access', 'files'] as const;

export type SortKey = (typeof SORT_KEYS)[number];

export interface Filter {
  kinds: readonly VolumeKind[];
  isAt?: (site: Site) => boolean;
  /** Says for each of some names whether it is wanted. */
  matches?: (names: string[]) => boolean[];
  group?: string;
  /** Not used since this time. */
  idleSince?: number;
  leastBytes?: number;
  leastFill?: number;
  leastAccesses?: number;
  leastGrowth?: number;
}

export interface Chosen {
  total: number;
  /** Of the read/write volumes among them. */
  usedBytes: number;
  quotaBytes: number;
  /** How many are in order. */
  length: number;
  /** The volume at that place of the order, unless it has gone since. */
  at(index: number): (Item & { cell: string }) | undefined;
}

export interface Searched {
  past: Past;
  baseline?: Baseline;
}

/** A cell's ledger, or one of its listings. */
interface Table extends Searched {
  readings: Readings;
  listed?: [Site, Listing];
}

/** A volume that was never accessed has been idle since it was last written to, or made. */
export function lastUse({
  lastAccess,
  updated,
  created,
}: Pick<Item, 'lastAccess' | 'updated' | 'created'>): number | undefined {
  return lastAccess ?? updated ?? created;
}

function fillOf({ usedBytes = NaN, quotaBytes }: Item): number {
  return quotaBytes ? usedBytes / quotaBytes : NaN;
}

/** Larger comes first, and what is unknown last. */
const MEASURES: Record<Exclude<SortKey, 'name'>, (item: Item) => number | undefined> = {
  used: (item) => item.usedBytes,
  quota: (item) => item.quotaBytes,
  fill: fillOf,
  accesses: (item) => item.accessesToday,
  growth: (item) => item.growthBytes,
  'last-access': (item) => -(lastUse(item) ?? NaN),
  files: (item) => item.files,
};

/** Filters every volume, and puts the first `count` in order. Only numbers are kept, so that a million cost little. */
export function* choose(cells: Searched[], filter: Filter, sort: SortKey, count: number): Sliced<Chosen> {
  const tables = cells.flatMap((one): Table[] => {
    const readings = one.past.readings();
    const listings = readings.listings().filter(([site]) => filter.isAt?.(site) ?? true);
    return [{ ...one, readings }, ...listings.map((listed) => ({ ...one, readings, listed }))];
  });
  const rowsIn = tables.map((table) => rowsOf(table, filter));
  const most = rowsIn.reduce((sum, rows) => sum + rows.length, 0);
  const [keys, ids] = [new Float64Array(most), new Float64Array(most)];
  const [tableOf, rowOf] = [new Uint32Array(most), new Uint32Array(most)];
  const names: string[] = [];
  const sums = { total: 0, usedBytes: 0, quotaBytes: 0 };
  const needsGrowth = sort === 'growth' || filter.leastGrowth !== undefined;

  for (const [number, table] of tables.entries()) {
    const { length = 0, at: rowAt = (at: number) => at } = rowsIn[number] ?? {};
    for (let first = 0; first < length; first += 4 * BATCH) {
      const all = Array.from({ length: Math.min(4 * BATCH, length - first) }, (_, at) => rowAt(first + at));
      const rows = all.filter((row) => isCandidate(table, row, filter));
      const items = itemsAt(table, rows, needsGrowth);
      const isNamed = filter.matches?.(items.map(({ name }) => name));
      items.forEach((item, at) => {
        if (isNamed?.[at] === false || !isWanted(item, filter)) return;
        const index = sums.total++;
        const key = sort === 'name' ? 0 : (MEASURES[sort](item) ?? NaN);
        if (sort === 'name') names.push(item.name);
        keys[index] = Number.isNaN(key) ? -Number.MAX_VALUE : key;
        ids[index] = item.id;
        tableOf[index] = number;
        rowOf[index] = rows[at] ?? 0;
        if (item.kind !== 'rw' || item.state === 'stray') return;
        sums.usedBytes += item.usedBytes ?? 0;
        sums.quotaBytes += item.quotaBytes ?? 0;
      });
      yield;
    }
  }

  const byId = (a: number, b: number): number => (ids[a] ?? 0) - (ids[b] ?? 0) || a - b;
  const byName = (a: number, b: number): number => {
    const [first = '', second = ''] = [names[a], names[b]];
    return first === second ? byId(a, b) : first < second ? -1 : 1;
  };
  const byKey = (a: number, b: number): number => (keys[b] ?? 0) - (keys[a] ?? 0) || byId(a, b);
  const indexes = new Uint32Array(sums.total).map((_, at) => at);
  const order = yield* firstInOrder(indexes, sort === 'name' ? byName : byKey, count);
  names.length = 0;
  return {
    ...sums,
    length: order.length,
    at(place) {
      const index = order[place] ?? -1;
      const [table, row = 0] = [tables[tableOf[index] ?? -1], rowOf[index]];
      if (!table || (!table.listed && table.past.ledger.get(row, F.id) !== ids[index])) return undefined;
      const [item] = itemsAt(table, [row], true);
      return item && Object.assign(item, { cell: table.past.subject.cell.name });
    },
  };
}

/** The rows of a table that may be wanted. Of a listing, the read/write volumes are in the ledger, but for strays. */
function rowsOf(
  { past, readings, listed }: Table,
  { kinds }: Filter,
): { length: number; at?: (index: number) => number } {
  if (!listed) return { length: kinds.includes('rw') ? past.ledger.end : 0 };
  const [site, listing] = listed;
  if (kinds.some((kind) => kind !== 'rw')) return { length: listing.volumes.size };
  const strays = [...past.tracker.comparer.elsewhere.keys()].filter((id) => isStray(past, readings, site, id));
  return { length: strays.length, at: (index) => listing.volumes.rowOf(strays[index] ?? 0) };
}

/** During a move, two listings can each have the volume. It is a stray once both have had it again. */
function isStray(past: Past, readings: Readings, site: Site, id: number): boolean {
  const seenAt = past.tracker.comparer.elsewhere.get(id)?.get(site);
  const row = past.ledger.rowOf(id);
  if (seenAt === undefined || row === undefined || past.ledger.siteOf(row) === site) return false;
  return [site, past.ledger.siteOf(row)].every((one) => {
    const listing = readings.listingAt(one);
    return listing?.volumes.has(id) && (past.isOneReading || listing.startedAt > seenAt);
  });
}

function isCandidate({ past, readings, listed }: Table, row: number, { kinds, isAt, group }: Filter): boolean {
  const { ledger } = past;
  if (listed) {
    const kind = listed[1].volumes.kindAt(row);
    return kinds.includes(kind) && (kind !== 'rw' || isStray(past, readings, listed[0], listed[1].volumes.idAt(row)));
  }
  if (!ledger.isWatched(row) || ledger.get(row, F.state) === MISSING) return false;
  return (group === undefined || ledger.groupOf(row) === group) && (isAt?.(ledger.siteOf(row)) ?? true);
}

function itemsAt({ past, baseline, readings, listed }: Table, rows: number[], withGrowth: boolean): Item[] {
  if (listed) {
    const volumes = rows.map((row) => listed[1].volumes.at(row));
    return itemsOfCopies(past.tracker, ...listed, volumes);
  }
  return rows.map((row) => {
    const item = itemOfRow(past.ledger, row, readings);
    if (withGrowth && baseline) item.growthBytes = growthOf(past.ledger, row, baseline);
    return item;
  });
}

/** By id, so that a move or a new name is no growth. A volume that was made since has grown from nothing. */
export function growthOf(ledger: Ledger, row: number, baseline: Baseline): number | undefined {
  const isNew = ledger.get(row, F.created) >= Math.floor(baseline.at) || ledger.get(row, F.opening) === 0;
  const before = baseline.sizeOf(ledger.get(row, F.id)) ?? (isNew ? 0 : NaN);
  const growth = ledger.get(row, F.used) - before;
  return Number.isNaN(growth) ? undefined : growth;
}

function isWanted(
  item: Item,
  { group, idleSince, leastBytes, leastFill, leastAccesses, leastGrowth }: Filter,
): boolean {
  const reaches = (value: number | undefined, least: number | undefined): boolean =>
    least === undefined || (value ?? NaN) >= least;
  return (
    (group === undefined || item.group === group) &&
    // Nothing is known of the use of a volume that cannot be listed.
    (idleSince === undefined || (!item.stale && (lastUse(item) ?? Infinity) <= idleSince)) &&
    reaches(item.usedBytes, leastBytes) &&
    reaches(fillOf(item), leastFill) &&
    reaches(item.accessesToday, leastAccesses) &&
    reaches(item.growthBytes, leastGrowth)
  );
}
