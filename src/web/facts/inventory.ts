import type { VolumeKind } from '../../afs/parsers/volume.js';
import { OTHER } from '../../cell/groups.js';
import { entryName } from '../../cell/vldb-table.js';
import { DAY, now, toWall } from '../../clock.js';
import { ratio } from '../../config/values.js';
import { choose, type Chosen, type Filter, SORT_KEYS, type SortKey } from '../../past/inventory.js';
import type { Item } from '../../past/item.js';
import type { Past } from '../../past/past.js';
import { promptly } from '../../past/promptly.js';
import { readBytes } from '../../past/settings.js';
import { pythonPattern } from '../../policy/python-pattern.js';
import { matcherOf, refuseSlowPattern } from '../../text/bounded-match.js';
import { listed } from '../../text/format.js';
import { InputError, located, quote } from '../../text/input-error.js';
import {
  type Cells,
  type Coverage,
  momentOf,
  optionalTime,
  partitionOf,
  pastsOf,
  serverOf,
  valueOf,
  wholeNumber,
} from './past-query.js';
import { oneOf } from './problems.js';
import { NotFound } from './selection.js';

const A_PAGE = { usual: 50, most: 5000 };
const GROWTH_OVER = 7 * DAY;
const KINDS = ['rw', 'ro', 'bk'] as const;

/** With any of these, `/volumes` is the inventory. With none, it is the search by name. */
const INVENTORY_KEYS = [
  'server',
  'partition',
  'match',
  'group',
  'kind',
  'idle',
  'sort',
  'since',
  'limit',
  'format',
].concat(['used', 'fill', 'accesses', 'growth'].map((figure) => `min_${figure}`));

export interface InventoryVolume extends Pick<
  Item,
  'name' | 'id' | 'parentId' | 'kind' | 'group' | 'state' | 'stale' | 'inVldb'
> {
  cell: string;
  server: string;
  partition: string;
  usedBytes?: number;
  /** 0 is unlimited. */
  quotaBytes?: number;
  files?: number;
  accessesToday?: number;
  growthBytes?: number;
  replicas?: number;
  /** By a user, of the volume or any of its clones. */
  lastAccessAt?: string;
  updatedAt?: string;
  createdAt?: string;
  readAt?: string;
}

export interface InventoryHead extends Coverage {
  sort: SortKey;
  total: number;
  /** Of the read/write volumes among all that match. */
  usedBytes: number;
  quotaBytes: number;
  /** What `growthBytes` counts from: the stored moment that is nearest to the one asked for. */
  growthSince?: string;
  /** What `idle` came to. */
  idleSince?: string;
  madeUp?: boolean;
}

export interface Inventory extends InventoryHead {
  q: string;
  offset: number;
  volumes: InventoryVolume[];
  /** The `after` of the next page. */
  next?: string;
}

export function isInventory(query: URLSearchParams): boolean {
  return INVENTORY_KEYS.some((key) => query.has(key));
}

/** One page. */
export async function inventory(source: Cells, query: URLSearchParams): Promise<Inventory> {
  const limit = Math.min(A_PAGE.most, wholeNumber(query, 'limit', 1) ?? A_PAGE.usual);
  const offset = wholeNumber(query, 'after', 0) ?? 0;
  const { head, chosen } = await select(source, query, limit, offset);
  const next = offset + limit < head.total ? String(offset + limit) : undefined;
  return { q: valueOf(query, 'q') ?? '', ...head, offset, volumes: [...volumesOf(chosen)], next };
}

/** All that match, or the first `limit`. Each is made only when it is asked for. */
export async function wholeInventory(
  source: Cells,
  query: URLSearchParams,
): Promise<{ head: InventoryHead; volumes: Iterable<InventoryVolume> }> {
  const { head, chosen } = await select(source, query, wholeNumber(query, 'limit', 1) ?? Infinity);
  return { head, volumes: volumesOf(chosen) };
}

/** Throws for a mistake that shows without a cell, which may take minutes to read. */
export function checkInventoryQuery(query: URLSearchParams): void {
  readFilter(query);
  partitionOf(query);
  momentOf(query, 'since');
  wholeNumber(query, 'limit', 1);
}

