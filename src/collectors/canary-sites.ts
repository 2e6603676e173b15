import type { VldbEntry } from '../afs/parsers/listvldb.js';
import { type CanarySelection, canarySelection, type CanarySite, MOST_CANARIES_A_PARTITION } from '../cell/canary.js';
import type { Cell } from '../cell/cell.js';
import type { VldbTable } from '../cell/vldb-table.js';
import { batchesOf, inSlices, type Sliced } from '../sliced.js';
import { type LocatedPattern, matcherOf } from '../text/bounded-match.js';
import { detach } from '../text/detach.js';
import type { CellPoll } from './collector.js';
import { lookUp } from './look-up.js';
import type { Poller } from './poller.js';

/** The servers of a cell share one search of each reading of the VLDB. */
const searches = new WeakMap<Cell, { readAt: number; patterns: LocatedPattern[]; done: Promise<void> }>();

/** Brings the cell's selection up to date. While the VLDB cannot be read, the canaries are taken to stay where they are. */
export async function findCanaries({ cell, settings: { canary_volumes: patterns } }: Poller): Promise<void> {
  const last = searches.get(cell);
  const isSameQuestion = last?.patterns === patterns;
  const { vldb } = cell;
  if (isSameQuestion && (!vldb || vldb.isDoubtful || vldb.at === last.readAt)) return last.done;
  if (!isSameQuestion) canarySelection.forget(cell);
  if (!vldb) return;
  const done: Promise<void> = inSlices(selectCanaries(vldb.value, patterns)).then((selection) => {
    if (searches.get(cell)?.done === done) canarySelection.set(cell, selection);
  });
  searches.set(cell, { readAt: vldb.at, patterns, done });
  return done;
}

/** A pattern that matches more than a few volumes of any one partition is taken for a mistake, and selects nothing. */
export function* selectCanaries(table: VldbTable, patterns: LocatedPattern[]): Sliced<CanarySelection> {
  const match = matcherOf(patterns);
  const found = patterns.map(({ source = '' }) => ({
    source,
    isTooWide: false,
    byPlace: new Map<string, CanarySite[]>(),
  }));
  for (const entries of batchesOf(table)) {
    const matches = match(entries.map(({ name }) => name));
    entries.forEach((entry, at) => {
      for (const index of matches[at] ?? []) {
        const pattern = found[index];
        const site = pattern?.isTooWide === false && siteOf(entry);
        if (!pattern || !site) continue;
        const place = `${site.host} ${site.partition}`;
        const sites = [...(pattern.byPlace.get(place) ?? []), site];
        pattern.byPlace.set(place, sites);
        pattern.isTooWide = sites.length > MOST_CANARIES_A_PARTITION;
      }
    });
    yield;
  }
  const sites = found.flatMap(({ isTooWide, byPlace }) => (isTooWide ? [] : [...byPlace.values()].flat()));
  return {
    sites: new Map(sites.map((site) => [site.volume, site])),
    unmatched: found.flatMap(({ source, byPlace }) => (byPlace.size === 0 ? source : [])),
    tooWide: found.flatMap(({ source, isTooWide }) => (isTooWide ? source : [])),
  };
}

/** Asks the VLDB whether the canary has been moved, renamed or removed, and if so corrects the selection. */
export async function hasLeft(poll: CellPoll, site: CanarySite): Promise<boolean> {
  const { cell } = poll.poller;
  const answer = await lookUp(poll, site.volume);
  if (!answer.ok) return false;
  const current = answer.value && siteOf(answer.value);
  const isSameServer = current && cell.aliases.get(current.host) === cell.aliases.get(site.host);
  if (isSameServer && current.id === site.id && current.partition === site.partition) return false;
  const sites = canarySelection.get(cell)?.sites;
  if (sites?.delete(site.volume) && current?.volume === site.volume) sites.set(site.volume, current);
  return true;
}

function siteOf({ name, rwId, sites }: VldbEntry): CanarySite | undefined {
  const site = sites.find(({ kind }) => kind === 'rw');
  if (!site || rwId === undefined) return undefined;
  return { volume: detach(name), id: rwId, host: site.host.toLowerCase(), partition: site.partition };
}
