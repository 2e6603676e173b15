import { entryName } from '../../cell/vldb-table.js';
import { type Change, CHANGE_KINDS, type ChangeKind, changeWords } from '../../past/change.js';
import type { Past } from '../../past/past.js';
import { BATCH, type Sliced } from '../../sliced.js';
import {
  type Cells,
  type Coverage,
  momentOf,
  optionalTime,
  pastsOf,
  serverOf,
  valueOf,
  wholeNumber,
} from './past-query.js';
import { oneOf } from './problems.js';
import { pageOf, type Paging } from './selection.js';
import { wallTime } from './time.js';

const A_PAGE = { usual: 500, most: 5000 };

export interface ChangeFacts extends Omit<Change, 'number' | 'at' | 'after' | 'byName'> {
  cell: string;
  /** When it was found. It happened between `after`, where that is known, and then. */
  at: string;
  after?: string;
  summary: string;
}

export interface ChangesHead extends Coverage {
  total: number;
  counts: Partial<Record<ChangeKind, number>>;
  since?: string;
  /** Nothing is known of what happened before this. */
  watchedSince?: string;
}

export interface ChangeList extends ChangesHead, Paging {
  /** Newest first. */
  changes: ChangeFacts[];
}

/** A change, with its volume's latest name, and its maker as far as this reader may know. */
export interface Named {
  cell: string;
  change: Change;
  volume?: string;
  by?: string;
}

export function* changeList(source: Cells, query: URLSearchParams, usual = A_PAGE.usual): Sliced<ChangeList> {
  const { head, found } = yield* wholeChangeList(source, query);
  const [page, paging] = pageOf(found, query, Math.min(A_PAGE.most, wholeNumber(query, 'limit', 1) ?? usual));
  return { ...head, ...paging, changes: page.map(factsOf) };
}

export function* wholeChangeList(source: Cells, query: URLSearchParams): Sliced<{ head: ChangesHead; found: Named[] }> {
  const { reports, pasts, coverage } = pastsOf(source, query);
  const kind = oneOf(query, 'kind', CHANGE_KINDS);
  const since = momentOf(query, 'since');
  const volume = valueOf(query, 'volume');
  const former = valueOf(query, 'server')
    ? pasts.flatMap(({ changes }) => changes.flatMap((one) => one.server ?? []))
    : [];
  const server = serverOf(query, reports, former);
  const isOn = ({ server: own, from }: Change): boolean =>
    own === server || String(from).startsWith(`${server ?? ''}:`);
  let found: Named[] = [];
  for (const past of pasts) {
    const all = yield* changesOf(past, since ?? -Infinity, volume && entryName(volume));
    found = found.concat(
      all.filter(({ change }) => (kind ?? change.kind) === change.kind && (server === undefined || isOn(change))),
    );
  }
  if (pasts.length > 1) found.sort((a, b) => b.change.at - a.change.at);
  const began = pasts.map(({ watchedSince }) => watchedSince);
  const watchedSince = optionalTime(began.length > 0 ? Math.max(...began) : undefined);
  return {
    head: { ...coverage, total: found.length, counts: countsOf(found), since: optionalTime(since), watchedSince },
    found,
  };
}

/** Newest first. `volume` is an id, or any name that the volume has had. */
export function* changesOf(past: Past, since: number, volume?: string): Sliced<Named[]> {
  const { changes, ledger } = past;
  const cell = past.subject.cell.name;
  const isNamed = ({ volume: name, from, kind, id }: Change): boolean =>
    name === volume || String(id) === volume || (kind === 'renamed' && from === volume);
  const ids = volume === undefined ? undefined : new Set(changes.filter(isNamed).map(({ id }) => id));
  // Asked each time, since a stored name must not show once the pages have lost their password.
  const showsNames = past.subject.settings.logs_url?.mayShowUsers?.() ?? false;
  const latest = new Map<number | undefined, string | undefined>();
  const found: Named[] = [];
  for (let at = changes.length - 1; at >= 0; at--) {
    if (at % (8 * BATCH) === 0) yield;
    const change = changes[at];
    if (!change || change.at < since || ids?.has(change.id) === false) continue;
    const row = ledger.rowOf(change.id ?? -1);
    if (!latest.has(change.id)) latest.set(change.id, row === undefined ? change.volume : ledger.nameOf(row));
    found.push({ cell, change, volume: latest.get(change.id), by: (showsNames && change.byName) || change.by });
  }
  return found;
}

export function countsOf(found: Named[]): ChangesHead['counts'] {
  const counts: ChangesHead['counts'] = {};
  for (const { change } of found) counts[change.kind] = (counts[change.kind] ?? 0) + 1;
  return counts;
}

export function factsOf({ cell, change, volume, by }: Named): ChangeFacts {
  const { kind, at, after, id, server, partition, from, to, usedBytes, files, madeUp } = change;
  const summary = `${volume ?? server ?? ''} ${changeWords(change)}`;
  const times = { at: wallTime(at), after: optionalTime(after) };
  return { kind, ...times, cell, volume, id, server, partition, from, to, usedBytes, files, by, madeUp, summary };
}
