import type { VolumeKind } from '../afs/parsers/volume.js';
import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { BATCH, type Sliced } from '../sliced.js';
import type { Baseline } from './archive.js';
import { type Figures, fillOf, growthOf, lastUse, RowFigures } from './figures.js';
import { type Item, itemOfRow, itemsOfCopies } from './item.js';
import { F, MISSING } from './ledger.js';
import type { Past } from './past.js';
import type { Readings } from './readings.js';
import type { Site } from './sites.js';
import { partOfOrder } from './sort.js';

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
  /** How many were asked for and exist. */
  length: number;
  /** One of those, unless it has gone since. */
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

/** As much of a table as it takes to show its rows. */
interface Shown extends Omit<Table, 'readings'> {
  readings: Pick<Readings, 'isUnread'>;
}

/** Larger comes first, and what is unknown last. */
const MEASURES: Record<SortKey, (figures: Figures) => number | undefined> = {
  name: () => 0,
  used: (figures) => figures.usedBytes,
  quota: (figures) => figures.quotaBytes,
  fill: fillOf,
  accesses: (figures) => figures.accessesToday,
  growth: (figures) => figures.growthBytes,
  'last-access': (figures) => -lastUse(figures),
  files: (figures) => figures.files,
};

/** Each batch of names that is matched against a pattern starts a thread, so the batches are large. */
const ROWS_A_STEP = 32 * BATCH;

/** Filters every volume, and puts `count` in order from `offset`. Only numbers are kept, so that a million cost little. */
export function* choose(cells: Searched[], filter: Filter, sort: SortKey, count: number, offset = 0): Sliced<Chosen> {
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
  const measure = MEASURES[sort];
  const needsParents = filter.group !== undefined || filter.idleSince !== undefined || sort === 'last-access';

  function take(number: number, table: Table, rows: number[], figuresAt: (at: number) => Figures): void {
    const wanted: number[] = [];
    for (let at = 0; at < rows.length; at++) if (isWanted(figuresAt(at), filter)) wanted.push(at);
    const isNamed = filter.matches?.(wanted.map((at) => figuresAt(at).name));
    wanted.forEach((at, place) => {
      if (isNamed?.[place] === false) return;
      const figures = figuresAt(at);
      const index = sums.total++;
      const key = measure(figures) ?? NaN;
      if (sort === 'name') names.push(figures.name);
      keys[index] = Number.isNaN(key) ? -Number.MAX_VALUE : key;
      ids[index] = figures.id;
      tableOf[index] = number;
      rowOf[index] = rows[at] ?? 0;
      if (table.listed) return;
      sums.usedBytes += figures.usedBytes || 0;
      sums.quotaBytes += figures.quotaBytes || 0;
    });
  }

  for (const [number, table] of tables.entries()) {
    const { length = 0, at: rowAt } = rowsIn[number] ?? {};
    const own = table.listed ? undefined : new RowFigures(table.past.ledger, table.readings, table.baseline);
    for (let first = 0; first < length; first += ROWS_A_STEP) {
      const rows = candidates(table, filter, first, Math.min(length, first + ROWS_A_STEP), rowAt);
      const copies: Figures[] = !table.listed
        ? []
        : needsParents
          ? itemsAt(table, rows)
          : volumesAt(table.listed[1], rows);
      take(number, table, rows, (at) => {
        if (own) own.row = rows[at] ?? 0;
        return own ?? copies[at] ?? NOTHING;
      });
      yield;
    }
  }

  const byId = (a: number, b: number): number => (ids[a] ?? 0) - (ids[b] ?? 0) || a - b;
  const byName = (a: number, b: number): number => {
    const first = names[a] ?? '';
    const second = names[b] ?? '';
    return first > second ? 1 : first === second ? byId(a, b) : -1;
  };
  const byKey = (a: number, b: number): number => (keys[b] ?? 0) - (keys[a] ?? 0) || byId(a, b);
  const indexes = new Uint32Array(sums.total);
  for (let at = 0; at < indexes.length; at++) indexes[at] = at;
  const order = yield* partOfOrder(indexes, sort === 'name' ? byName : byKey, offset, offset + count);
  const shown = tables.map((table, at) => (rowsIn[at]?.length ? shownOf(table) : undefined));
  return { ...sums, length: order.length, at: finderOf(shown, order, { ids, tableOf, rowOf }) };
}

