import { serverName } from '../cell/cell.js';
import { poolsOf, totalSpace } from '../checks/pools.js';
import type { Day } from './archive.js';
import type { Past } from './past.js';
import { addUp, type SiteSums, type Summary, type Sums } from './summary.js';
import { type Forecast, forecast, nearest, type Point } from './trend.js';

/** How much a cell, a server, a partition or a group uses, and has used. */
export interface Use {
  name: string;
  now: Sums;
  /** The size of its disks, or for a group the sum of its quotas. */
  limitBytes?: number;
  freeBytes?: number;
  /** Oldest first. The last is the present. */
  points: Point[];
  forecast: Forecast;
}

/** The part of a summary that is about one subject. */
interface Share {
  sums: Sums;
  replicaBytes: number;
  isPartial: boolean;
}

/** The summaries of the earlier days and of the present, sorted by subject. */
export class Uses {
  readonly #summaries: Summary[];
  readonly #sites: Map<string, SiteSums[]>[];
  readonly #groups: Map<string, Sums>[];

  constructor(
    past: Pick<Past, 'subject'>,
    days: Day[],
    readonly present: Summary,
  ) {
    const today = Math.floor(present.at / 86_400) * 86_400;
    this.#summaries = [...days.filter(({ at }) => at < today).map(({ summary }) => summary), present];
    this.#sites = this.#summaries.map(({ sites }) => {
      const byServer = new Map<string, SiteSums[]>();
      for (const site of sites) {
        const name = serverName(past.subject.cell, site.server);
        byServer.set(name, [...(byServer.get(name) ?? []), site]);
      }
      return byServer;
    });
    this.#groups = this.#summaries.map(({ groups }) => new Map(groups.map((group) => [group.name, group])));
  }

  get serverNames(): string[] {
    return [...(this.#sites.at(-1)?.keys() ?? [])];
  }

  partitionsOf(server: string): string[] {
    return (this.#sites.at(-1)?.get(server) ?? []).map(({ partition }) => partition);
  }

  cell(name: string): Use {
    const spaces = [...(this.#sites.at(-1)?.values() ?? [])].map(spaceOf);
    const isKnown = spaces.length > 0 && spaces.every(Boolean);
    const sum = (key: 'sizeBytes' | 'freeBytes'): number => spaces.reduce((total, one) => total + (one?.[key] ?? 0), 0);
    return this.#use(
      name,
      ({ sites, missing }) => shareOf(sites, missing.length > 0),
      isKnown ? { sizeBytes: sum('sizeBytes'), freeBytes: sum('freeBytes') } : undefined,
    );
  }

  server(name: string): Use {
    return this.#use(
      name,
      (_, at) => shareOf(this.#sites[at]?.get(name)),
      spaceOf(this.#sites.at(-1)?.get(name) ?? []),
    );
  }

  partition(server: string, partition: string): Use {
    const among = (names: string[]) => (_: Summary, at: number) =>
      shareOf(this.#sites[at]?.get(server)?.filter((site) => names.includes(site.partition)));
    const spaces = (this.#sites.at(-1)?.get(server) ?? []).flatMap((site) =>
      site.space ? { partition: site.partition, ...site.space } : [],
    );
    const space = spaces.find((one) => one.partition === partition);
    const own = this.#use(partition, among([partition]), space);
    // Partitions that share their free space fill it together.
    const pool = poolsOf(spaces).find((some) => some.some((one) => one === space)) ?? [];
    if (pool.length < 2) return own;
    const { outlook, fullAt } = this.#use(partition, among(pool.map((one) => one.partition)), space).forecast;
    return { ...own, forecast: { ...own.forecast, outlook, fullAt } };
  }

  group(name: string): Use {
    const first = this.#summaries.findLastIndex((_, at) => this.#wasRegrouped(name, at));
    const share = ({ missing }: Summary, at: number): Share | undefined => {
      const sums = at < first ? undefined : this.#groups[at]?.get(name);
      return sums && { sums, replicaBytes: 0, isPartial: missing.length > 0 };
    };
    const { quotaBytes = 0, usedBytes = 0, unlimited = 0, unread = 0 } = this.#groups.at(-1)?.get(name) ?? {};
    const hasLimit = quotaBytes > 0 && unlimited + unread === 0;
    return this.#use(name, share, hasLimit ? { sizeBytes: quotaBytes, freeBytes: quotaBytes - usedBytes } : undefined);
  }

  /** New patterns gave the group other volumes, so its earlier days say nothing of its growth. */
  #wasRegrouped(name: string, at: number): boolean {
    const [earlier, later] = [this.#summaries[at - 1], this.#summaries[at]];
    if (!earlier || earlier.patterns === later?.patterns) return false;
    const [before, after] = [this.#groups[at - 1]?.get(name), this.#groups[at]?.get(name)];
    return !before || !after || after.usedBytes - before.usedBytes !== after.grownBytes - before.grownBytes;
  }

  #use(
    name: string,
    shareIn: (summary: Summary, at: number) => Share | undefined,
    space?: { sizeBytes: number; freeBytes: number },
  ): Use {
    const points: Point[] = [];
    /** A replica takes space like any volume, and a new one is a step that the trend passes over. */
    const onDisk: Point[] = [];
    let last: { sums: Sums; began: string } | undefined;
    let now: Sums = addUp([]);
    let grownBytes = 0;
    for (const [index, summary] of this.#summaries.entries()) {
      const share = shareIn(summary, index);
      if (!share) continue;
      const { sums, replicaBytes, isPartial } = share;
      if (summary === this.present) now = sums;
      // A size that was never read is not zero, and a shard's lacking file is no loss of its volumes.
      const lacksShard =
        summary !== this.present && isPartial && summary.missing.some((one) => one.startsWith('shard '));
      if ((sums.volumes === 0 && sums.unread > 0) || lacksShard) continue;
      const { at, began, madeUp } = summary;
      if (last?.began === began) grownBytes += sums.grownBytes - last.sums.grownBytes;
      else if (last && last.sums.unread + sums.unread === 0) grownBytes += sums.usedBytes - last.sums.usedBytes;
      last = { sums, began };
      points.push({ at, usedBytes: sums.usedBytes, grownBytes, isPartial, madeUp });
      onDisk.push({ at, usedBytes: sums.usedBytes, grownBytes: grownBytes + replicaBytes });
    }
    return {
      name,
      now,
      limitBytes: space?.sizeBytes,
      freeBytes: space?.freeBytes,
      points,
      forecast: forecast(onDisk, space?.freeBytes),
    };
  }
}

/** What was added since the point that is nearest to the time, moves left out. */
export function growthSince(points: readonly Point[], time: number): { bytes: number; since: number } | undefined {
  const from = nearest(points.slice(0, -1), time);
  return from && { bytes: (points.at(-1)?.grownBytes ?? 0) - from.grownBytes, since: from.at };
}

function shareOf(sites: SiteSums[] | undefined, isPartial = false): Share | undefined {
  if (!sites?.length) return undefined;
  const replicaBytes = sites.reduce((sum, site) => sum + site.replicaBytes, 0);
  return { sums: addUp(sites), replicaBytes, isPartial: isPartial || sites.some(({ isMissing }) => isMissing) };
}

function spaceOf(sites: SiteSums[]): { sizeBytes: number; freeBytes: number } | undefined {
  const spaces = sites.flatMap(({ partition, space }) => (space ? { partition, ...space } : []));
  return spaces.length > 0 && spaces.length === sites.length ? totalSpace(spaces) : undefined;
}
