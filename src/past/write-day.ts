import { BATCH, batchesOf, inSlices, type Sliced } from '../sliced.js';
import type { DayFile, Head } from './day-file.js';
import { type Item, itemOfRow, itemsOfCopies } from './item.js';
import { F, type Ledger, LIGHT_BATCH } from './ledger.js';
import type { Readings } from './readings.js';
import { replaceFile } from './replace.js';
import { labelOf } from './sites.js';
import { sortInSlices } from './sort.js';
import { largestGroups } from './summary.js';
import type { Tracker } from './tracker.js';

/** These bound a file's footer, which is read in one piece. */
const MOST = { groups: 1000, unannounced: 10_000, remnants: 1000 };

export interface DayContent extends Pick<Head, 'summary' | 'lastChange' | 'backups'> {
  cell: string;
  tracker: Tracker;
  readings: Readings;
}

/** The ledger must not change until this has ended. */
export async function writeDay(dir: string, { name, day }: DayFile, content: DayContent): Promise<void> {
  const { DayWriter, GROUP_ROWS } = await import('./parquet.js');
  const { cell, tracker, readings, summary } = content;
  const { ledger } = tracker;
  const rows = await inSlices(rowsById(ledger));
  await replaceFile(dir, name, async (handle) => {
    const writer = new DayWriter(handle, { day, cell, isComplete: summary.missing.length === 0 });
    for (let first = 0; first < rows.length; first += GROUP_ROWS) {
      const items = await inSlices(parents(ledger, rows.subarray(first, first + GROUP_ROWS), readings));
      await writer.add(items, { areParents: true });
    }
    const batches = clones(tracker, readings);
    for (let items; (items = await inSlices(take(batches, GROUP_ROWS - BATCH))).length > 0;)
      await writer.add(items, { areParents: false });
    await writer.finish(headOf(content));
  });
}

function* rowsById(ledger: Ledger): Sliced<Uint32Array> {
  const rows = new Uint32Array(ledger.size);
  const ids = new Float64Array(ledger.end);
  let count = 0;
  for (let row = 0; row < ledger.end; row++) {
    if (row % LIGHT_BATCH === 0) yield;
    ids[row] = ledger.get(row, F.id);
    if (ledger.isWatched(row)) rows[count++] = row;
  }
  return yield* sortInSlices(rows.subarray(0, count), (a, b) => (ids[a] ?? 0) - (ids[b] ?? 0));
}

function* parents(ledger: Ledger, rows: Uint32Array, readings: Readings): Sliced<Item[]> {
  const items: Item[] = [];
  for (const row of rows) {
    const item = itemOfRow(ledger, row, readings);
    const growth = ledger.get(row, F.used) - ledger.get(row, F.opening);
    item.growthBytes = Number.isNaN(growth) ? undefined : growth;
    if (items.push(item) % BATCH === 0) yield;
  }
  return items;
}

function* clones(tracker: Tracker, readings: Readings): Generator<Item[], void> {
  for (const [site, listing] of readings.listings()) {
    for (const batch of batchesOf(listing.volumes)) {
      const volumes = batch.filter(({ kind }) => kind !== 'rw');
      yield itemsOfCopies(tracker, site, listing, volumes);
    }
  }
}

function* take(batches: Iterator<Item[], void>, least: number): Sliced<Item[]> {
  const items: Item[] = [];
  while (items.length < least) {
    const { done, value } = batches.next();
    if (done) break;
    items.push(...value);
    yield;
  }
  return items;
}

function headOf({
  tracker: { ledger },
  summary,
  lastChange,
  backups,
}: DayContent): Omit<Head, 'firstIds' | 'checksum'> {
  const { sites, openedAt, knowsMembers, vldb } = ledger;
  const listed = sites.all.filter(({ host }) => host.isWatched && host.server);
  return {
    summary: { ...summary, groups: largestGroups(summary.groups, MOST.groups) },
    openedAt,
    lastChange,
    backups,
    hosts: sites.saved(),
    knowsMembers,
    listedAt: listed.flatMap((site): Head['listedAt'] => (site.listedAt ? [[labelOf(site), site.listedAt]] : [])),
    vldb,
    unannounced: [...ledger.unannounced].slice(-MOST.unannounced),
    remnants: [...ledger.remnants]
      .slice(-MOST.remnants)
      .map(([name, { id, replicas }]) => ({ name, id, replicas: sites.listAt(replicas).map(labelOf) })),
  };
}
