import * as z from 'zod';
import { OTHER } from '../cell/groups.js';
import { worstFew } from '../checks/finding.js';
import { DAY } from '../clock.js';
import type { Sliced } from '../sliced.js';
import { wallSeconds } from './change.js';
import { BLOCK_ROWS, F, type Ledger, LIGHT_BATCH, MISSING, WIDTH } from './ledger.js';
import type { Readings } from './readings.js';

/** A summary has the largest groups, and counts the others as `other`. */
const MOST_GROUPS = 20_000;

const sums = {
  /** Read/write volumes whose size is known, and those that are on a partition that was never listed. */
  volumes: z.number(),
  unread: z.number(),
  usedBytes: z.number(),
  quotaBytes: z.number(),
  /** How many have no quota. */
  unlimited: z.number(),
  /** As `Site.grownBytes`. */
  grownBytes: z.number(),
};

const siteSums = z.object({
  server: z.string(),
  partition: z.string(),
  ...sums,
  replicaBytes: z.number(),
  space: z.object({ sizeBytes: z.number(), freeBytes: z.number() }).optional(),
  /** It could not be listed, so its sums are the last that were known. */
  isMissing: z.boolean(),
});

const groupSums = z.object({ name: z.string(), ...sums });

export const summarySchema = z.object({
  at: wallSeconds,
  /** Two summaries' `grownBytes` can be subtracted only if this is the same. */
  began: z.string(),
  /** A digest of the patterns that gave the groups. */
  patterns: z.string().optional(),
  /** The servers that could not be wholly listed, and the shards whose file is lacking. */
  missing: z.array(z.string()),
  madeUp: z.boolean().optional(),
  sites: z.array(siteSums),
  groups: z.array(groupSums),
});

/** A cell's use at one moment, by partition and by group. */
export type Summary = z.output<typeof summarySchema>;
export type SiteSums = z.output<typeof siteSums>;
export type GroupSums = z.output<typeof groupSums>;
export type Sums = Omit<GroupSums, 'name'>;

export function noSums(): Sums {
  return { volumes: 0, unread: 0, usedBytes: 0, quotaBytes: 0, unlimited: 0, grownBytes: 0 };
}

export function addUp(parts: readonly Sums[]): Sums {
  const total = noSums();
  for (const part of parts) {
    total.volumes += part.volumes;
    total.unread += part.unread;
    total.usedBytes += part.usedBytes;
    total.quotaBytes += part.quotaBytes;
    total.unlimited += part.unlimited;
    total.grownBytes += part.grownBytes;
  }
  return total;
}

export function* summarise(ledger: Ledger, readings: Readings, at: number): Sliced<Summary> {
  const bySite = ledger.sites.all.map(noSums);
  const byGroup = ledger.groups.map(noSums);
  const isWatched = ledger.sites.all.map(({ host }) => host.isWatched);
  const isUnknown = ledger.sites.all.map((site) => readings.isUnread(site) && site.listedAt === undefined);
  const countRows = (block: Float64Array): void => {
    for (let row = 0; row < block.length; row += WIDTH) {
      const site = block[row + F.site] ?? NaN;
      if (Number.isNaN(site) || block[row + F.state] === MISSING) continue;
      const used = block[row + F.used] ?? NaN;
      if (!isWatched[site | 0] || (Number.isNaN(used) && !isUnknown[site | 0])) continue;
      const group = block[row + F.group] ?? NaN;
      const quota = block[row + F.quota] ?? NaN;
      count(bySite[site | 0], used, quota);
      if (group >= 0) count(byGroup[group | 0], used, quota);
    }
  };
  for (let first = 0, block; first < ledger.end; first += BLOCK_ROWS) {
    countRows((block = ledger.copyBlock(first, block)));
    yield;
  }

  const sites = ledger.sites.all.flatMap((site): SiteSums[] => {
    const { host, partition, index, grownBytes, replicaBytes, rows } = site;
    const disk = readings.diskOf(host);
    const isRetired = (): boolean => at - (site.listedAt ?? 0) > DAY && readings.isVacant(host);
    const isGone =
      rows === 0 && !readings.listingAt(site) && (!host.server || disk?.whole !== undefined || isRetired());
    if (!host.isWatched || isGone) return [];
    const { sizeBytes, freeBytes = 0 } = host.server?.space.get(partition)?.value ?? {};
    const space = sizeBytes === undefined ? undefined : { sizeBytes, freeBytes };
    const own = { ...(bySite[index] ?? noSums()), grownBytes, replicaBytes };
    return [{ server: host.name, partition, ...own, space, isMissing: readings.isUnread(site) }];
  });
  // Without the VLDB, any server that was never listed may hold volumes.
  const unseen = ledger.vldb ? [] : ledger.sites.hosts.filter((one) => one.isWatched && !readings.diskOf(one)?.whole);
  const missing = [
    ...sites.flatMap(({ server, isMissing }) => (isMissing ? server : [])),
    ...unseen.map(({ name }) => name),
  ];
  const groups: GroupSums[] = [];
  for (const [index, own] of byGroup.entries()) {
    if (index % LIGHT_BATCH === 0) yield;
    if (own.volumes + own.unread > 0)
      groups.push({ name: ledger.groups[index] ?? OTHER, ...own, grownBytes: ledger.grownByGroup[index] ?? 0 });
  }
  return {
    at,
    began: ledger.began,
    patterns: ledger.patterns,
    missing: [...new Set(missing)].sort(),
    sites,
    groups: largestGroups(groups, MOST_GROUPS),
  };
}

function count(sums: Sums | undefined, used: number, quota: number): void {
  if (!sums) return;
  if (Number.isNaN(used)) {
    sums.unread++;
    return;
  }
  sums.volumes++;
  sums.usedBytes += used;
  sums.quotaBytes += quota;
  if (quota === 0) sums.unlimited++;
}

export function largestGroups(groups: GroupSums[], most: number): GroupSums[] {
  if (groups.length <= most) return groups;
  const named = groups.filter(({ name }) => name !== OTHER);
  const kept = new Set(worstFew(named, most - 1, ({ usedBytes }) => usedBytes));
  return [...kept, { name: OTHER, ...addUp(groups.filter((one) => !kept.has(one))) }];
}

/** The summaries of several shards as one. `lacking` names the shards that have none. */
export function joinSummaries(parts: Summary[], lacking: string[] = []): Summary {
  if (parts[0] && parts.length === 1 && lacking.length === 0) return { ...parts[0] };
  const groups = new Map<string, GroupSums>();
  for (const one of parts.flatMap((part) => part.groups))
    groups.set(one.name, { name: one.name, ...addUp([groups.get(one.name) ?? noSums(), one]) });
  return {
    at: Math.max(...parts.map(({ at }) => at)),
    began: parts.map(({ began }) => began).join(),
    patterns: parts[0]?.patterns,
    missing: [...parts.flatMap(({ missing }) => missing), ...lacking],
    madeUp: parts.some(({ madeUp }) => madeUp) || undefined,
    sites: parts.flatMap(({ sites }) => sites),
    groups: [...groups.values()],
  };
}
