import { DAY, now, toWall } from '../../clock.js';
import { worstFew } from '../../checks/finding.js';
import { choose, type Filter } from '../../past/inventory.js';
import { F } from '../../past/ledger.js';
import type { Past } from '../../past/past.js';
import { promptly } from '../../past/promptly.js';
import { type Forecast, forecast } from '../../past/trend.js';
import { growthSince, type Use, Uses } from '../../past/use.js';
import type { Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import { changesOf } from './changes.js';
import { type InventoryVolume, refuseUnknownGroup, volumesOf } from './inventory.js';
import { type Cells, type Coverage, momentOf, optionalTime, pastsOf, serverOf, valueOf } from './past-query.js';
import { byName, NotFound } from './selection.js';
import { type History, wallTime } from './time.js';
import { familyNumbered } from './volume-names.js';
import { entryName } from '../../cell/vldb-table.js';

const GROWTH_OVER = 30 * DAY;
const MOST = { growers: 10, groups: 100 };

export interface UseFacts {
  kind: 'cell' | 'server' | 'partition' | 'group' | 'volume';
  name: string;
  cell: string;
  /** Of a partition. */
  server?: string;
  /** These three are of read/write volumes, and are absent while some have never been listed. */
  volumes?: number;
  usedBytes?: number;
  quotaBytes?: number;
  /** The size of the disks, or the quota of a group or a volume, and what is left of it. */
  limitBytes?: number;
  freeBytes?: number;
  /** Moves are left out. */
  growthBytes?: number;
  growthSince?: string;
  outlook: Forecast['outlook'];
  historyDays: number;
  bytesPerDay?: number;
  fullAt?: string;
  /** Of a cell or a server: its partition that fills first, if that comes before the whole does. */
  firstFull?: { server: string; partition: string; fullAt: string };
  /** Epoch seconds and bytes used. */
  history: History;
  /** The times in it at which a server could not be read. */
  partialAt: number[];
  /** The history up to this time is the demo's. */
  madeUpUntil?: string;
}

export interface Usage extends Coverage {
  /** What was asked for, in each cell that has it. */
  subjects: UseFacts[];
  /** What it consists of: for a cell its servers and its largest groups, and for a server its partitions. */
  servers: UseFacts[];
  partitions: UseFacts[];
  groups: UseFacts[];
  groupsOmitted: number;
  growers: InventoryVolume[];
  growersSince?: string;
}

export async function usage(source: Cells, query: URLSearchParams, mostGroups = MOST.groups): Promise<Usage> {
  const { reports, pasts, coverage } = pastsOf(source, query);
  const since = momentOf(query, 'since') ?? toWall(now()) - GROWTH_OVER;
  const [server, group, volume] = [serverOf(query, reports), valueOf(query, 'group'), valueOf(query, 'volume')];
  if ([server, group, volume].filter((one) => one !== undefined).length > 1)
    throw new InputError('Give one of server, group and volume.');
  const found: Usage = {
    ...coverage,
    subjects: [],
    servers: [],
    partitions: [],
    groups: [],
    groupsOmitted: 0,
    growers: [],
  };
  if (volume !== undefined) return { ...found, subjects: [await ofVolume(pasts, volume, since)] };
  if (group !== undefined && coverage.complete) refuseUnknownGroup(group, pasts);

  for (const past of pasts) {
    const { summary } = past;
    if (!summary) continue;
    const uses = new Uses(past, await past.days(), summary);
    const cell = past.subject.cell.name;
    const facts = (kind: UseFacts['kind'], names: string[], use: (name: string) => Use): Promise<UseFacts[]> =>
      promptly(factsOfEach(kind, cell, names, use, since));
    if (server !== undefined) {
      if (!uses.serverNames.includes(server)) continue;
      found.subjects.push(...(await promptly(factsOfServers(cell, uses, [server], since))));
      const partitions = await facts('partition', uses.partitionsOf(server).sort(byName), (name) =>
        uses.partition(server, name),
      );
      found.partitions.push(...partitions.map((one) => ({ ...one, server })));
    } else if (group !== undefined) {
      if (pasts.length === 1 || past.ledger.groups.includes(group))
        found.subjects.push(useFacts('group', cell, uses.group(group), since));
    } else {
      const groups = worstFew(
        summary.groups,
        Math.min(mostGroups, summary.groups.length),
        ({ usedBytes }) => usedBytes,
      );
      const servers = await promptly(factsOfServers(cell, uses, uses.serverNames.sort(byName), since));
      const firsts = servers.flatMap(({ firstFull }) => firstFull ?? []);
      found.subjects.push(withFirstFull(useFacts('cell', cell, uses.cell(cell), since), firsts));
      found.servers.push(...servers);
      found.groups.push(
        ...(await facts(
          'group',
          groups.map(({ name }) => name),
          (name) => uses.group(name),
        )),
      );
      found.groupsOmitted += summary.groups.length - groups.length;
    }
  }
  const isAt: Filter['isAt'] = server === undefined ? undefined : ({ host }) => host.name === server;
  const growers = await largestGrowers(pasts, since, MOST.growers, { isAt, group });
  return { ...found, growers: growers.volumes, growersSince: growers.since };
}

export async function largestGrowers(
  pasts: Past[],
  since: number,
  most: number,
  filter: Partial<Filter> = {},
): Promise<{ volumes: InventoryVolume[]; since?: string }> {
  const cells = await Promise.all(pasts.map(async (past) => ({ past, baseline: await past.baseline(since) })));
  const chosen = await promptly(choose(cells, { ...filter, kinds: ['rw'], leastGrowth: 1 }, 'growth', most));
  return {
    volumes: [...volumesOf(chosen)],
    since: optionalTime(cells.find(({ baseline }) => baseline)?.baseline?.at),
  };
}

/** A server with room to spare can still have a partition that is about to fill. */
function* factsOfServers(cell: string, uses: Uses, names: string[], since: number): Sliced<UseFacts[]> {
  const all: UseFacts[] = [];
  for (const server of names) {
    const filling = uses.partitionsOf(server).flatMap((partition) => {
      const { outlook, fullAt = outlook === 'full' ? uses.present.at : undefined } = uses.partition(
        server,
        partition,
      ).forecast;
      return fullAt === undefined ? [] : { server, partition, fullAt: wallTime(Math.round(fullAt)) };
    });
    all.push(withFirstFull(useFacts('server', cell, uses.server(server), since), filling));
    yield;
  }
  return all;
}

function withFirstFull(whole: UseFacts, filling: NonNullable<UseFacts['firstFull']>[]): UseFacts {
  const [first] = filling.toSorted((a, b) => Date.parse(a.fullAt) - Date.parse(b.fullAt));
  const isSooner = first && whole.outlook !== 'full' && (whole.fullAt === undefined || first.fullAt <= whole.fullAt);
  return { ...whole, firstFull: isSooner ? first : undefined };
}

export function* factsOfEach(
  kind: UseFacts['kind'],
  cell: string,
  names: string[],
  use: (name: string) => Use,
  since: number,
): Sliced<UseFacts[]> {
  const all: UseFacts[] = [];
  for (const name of names) {
    all.push(useFacts(kind, cell, use(name), since));
    yield;
  }
  return all;
}

export function useFacts(kind: UseFacts['kind'], cell: string, use: Use, since: number): UseFacts {
  const { name, now: sums, limitBytes, freeBytes, points, forecast: ahead } = use;
  const growth = growthSince(points, since);
  return {
    kind,
    name,
    cell,
    ...(sums.unread === 0 && { volumes: sums.volumes, usedBytes: sums.usedBytes, quotaBytes: sums.quotaBytes }),
    limitBytes,
    freeBytes,
    growthBytes: growth?.bytes,
    growthSince: optionalTime(growth?.since),
    outlook: ahead.outlook,
    historyDays: ahead.days,
    bytesPerDay: ahead.bytesPerDay,
    fullAt: ahead.fullAt === undefined ? undefined : wallTime(Math.round(ahead.fullAt)),
    history: points.map(({ at, usedBytes }) => [Math.round(at), usedBytes]),
    partialAt: points.flatMap(({ at, isPartial }) => (isPartial ? Math.round(at) : [])),
    madeUpUntil: optionalTime(points.findLast(({ madeUp }) => madeUp)?.at),
  };
}

async function ofVolume(pasts: Past[], asked: string, since: number): Promise<UseFacts> {
  const wanted = entryName(asked);
  for (const past of pasts) {
    const { ledger, subject } = past;
    const row = ledger.rowOf(familyNumbered(subject.cell, wanted)?.id ?? -1) ?? ledger.rowNamed(wanted);
    const [last] = row === undefined ? await promptly(changesOf(past, -Infinity, wanted)) : [];
    const id = row === undefined ? last?.change.id : ledger.get(row, F.id);
    if (id === undefined) continue;
    const own = ledger.rowOf(id);
    const [used, quota = 0, readAt = 0] = [F.used, F.quota, F.readAt].map((field) => ledger.known(own ?? -1, field));
    const stored = (await past.archive?.sizesOf(id, ledger.day).catch(() => undefined)) ?? [];
    const present = used === undefined ? [] : [{ at: Math.max(readAt, stored.at(-1)?.at ?? 0), usedBytes: used }];
    const points = [...stored, ...present].map((point) => ({ ...point, grownBytes: point.usedBytes }));
    const freeBytes = quota > 0 ? quota - (used ?? 0) : undefined;
    const sums = {
      volumes: 1,
      unread: Number(used === undefined),
      usedBytes: used ?? 0,
      quotaBytes: quota,
      unlimited: 0,
      grownBytes: 0,
    };
    const name = own === undefined ? (last?.volume ?? wanted) : ledger.nameOf(own);
    const use = {
      name,
      now: sums,
      limitBytes: quota || undefined,
      freeBytes,
      points,
      forecast: forecast(points, freeBytes),
    };
    return useFacts('volume', subject.cell.name, use, since);
  }
  throw new NotFound(`No read/write volume ${quote(asked)} is known on the servers that are listed from here.`);
}