function shownOf({ readings, ...rest }: Table): Shown {
  const sites = rest.listed ? [] : rest.past.ledger.sites.all;
  return { ...rest, readings: { isUnread: isAmong(new Set(sites.filter((site) => readings.isUnread(site)))) } };
}

function isAmong(sites: Set<Site>): (site: Site) => boolean {
  return (site) => sites.has(site);
}

/**
 * A download may take an hour. This is apart from `choose` so that it keeps no reading alive meanwhile: at a million
 * volumes, the listings and the VLDB that newer ones have replaced take hundreds of megabytes.
 */
function finderOf(
  tables: (Shown | undefined)[],
  order: Uint32Array,
  { ids, tableOf, rowOf }: { ids: Float64Array; tableOf: Uint32Array; rowOf: Uint32Array },
): Chosen['at'] {
  return (place) => {
    const index = order[place] ?? -1;
    const [table, row = 0] = [tables[tableOf[index] ?? -1], rowOf[index]];
    if (!table || (!table.listed && table.past.ledger.get(row, F.id) !== ids[index])) return undefined;
    const [item] = itemsAt(table, [row]);
    return item && Object.assign(item, { cell: table.past.subject.cell.name });
  };
}

const NOTHING: Figures = { name: '', id: 0 };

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
  const { elsewhere } = past.tracker.comparer;
  const seenAt = elsewhere.size > 0 ? elsewhere.get(id)?.get(site) : undefined;
  if (seenAt === undefined) return false;
  const row = past.ledger.rowOf(id);
  if (row === undefined || past.ledger.siteOf(row) === site) return false;
  return [site, past.ledger.siteOf(row)].every((one) => {
    const listing = readings.listingAt(one);
    return listing?.volumes.has(id) && (past.isOneReading || listing.startedAt > seenAt);
  });
}

function candidates(
  table: Table,
  { kinds, isAt }: Filter,
  from: number,
  to: number,
  rowAt?: (index: number) => number,
): number[] {
  const { past, readings, listed } = table;
  const { ledger } = past;
  const isHere = listed ? [] : ledger.sites.all.map((site) => site.host.isWatched && (isAt?.(site) ?? true));
  const rows: number[] = [];
  for (let index = from; index < to; index++) {
    const row = rowAt ? rowAt(index) : index;
    if (listed) {
      const kind = listed[1].volumes.kindAt(row);
      if (kinds.includes(kind) && (kind !== 'rw' || isStray(past, readings, listed[0], listed[1].volumes.idAt(row))))
        rows.push(row);
    } else if (ledger.has(row) && isHere[ledger.get(row, F.site) | 0] && ledger.get(row, F.state) !== MISSING)
      rows.push(row);
  }
  return rows;
}

function volumesAt({ volumes }: Listing, rows: number[]): KnownVolume[] {
  return rows.map((row) => volumes.at(row));
}

function itemsAt({ past, baseline, readings, listed }: Shown, rows: number[]): Item[] {
  if (listed) return itemsOfCopies(past.tracker, ...listed, volumesAt(listed[1], rows));
  return rows.map((row) => {
    const item = itemOfRow(past.ledger, row, readings);
    if (baseline) item.growthBytes = growthOf(past.ledger, row, baseline);
    return item;
  });
}

function isWanted(figures: Figures, filter: Filter): boolean {
  const { group, idleSince, leastBytes, leastFill, leastAccesses, leastGrowth } = filter;
  return (
    (group === undefined || figures.group === group) &&
    // Nothing is known of the use of a volume that cannot be listed.
    (idleSince === undefined || (!figures.stale && lastUse(figures) <= idleSince)) &&
    (leastBytes === undefined || (figures.usedBytes ?? NaN) >= leastBytes) &&
    (leastFill === undefined || fillOf(figures) >= leastFill) &&
    (leastAccesses === undefined || (figures.accessesToday ?? NaN) >= leastAccesses) &&
    (leastGrowth === undefined || (figures.growthBytes ?? NaN) >= leastGrowth)
  );
}
