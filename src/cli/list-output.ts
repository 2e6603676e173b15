import { once } from 'node:events';
import { BATCH } from '../sliced.js';
import { printable, printableJson } from '../text/format.js';
import { PassingError } from '../text/input-error.js';
import { type Columns, csvHeading, csvLines } from '../web/downloads.js';
import { caveatsOf, type Coverage } from '../web/facts/past-query.js';
import { callApi } from './api-client.js';

/** A table is lined up this many rows at a time, so that a million need not be held. */
const ROWS_LINED_UP = 5000;
/** Seconds. The reader of the output sets the pace, and may be a person. */
const LONGEST_DOWNLOAD = 3600;

export type ListFormat = 'table' | 'csv' | 'json';

export interface ListStyle<T> {
  /** The key of the list in the JSON. */
  name: string;
  csv: Columns<T>;
  /** A heading that ends in a space has its column set to the right. */
  table: Columns<T>;
}

/** The flags that were given, as the parameters of an address. */
export function queryOf(parameters: Record<string, string | undefined>): URLSearchParams {
  return new URLSearchParams(
    Object.entries(parameters).flatMap(([key, value]): [string, string][] =>
      value === undefined ? [] : [[key, value]],
    ),
  );
}

/** Gets a whole list from a running exporter. */
// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- the caller says what the route's JSON holds
export async function fetchList<Head extends Coverage, Row>(
  url: string,
  path: string,
  query: URLSearchParams,
  onHead: (head: Head) => (row: Row) => Promise<void> | undefined,
): Promise<void> {
  let onRow: ReturnType<typeof onHead> | undefined;
  const onLine = (line: string): Promise<void> | undefined => {
    if (onRow) return onRow(JSON.parse(line) as Row);
    onRow = onHead(JSON.parse(line) as Head);
    return undefined;
  };
  await callApi(url, `${path}?${query.toString()}&format=jsonl`, { onLine, timeout: LONGEST_DOWNLOAD });
  if (!onRow) throw new PassingError('--url: the exporter there gave no list; check that it is as new as this command');
}

export function warn(text: string): void {
  process.stderr.write(`afs-exporter: ${printable(text)}\n`);
}

/** Says what limits the answer, and gives the exit status. A script must not take a partial list for the whole. */
export function statusOf(coverage: Coverage): number {
  caveatsOf(coverage).forEach(warn);
  return coverage.complete ? 0 : 1;
}

/** Prints a list as its rows come. */
export class ListPrinter<T extends object> {
  #rows: T[] = [];
  #hasBegun = false;
  #widths: number[] = [];

  constructor(
    private readonly format: ListFormat,
    private readonly style: ListStyle<T>,
    readonly head: Coverage,
  ) {}

  add(row: T): Promise<void> | undefined {
    return this.#rows.push(row) >= (this.format === 'table' ? ROWS_LINED_UP : BATCH) ? this.#flush() : undefined;
  }

  async end(): Promise<void> {
    await this.#flush();
    if (this.format === 'json') process.stdout.write('\n]}\n');
  }

  async #flush(): Promise<void> {
    const rows = this.#rows.splice(0);
    const text =
      this.format === 'table' ? this.#table(rows) : this.format === 'csv' ? this.#csv(rows) : this.#json(rows);
    this.#hasBegun = true;
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }

  #csv(rows: T[]): string {
    return (this.#hasBegun ? '' : csvHeading(this.style.csv)) + csvLines(this.style.csv, rows);
  }

  #json(rows: T[]): string {
    const lines = rows.map((row, at) => `${at > 0 || this.#hasBegun ? ',' : ''}\n${JSON.stringify(row)}`).join('');
    const start = this.#hasBegun ? '' : `${JSON.stringify(this.head).slice(0, -1)},"${this.style.name}":[`;
    return printableJson(start + lines);
  }

  #table(rows: T[]): string {
    if (rows.length === 0) return '';
    const headings = Object.keys(this.style.table);
    const cells = rows.map((row) => Object.values(this.style.table).map((cell) => printable(String(cell(row) ?? '-'))));
    if (!this.#hasBegun) cells.unshift(headings.map((heading) => heading.trimEnd()));
    this.#widths = headings.map((_, at) =>
      Math.max(this.#widths[at] ?? 0, ...cells.map((row) => row[at]?.length ?? 0)),
    );
    const padded = (text: string, at: number): string =>
      headings[at]?.endsWith(' ') ? text.padStart(this.#widths[at] ?? 0) : text.padEnd(this.#widths[at] ?? 0);
    return cells.map((row) => `${row.map(padded).join('  ').trimEnd()}\n`).join('');
  }
}
