import { stringify } from 'csv-stringify/sync';
import { BATCH } from '../sliced.js';
import { printable } from '../text/format.js';
import type { ChangeFacts } from './facts/changes.js';
import type { InventoryVolume } from './facts/inventory.js';
import type { UseFacts } from './facts/space-use.js';

/** By heading, how to get each cell of a row. */
export type Columns<T> = Record<string, (row: T) => string | number | boolean | undefined>;

/** With no fraction of a second, which spreadsheets do not take. */
const time = (iso: string | undefined): string | undefined => iso && `${iso.slice(0, 19)}Z`;

export const VOLUME_COLUMNS: Columns<InventoryVolume> = {
  name: (one) => one.name,
  id: (one) => one.id,
  server: (one) => one.server,
  partition: (one) => one.partition,
  group: (one) => one.group,
  used_bytes: (one) => one.usedBytes,
  quota_bytes: (one) => one.quotaBytes,
  files: (one) => one.files,
  last_access: (one) => time(one.lastAccessAt),
  last_update: (one) => time(one.updatedAt),
  created: (one) => time(one.createdAt),
  accesses_today: (one) => one.accessesToday,
  growth_bytes: (one) => one.growthBytes,
  kind: (one) => one.kind,
  parent_id: (one) => one.parentId,
  replicas: (one) => one.replicas,
  state: (one) => one.state,
  in_vldb: (one) => one.inVldb,
  stale: (one) => one.stale,
  cell: (one) => one.cell,
};

export const CHANGE_COLUMNS: Columns<ChangeFacts> = {
  at: (one) => time(one.at),
  kind: (one) => one.kind,
  volume: (one) => one.volume,
  id: (one) => one.id,
  server: (one) => one.server,
  partition: (one) => one.partition,
  from: (one) => one.from,
  to: (one) => one.to,
  used_bytes: (one) => one.usedBytes,
  files: (one) => one.files,
  by: (one) => one.by,
  after: (one) => time(one.after),
  cell: (one) => one.cell,
  made_up: (one) => one.madeUp,
};

export const USE_COLUMNS: Columns<UseFacts> = {
  kind: (one) => one.kind,
  name: (one) => one.name,
  volumes: (one) => one.volumes,
  used_bytes: (one) => one.usedBytes,
  quota_bytes: (one) => one.quotaBytes,
  limit_bytes: (one) => one.limitBytes,
  free_bytes: (one) => one.freeBytes,
  growth_bytes: (one) => one.growthBytes,
  growth_since: (one) => time(one.growthSince),
  bytes_per_day: (one) => one.bytesPerDay,
  outlook: (one) => one.outlook,
  full_at: (one) => time(one.fullAt),
  cell: (one) => one.cell,
};

export function csvHeading<T>(columns: Columns<T>): string {
  return `${Object.keys(columns).join()}\n`;
}

/** Text that a spreadsheet would take for a formula gets an apostrophe before it. A negative number stays a number. */
export function csvLines<T>(columns: Columns<T>, rows: T[]): string {
  const cells = Object.values(columns);
  return stringify(
    rows.map((row) => cells.map((cell) => cell(row))),
    {
      escape_formulas: true,
      // A spreadsheet may be set to split at semicolons, and would then see a new cell begin.
      quoted_match: /;/,
      cast: {
        boolean: String,
        string: printable,
      },
    },
  );
}

export function* asCsv<T>(columns: Columns<T>, rows: Iterable<T>): Generator<string, void> {
  yield csvHeading(columns);
  for (const some of inBatches(rows)) yield csvLines(columns, some);
}

/** One JSON value a line: first what holds for the whole list, then each row. */
export function* asJsonLines(head: object, rows: Iterable<object>): Generator<string, void> {
  yield `${JSON.stringify(head)}\n`;
  for (const some of inBatches(rows)) yield some.map((row) => `${JSON.stringify(row)}\n`).join('');
}

function* inBatches<T>(rows: Iterable<T>): Generator<T[], void> {
  let some: T[] = [];
  for (const row of rows) {
    if (some.push(row) < BATCH) continue;
    yield some;
    some = [];
  }
  if (some.length > 0) yield some;
}
