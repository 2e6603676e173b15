// The only file that loads the Parquet libraries. Import it when it is needed, since cron pays for every start.
import type { FileHandle } from 'node:fs/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { type AsyncBuffer, type FileMetaData, parquetMetadataAsync, parquetScan, type SchemaElement } from 'hyparquet';
import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import { DAY } from '../clock.js';
import { BATCH, inSlices, nextTurn, type Sliced } from '../sliced.js';
import { FORMAT, type Head, headSchema, OtherFormat, startOf } from './day-file.js';
import type { Item } from './item.js';
import { F, type Field, type Ledger, STATES } from './ledger.js';
import { labelOf, type Site } from './sites.js';

/** One column of this many rows is encoded in one turn of the event loop. */
export const GROUP_ROWS = 16_384;
const HEAD_KEY = 'afs_exporter';
const LARGEST_PAGE = 64 * 2 ** 20;

const TYPES = {
  text: { type: 'BYTE_ARRAY', converted_type: 'UTF8' },
  integer: { type: 'INT64' },
  flag: { type: 'BOOLEAN' },
  date: { type: 'INT32', converted_type: 'DATE' },
  time: {
    type: 'INT64',
    converted_type: 'TIMESTAMP_MILLIS',
    logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit: 'MILLIS' },
  },
} satisfies Record<string, Omit<SchemaElement, 'name'>>;

/** What is the same in every row. */
export interface Common {
  day: string;
  cell: string;
  isComplete: boolean;
}

type Value = string | number | boolean | undefined;

/** Each column's type, its value, and the ledger's field that is read back from it. */
const COLUMNS: Record<string, [keyof typeof TYPES, (item: Item, common: Common) => Value, Field?]> = {
  day: ['date', (_, { day }) => startOf(day) / DAY],
  cell: ['text', (_, { cell }) => cell],
  name: ['text', (item) => item.name],
  id: ['integer', (item) => item.id],
  parent_id: ['integer', (item) => item.parentId],
  kind: ['text', (item) => item.kind],
  server: ['text', (item) => item.site.host.name],
  partition: ['text', (item) => item.site.partition],
  group: ['text', (item) => item.group],
  state: ['text', (item) => item.state],
  used_bytes: ['integer', (item) => item.usedBytes, F.used],
  quota_bytes: ['integer', (item) => item.quotaBytes, F.quota],
  growth_bytes: ['integer', (item) => item.growthBytes],
  files: ['integer', (item) => item.files, F.files],
  accesses_today: ['integer', (item) => item.accessesToday, F.accesses],
  created: ['time', (item) => item.created, F.created],
  copied: ['time', (item) => item.copied, F.copied],
  last_update: ['time', (item) => item.updated, F.updated],
  last_access: ['time', (item) => item.lastAccess, F.lastAccess],
  last_probe: ['time', (item) => item.probed, F.probed],
  replica_sites: ['text', (item) => item.replicas?.map(labelOf).join(' ')],
  in_vldb: ['flag', (item) => item.inVldb],
  read_at: ['time', (item) => item.readAt, F.readAt],
  stale: ['flag', (item) => item.stale],
  day_complete: ['flag', (_, { isComplete }) => isComplete],
};

export const COLUMN_NAMES = Object.keys(COLUMNS);

const SIZE_COLUMNS = ['id', 'used_bytes', 'growth_bytes'];

/** Writes a day's file. Give it the read/write volumes in order of id, then the others, at most GROUP_ROWS at a time. */
export class DayWriter {
  readonly #bytes = new ByteWriter();
  readonly #parquet: ParquetWriter;
  readonly #firstIds: number[] = [];
  #checksum = 0;

