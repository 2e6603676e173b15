// What the inventory, the changes, the usage and the report read from an address or from their flags.
import { partitionName } from '../../afs/partition.js';
import { readServer } from '../../alerts/silence-request.js';
import { now, toWall } from '../../clock.js';
import { readDuration } from '../../config/values.js';
import type { CellReport } from '../../metrics/report.js';
import type { Past } from '../../past/past.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { chosenCells } from './selection.js';

export type Cells = Pick<Source, 'reports'>;

/** What limits an answer. */
export interface Coverage {
  /** False if a server could not be listed, or a cell has not been read yet. */
  complete: boolean;
  missing: string[];
  warnings: string[];
}

export function valueOf(query: URLSearchParams, key: string): string | undefined {
  return query.get(key)?.trim() || undefined;
}

export function pastsOf(
  source: Cells,
  query: URLSearchParams,
): { reports: CellReport[]; pasts: Past[]; coverage: Coverage } {
  const reports = chosenCells(source, query);
  return { reports, pasts: reports.flatMap(({ past }) => past ?? []), coverage: coverageOf(reports) };
}

export function coverageOf(reports: CellReport[]): Coverage {
  const missing = reports.flatMap(({ past }) => past?.summary?.missing ?? []);
  const unread = reports.filter(({ past }) => !past?.summary);
  const warnings = reports.flatMap(({ cell, past }) => {
    if (!past?.summary) return [`${cell.name} has not been read.`, ...(past?.warnings ?? [])];
    const isBlind = !past.isFromFiles && !past.readings().vldb;
    const words = `No current VLDB of ${cell.name} has been read, so volumes may have come, gone or moved unseen.`;
    return [...(isBlind ? [words] : []), ...past.warnings];
  });
  return { complete: missing.length + unread.length === 0, missing, warnings };
}

/** The coverage in sentences. */
export function caveatsOf({ missing, warnings }: Coverage): string[] {
  const words = `Not read: ${missing.join(', ')}. The volumes there count as they were last listed, if they ever were.`;
  return [...(missing.length > 0 ? [words] : []), ...warnings];
}

/** The moment that a duration before now, or a date, stands for. */
export function momentOf(query: URLSearchParams, key: string): number | undefined {
  const text = valueOf(query, key);
  if (text === undefined) return undefined;
  const ago = readDuration(text.replace(/^(\d{1,2})y$/, (_, years: string) => `${365 * Number(years)}d`));
  if (ago !== undefined) return toWall(now()) - ago;
  const [, date, time = '00:00', zone = 'Z'] =
    /^(\d{4}-\d\d-\d\d)(?:[T ]([\d:.]{5,12})(Z|[+-]\d\d:\d\d)?)?$/.exec(text) ?? [];
  const moment = Date.parse(`${date ?? ''}T${time}${zone}`) / 1000;
  if (moment >= 0 && new Date(date ?? '').toISOString().startsWith(date ?? '')) return moment;
  throw new InputError(
    `${key}: expected a duration with its unit, such as 24h or 180d, or a date such as 2027-01-09; got ${quote(text)}.`,
  );
}

export function wholeNumber(query: URLSearchParams, key: string, least: number): number | undefined {
  const text = valueOf(query, key);
  if (text === undefined) return undefined;
  if (/^\d{1,15}$/.test(text) && Number(text) >= least) return Number(text);
  throw new InputError(`${key}: expected a whole number from ${least}, got ${quote(text)}.`);
}

/** A server by any of its names, or one that the past knows and the cell no longer has. */
export function serverOf(query: URLSearchParams, reports: CellReport[], former: string[] = []): string | undefined {
  const host = valueOf(query, 'server');
  const known = reports.flatMap(({ past }) => past?.ledger.sites.hosts.map(({ name }) => name) ?? []);
  const cells = reports.map(({ cell }) => cell);
  return host && readServer(host, cells, [...known, ...former]);
}

export function partitionOf(query: URLSearchParams): string | undefined {
  const text = valueOf(query, 'partition');
  const partition = text && partitionName(text);
  if (text === undefined || partition !== undefined) return partition;
  throw new InputError(`partition: expected one such as /vicepa, vicepa or a, got ${quote(text)}.`);
}

export function optionalTime(seconds: number | undefined): string | undefined {
  return seconds === undefined ? undefined : new Date(seconds * 1000).toISOString();
}