async function select(
  source: Cells,
  query: URLSearchParams,
  count: number,
  offset = 0,
): Promise<{ head: InventoryHead; chosen: Chosen }> {
  const { reports, pasts, coverage } = pastsOf(source, query);
  const sort = (oneOf(query, 'sort', SORT_KEYS) ?? 'name') as SortKey;
  const [server, partition] = [serverOf(query, reports), partitionOf(query)];
  const filter = readFilter(query);
  if (filter.group !== undefined && coverage.complete) refuseUnknownGroup(filter.group, pasts);
  if (server !== undefined || partition !== undefined)
    filter.isAt = (site) =>
      (server ?? site.host.name) === site.host.name && (partition ?? site.partition) === site.partition;
  const since = momentOf(query, 'since') ?? toWall(now()) - GROWTH_OVER;
  const cells = await Promise.all(pasts.map(async (past) => ({ past, baseline: await past.baseline(since) })));
  const chosen = await promptly(choose(cells, filter, sort, count, offset));
  const baselines = cells.flatMap(({ baseline }) => baseline ?? []);
  if (baselines.length === 0 && (sort === 'growth' || filter.leastGrowth !== undefined))
    coverage.warnings.push('No earlier sizes have been stored yet, so growth is unknown.');
  const { total, usedBytes, quotaBytes } = chosen;
  const growthSince = optionalTime(baselines.length > 0 ? Math.min(...baselines.map(({ at }) => at)) : undefined);
  const madeUp = baselines.some((one) => one.madeUp) || undefined;
  const idleSince = optionalTime(filter.idleSince);
  return { head: { ...coverage, sort, total, usedBytes, quotaBytes, growthSince, idleSince, madeUp }, chosen };
}

export function refuseUnknownGroup(group: string, pasts: Past[]): void {
  const rules = pasts.flatMap(({ subject }) => subject.settings.groups);
  if (
    group === OTHER ||
    rules.some(({ name }) => name === group) ||
    pasts.some(({ ledger }) => ledger.groups.includes(group))
  )
    return;
  const names = [...new Set(pasts.flatMap(({ groupSeries }) => groupSeries.samples.map(({ name }) => name)))];
  const advice = rules.length > 0 ? `These are: ${listed(names)}.` : 'The configuration has no "groups".';
  throw new NotFound(`No group is called ${quote(group)}. ${advice}`);
}

function readFilter(query: URLSearchParams): Filter {
  const kind = oneOf(query, 'kind', [...KINDS, 'all']) ?? 'rw';
  const read = (key: string, expected: string, reader: (text: string) => number | undefined): number | undefined => {
    const text = valueOf(query, key);
    const value = text === undefined ? undefined : reader(text);
    if (text !== undefined && value === undefined)
      throw new InputError(`${key}: expected ${expected}, got ${quote(text)}.`);
    return value;
  };
  const size = 'a size with its unit, such as 500M or 10G';
  return {
    kinds: kind === 'all' ? KINDS : [kind as VolumeKind],
    matches: nameFilter(valueOf(query, 'match'), valueOf(query, 'q')),
    group: valueOf(query, 'group'),
    idleSince: momentOf(query, 'idle'),
    leastBytes: read('min_used', size, readBytes),
    leastGrowth: read('min_growth', size, readBytes),
    leastFill: read('min_fill', 'a share such as 90% or 0.9', (text) => ratio(10).safeParse(text).data),
    leastAccesses: wholeNumber(query, 'min_accesses', 0),
  };
}

function nameFilter(source: string | undefined, part: string | undefined): Filter['matches'] {
  const wanted = part && entryName(part.toLowerCase());
  const holds = (name: string): boolean => wanted === undefined || name.toLowerCase().includes(wanted);
  if (source === undefined) return part === undefined ? undefined : (names) => names.map(holds);
  if (source.startsWith('*'))
    throw new InputError(`match: it takes a regular expression, so write .* for *; got ${quote(source)}.`);
  const pattern = { regexp: located('match', () => pythonPattern(source)), source, where: 'match' };
  refuseSlowPattern(pattern);
  const match = matcherOf([pattern]);
  return (names) => match(names).map((found, at) => found.length > 0 && holds(names[at] ?? ''));
}

export function* volumesOf(chosen: Chosen): Generator<InventoryVolume, void> {
  for (let place = 0; place < chosen.length; place++) {
    const item = chosen.at(place);
    if (!item) continue;
    const { name, cell, id, parentId, kind, site, group, state, usedBytes, quotaBytes, files, accessesToday } = item;
    yield {
      name,
      cell,
      id,
      parentId,
      kind,
      server: site.host.name,
      partition: site.partition,
      group,
      state,
      usedBytes,
      quotaBytes,
      files,
      accessesToday,
      growthBytes: item.growthBytes,
      replicas: item.replicas?.length,
      lastAccessAt: optionalTime(item.lastAccess),
      updatedAt: optionalTime(item.updated),
      createdAt: optionalTime(item.created),
      readAt: optionalTime(item.readAt),
      stale: item.stale,
      inVldb: item.inVldb,
    };
  }
}
