import { entryName } from '../../cell/vldb-table.js';
import type { Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { byName, chosenCells, serversOf } from './selection.js';
import { type Copy, copiesOf } from './volume-copies.js';
import { familiesNamed, type Family, familyNumbered } from './volume-names.js';
import { withReach } from './volume-reach.js';

const VOLUMES_A_PAGE = 50;

export interface VolumeSearch {
  q: string;
  /** False while a VLDB is unread, so that only the listed partitions could be searched. */
  complete: boolean;
  total: number;
  /** How many matches come before this page. */
  offset: number;
  volumes: Match[];
  /** Those whose name holds the text, or that have it as an address or another name. Only on the first page. */
  servers: { name: string; cell: string }[];
  /** The `after` of the next page. */
  next?: string;
}

export interface Match {
  name: string;
  cell: string;
  id: number;
  /** These two are absent while the VLDB is unread. */
  inVldb?: boolean;
  locked?: boolean;
  replicas: number;
  /** The read/write volume, else the first copy. */
  home?: Copy;
}

/** A place in the order of results. A page begins after one, so that paging holds no state and never repeats. */
interface Place {
  name: string;
  id: number;
  cell: { name: string };
}

export function* searchVolumes(source: Source, query: URLSearchParams): Sliced<VolumeSearch> {
  const q = query.get('q')?.trim() ?? '';
  const text = q.slice(0, entryName(q.toLowerCase()).length);
  return { q, ...(yield* search(source, query, text)), servers: serversMatching(source, query, q) };
}

function serversMatching(source: Source, query: URLSearchParams, q: string): VolumeSearch['servers'] {
  const text = q.toLowerCase();
  if (text === '' || query.get('after')) return [];
  return serversOf(chosenCells(source, query))
    .filter(({ report, server }) => server.name.includes(text) || report.cell.aliases.get(text) === server)
    .map(({ report, server }) => ({ name: server.name, cell: report.cell.name }))
    .sort((a, b) => byName(a.name, b.name));
}

function* search(source: Source, query: URLSearchParams, text: string): Sliced<Omit<VolumeSearch, 'q' | 'servers'>> {
  const reports = chosenCells(source, query);
  const after = readPlace(query.get('after'));
  const compare = (a: Place, b: Place): number =>
    a.name === b.name
      ? order(a.cell.name, b.cell.name) || a.id - b.id
      : Number(b.name === text) - Number(a.name === text) || order(a.name, b.name);

  // Only the first page's worth is ever kept, however many match.
  let [total, offset] = [0, 0];
  let kept: Family[] = [];
  let last: Family | undefined;
  const visit = (family: Family): void => {
    total++;
    if (after && compare(family, after) <= 0) offset++;
    else if ((!last || compare(family, last) < 0) && kept.push(family) === 2 * VOLUMES_A_PAGE) trim();
  };
  const trim = (): void => {
    kept = kept.sort(compare).slice(0, VOLUMES_A_PAGE);
    last = kept.at(-1);
  };
  for (const report of reports) {
    const numbered = familyNumbered(report.cell, text);
    if (numbered) visit(numbered);
    else yield* familiesNamed(report, text, visit);
  }
  trim();

  const volumes: Match[] = [];
  for (const family of kept) {
    const match = matchOf(family);
    const report = reports.find(({ cell }) => cell === family.cell);
    volumes.push({ ...match, home: report && match.home && withReach(report, match.home) });
    yield;
  }
  const next = last && offset + kept.length < total ? `${last.cell.name}/${last.id}/${last.name}` : undefined;
  return { complete: reports.every(({ cell }) => cell.vldb), total, offset, volumes, next };
}

function matchOf(family: Family): Match {
  const { cell, name, id, entry, foundId } = family;
  const copies = copiesOf(family);
  return {
    name,
    cell: cell.name,
    id: copies[0]?.id ?? foundId ?? id,
    inVldb: cell.vldb && entry !== undefined,
    locked: cell.vldb && entry?.lock !== undefined,
    replicas: copies.filter(({ kind }) => kind === 'ro').length,
    home: copies[0],
  };
}

function readPlace(text: string | null): Place | undefined {
  if (!text) return undefined;
  const [, cell, id, name] = /^([^/]+)\/(\d+)\/(.*)$/s.exec(text) ?? [];
  if (cell !== undefined && name !== undefined) return { cell: { name: cell }, id: Number(id), name };
  throw new InputError(`after: expected the "next" of an earlier answer, got ${quote(text)}.`);
}

function order(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
