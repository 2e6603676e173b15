import { type Server, watchedServers } from '../../cell/cell.js';
import type { CellReport } from '../../metrics/report.js';
import { BATCH, type Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';

/** A sound request for something that is not there. */
export class NotFound extends InputError {}

export interface Paging {
  total: number;
  page: number;
  pages: number;
}

export interface ServerIn {
  report: CellReport;
  server: Server;
}

/** The cell that `cell=` names, or all. */
export function chosenCells(source: Pick<Source, 'reports'>, query: URLSearchParams): CellReport[] {
  const name = query.get('cell')?.toLowerCase();
  const all = source.reports();
  if (!name) return all;
  const chosen = all.filter(({ cell }) => cell.name === name);
  if (chosen.length > 0) return chosen;
  const names = all.map(({ cell }) => cell.name).join(', ');
  throw new NotFound(`The cell ${quote(name)} is not watched here. These are: ${names}.`);
}

/** A line about a cell, which begins with the cell's name if the exporter watches others too. */
export function withCell(source: Pick<Source, 'reports'>, cell: string | undefined, line: string): string {
  return cell && source.reports().length > 1 ? `${cell}: ${line}` : line;
}

export function serversOf(reports: CellReport[]): ServerIn[] {
  return reports.flatMap((report) => watchedServers(report.cell).map((server) => ({ report, server })));
}

/** A server by any of its names or addresses. */
export function serverCalled(reports: CellReport[], host: string): ServerIn {
  for (const report of reports) {
    const server = report.cell.servers.get(host) ?? report.cell.aliases.get(host.toLowerCase());
    if (server) return { report, server };
  }
  throw new NotFound(`No server is called ${quote(host)}. The list of servers has their names.`);
}

export function required(query: URLSearchParams, key: string, what: string): string {
  const value = query.get(key)?.trim();
  if (!value) throw new InputError(`Add ${key}= to the address, with ${what}.`);
  return value;
}

/** A list may shrink between two requests, so a page past its end is the last one. */
export function pageOf<T>(items: T[], query: URLSearchParams, size: number): [T[], Paging] {
  const asked = query.get('page') || '1';
  if (!/^[1-9]\d*$/.test(asked)) throw new InputError(`page: expected a whole number from 1, got ${quote(asked)}.`);
  const pages = Math.max(1, Math.ceil(items.length / size));
  const page = Math.min(Number(asked), pages);
  return [items.slice((page - 1) * size, page * size), { total: items.length, page, pages }];
}

/** A cell in trouble has tens of thousands of alerts, and each pass over them would stall the polling. */
export function* inBatches<T>(items: readonly T[], visit: (batch: T[]) => void): Sliced<void> {
  for (let first = 0; first < items.length; first += BATCH) {
    yield;
    visit(items.slice(first, first + BATCH));
  }
}

/** Puts fs2 before fs10. Intl.Collator would too, at the price of loading its tables. */
export function byName(a: string, b: string): number {
  const padded = (name: string): string => name.replace(/\d+/g, (digits) => digits.padStart(6, '0'));
  const [first, second] = [padded(a), padded(b)];
  return first < second ? -1 : Number(first > second);
}