  constructor(
    private readonly handle: FileHandle,
    private readonly common: Common,
  ) {
    const fields = Object.entries(COLUMNS).map(([name, [type]]) => ({
      name,
      repetition_type: 'OPTIONAL' as const,
      ...TYPES[type],
    }));
    this.#parquet = new ParquetWriter({
      writer: this.#bytes,
      schema: [{ name: 'volumes', num_children: fields.length }, ...fields],
      codec: 'GZIP',
      compressors: { GZIP: (bytes) => gzipSync(bytes, { level: 2 }) },
      statistics: false,
    });
  }

  async add(items: Item[], { areParents }: { areParents: boolean }): Promise<void> {
    if (items[0] === undefined) return;
    if (areParents) this.#firstIds.push(items[0].id);
    await inSlices(this.#encode(items, areParents));
    await this.#flush();
  }

  async finish(head: Omit<Head, 'firstIds' | 'checksum'>): Promise<void> {
    await nextTurn();
    const data: Head = { ...head, firstIds: this.#firstIds, checksum: this.#checksum };
    this.#parquet.kvMetadata = [
      { key: HEAD_KEY, value: JSON.stringify({ format: FORMAT, data }) },
      { key: 'missing_servers', value: head.summary.missing.join(' ') },
    ];
    await this.#parquet.finish();
    await this.#flush();
  }

  /** The library writes all that it is given at once. So it gets a column at a time, and the pieces are then joined. */
  *#encode(items: Item[], areParents: boolean): Sliced<void> {
    const parquet = this.#parquet;
    const [groups, rows] = [parquet.row_groups.length, parquet.num_rows];
    for (const { id, name, quotaBytes, files, created, copied } of areParents ? items : [])
      this.#checksum = checksumWith(this.#checksum, name, [id, quotaBytes, files, created, copied]);
    for (const [name, [type, valueOf]] of Object.entries(COLUMNS)) {
      yield;
      const data = items.map((item) => {
        const value = valueOf(item, this.common);
        if (typeof value !== 'number' || type === 'date') return value ?? null;
        // A damaged header can give any figure, and one that does not fit must not cost the whole file.
        const whole = Math.round(type === 'time' ? 1000 * value : value);
        return Math.abs(whole) < 2 ** 63 ? BigInt(whole) : null;
      });
      yield;
      void parquet.write({ columnData: [{ name, data, offsetIndex: false }], rowGroupSize: items.length });
    }
    const pieces = parquet.row_groups.splice(groups);
    parquet.num_rows = rows + BigInt(items.length);
    parquet.row_groups.push({
      columns: pieces.flatMap(({ columns }) => columns),
      num_rows: BigInt(items.length),
      total_byte_size: pieces.reduce((sum, { total_byte_size }) => sum + total_byte_size, 0n),
    });
  }

  async #flush(): Promise<void> {
    await this.handle.writeFile(this.#bytes.getBytes());
    this.#bytes.index = 0;
  }
}

function checksumWith(sum: number, name: string, figures: (number | undefined)[]): number {
  let next = sum;
  for (let at = 0; at < name.length; at++) next = (Math.imul(next, 31) + name.charCodeAt(at)) | 0;
  for (const figure of figures)
    next = (Math.imul(next, 31) + ((figure ?? 0) < 2 ** 53 ? (figure ?? 0) % 2147483647 : 0)) | 0;
  return next;
}

export interface Footer {
  head: Head;
  metadata: FileMetaData;
}

function bufferOf(handle: FileHandle, byteLength: number): AsyncBuffer {
  return {
    byteLength,
    async slice(start, end = byteLength) {
      if (start < 0 || end > byteLength) throw new Error('it is cut short');
      const bytes = new Uint8Array(end - start);
      const { bytesRead } = await handle.read(bytes, 0, bytes.length, start);
      if (bytesRead < bytes.length) throw new Error('it is cut short');
      return bytes.buffer;
    },
  };
}

export async function readFooter(handle: FileHandle, size: number): Promise<Footer> {
  const metadata = await parquetMetadataAsync(bufferOf(handle, size));
  const text = metadata.key_value_metadata?.find(({ key }) => key === HEAD_KEY)?.value;
  if (text === undefined) throw new OtherFormat('another program wrote it');
  const { format, data } = JSON.parse(text) as { format: unknown; data: unknown };
  if (format !== FORMAT)
    throw new OtherFormat(`it has format ${String(format)}, and this release reads format ${FORMAT}`);
  const head = headSchema.safeParse(data).data;
  if (!head) throw new Error('its summary has a wrong value');
  return { head, metadata };
}

/** No more of the footer than it takes to read sizes, since one is kept for every file. */
export function forSizes({ head, metadata }: Footer): Footer {
  const row_groups = metadata.row_groups.slice(0, head.firstIds.length).map((group) => ({
    ...group,
    columns: group.columns.filter(({ meta_data }) => SIZE_COLUMNS.includes(meta_data?.path_in_schema[0] ?? '')),
  }));
  const num_rows = row_groups.reduce((sum, group) => sum + group.num_rows, 0n);
  return { head, metadata: { ...metadata, row_groups, num_rows, key_value_metadata: undefined } };
}

export interface OpenFile extends Footer {
  handle: FileHandle;
  size: number;
}

type Cells = ArrayLike<bigint | number | string | boolean | null | undefined>;

async function readColumn({ handle, size, metadata }: OpenFile, group: number, column: string): Promise<Cells> {
  const own = metadata.row_groups[group];
  if (!own) throw new Error('it lacks a row group');
  const scan = await parquetScan({
    file: bufferOf(handle, size),
    metadata: { ...metadata, row_groups: [own], num_rows: own.num_rows },
    columns: [column],
    useOffsetIndex: false,
    compressors: { GZIP: (bytes) => new Uint8Array(gunzipSync(bytes, { maxOutputLength: LARGEST_PAGE })) },
    parsers: { timestampFromMilliseconds: (time: bigint) => Number(time) / 1000 },
  });
  return scan.readColumn({ column, rowStart: 0, rowEnd: Number(own.num_rows) });
}

const numberAt = (cells: Cells | undefined, at: number): number => Number(cells?.[at] ?? NaN);

/** Ids in order, and the size of each. With `atOpening`, they are the sizes with which the file's day began. */
export interface Sizes {
  ids: Float64Array;
  bytes: Float64Array;
  /** Where a search looks first. */
  next: number;
}

/** With `onlyId`, it reads no more than the row group that would have that volume. */
export async function readSizes(file: OpenFile, atOpening: boolean, onlyId?: number): Promise<Sizes> {
  const { firstIds } = file.head;
  const groups = [...firstIds.keys()].filter(
    (at) => onlyId === undefined || ((firstIds[at] ?? 0) <= onlyId && onlyId < (firstIds[at + 1] ?? Infinity)),
  );
  const rows = groups.reduce((sum, at) => sum + Number(file.metadata.row_groups[at]?.num_rows ?? 0), 0);
  const sizes = { ids: new Float64Array(rows), bytes: new Float64Array(rows), next: 0 };
  let filled = 0;
  for (const group of groups) {
    const [ids = [], used, growth] = await Promise.all(
      SIZE_COLUMNS.slice(0, atOpening ? 3 : 2).map((column) => readColumn(file, group, column)),
    );
    for (let at = 0; at < ids.length; at++, filled++) {
      sizes.ids[filled] = numberAt(ids, at);
      sizes.bytes[filled] = numberAt(used, at) - (atOpening ? numberAt(growth, at) : 0);
    }
  }
  return sizes;
}

/** Adds the file's read/write volumes to the ledger. Of a volume that two shards have, the later reading counts. */
export async function readRows(file: OpenFile, ledger: Ledger): Promise<void> {
  const figures = Object.entries(COLUMNS).flatMap(([name, [, , field]]) =>
    field === undefined ? [] : { name, field },
  );
  const wanted = ['id', 'name', 'server', 'partition', 'group', 'state', 'growth_bytes', 'replica_sites', 'in_vldb'];
  const sites = new Map<string, Site>();
  const lists = new Map([['', 0]]);
  const siteOf = (label: string): Site => {
    const site = sites.get(label) ?? ledger.sites.labelled(label);
    sites.set(label, site);
    return site;
  };
  let checksum = 0;

  function* store(columns: Record<string, Cells>): Sliced<void> {
    const text = (name: string, at: number): string => String(columns[name]?.[at] ?? '');
    const number = (name: string, at: number): number => numberAt(columns[name], at);
    for (let at = 0; at < (columns.id?.length ?? 0); at++) {
      if (at % BATCH === 0) yield;
      const [id, name] = [number('id', at), text('name', at)];
      const checked = ['quota_bytes', 'files', 'created', 'copied'].map((one) => number(one, at) || 0);
      checksum = checksumWith(checksum, name, [id, ...checked]);
      const other = ledger.rowOf(id);
      if (other !== undefined && ledger.get(other, F.readAt) > number('read_at', at)) continue;
      if (other !== undefined) ledger.remove(other);
      const row = ledger.add(id, name, siteOf(`${text('server', at)}:${text('partition', at)}`));
      const replicas = text('replica_sites', at);
      if (!lists.has(replicas)) lists.set(replicas, ledger.sites.indexOfList(replicas.split(' ').map(siteOf)));
      ledger.set(row, F.replicas, lists.get(replicas) ?? 0);
      ledger.set(row, F.state, Math.max(0, (STATES as readonly string[]).indexOf(text('state', at))));
      ledger.set(row, F.entry, Number(columns.in_vldb?.[at] === true));
      if (text('group', at)) ledger.set(row, F.group, ledger.indexOfGroup(text('group', at)));
      for (const figure of figures) ledger.set(row, figure.field, number(figure.name, at));
      ledger.set(row, F.opening, number('used_bytes', at) - number('growth_bytes', at));
    }
  }

  for (const group of file.head.firstIds.keys()) {
    const columns: Record<string, Cells> = {};
    for (const name of [...wanted, ...figures.map((figure) => figure.name)])
      columns[name] = await readColumn(file, group, name);
    await inSlices(store(columns));
  }
  if (checksum !== file.head.checksum) throw new Error('its rows do not match their checksum');
}
