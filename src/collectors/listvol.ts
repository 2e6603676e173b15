import { setTimeout } from 'node:timers/promises';
import type { Answer } from '../afs/command.js';
import { listvol as listvolOf, type PartitionListing } from '../afs/parsers/listvol.js';
import { status } from '../afs/parsers/status.js';
import { xstat } from '../afs/parsers/xstat.js';
import { leaveOutCanaryAccesses } from '../cell/canary.js';
import { dropBefore, keepOnly, type Server, unlessBefore } from '../cell/cell.js';
import { BUSY_SIGHTINGS, hasRestartedSince, type Listing, nextListing } from '../cell/listing.js';
import { leaveOutOwnAccesses } from '../cell/own-accesses.js';
import { isListing } from '../cell/transactions.js';
import { MINUTE, now, toWall } from '../clock.js';
import { duration, list, ratio } from '../config/values.js';
import { windowSchema } from '../config/window.js';
import { inSlices } from '../sliced.js';
import { failureOf, isFileServer, type ListingLimits, type ServerCollector, type ServerPoll } from './collector.js';

/** Each partition's last listing, which outlasts an outage: counters that began again would read as a burst of accesses. */
const lastListings = new WeakMap<Server, Map<string, Listing>>();

export const listvol: ServerCollector<'listvol', ListingLimits> = {
  name: 'listvol',
  defaults: { interval: 5 * MINUTE, timeout: 10 * MINUTE },
  keys: {
    max_share: ratio(1).default(0.05),
    max_wait: duration.default(30 * MINUTE),
    quiet_hours: list(windowSchema).default([]),
  },
  tool: 'vos',
  scope: 'server',
  services: ['volserver'],
  cost: 'listing',
  appliesTo: isFileServer,
  async collect(poll) {
    const { server, poller } = poll;
    const startedAt = now();
    const known = new Set(server.listings.keys());
    const answer = await listPartitions(poll);
    if (answer.ok) for (const listings of [server.listings, lastOf(server)]) keepOnly(listings, answer.value);
    for (const partition of [...server.listings.keys()].filter((name) => !known.has(name))) {
      await settleBusy(poll, partition);
    }
    server.listed = { startedAt, at: now(), whole: answer.ok };
    poller.context.onNews(poller.cell);
    return failureOf(answer);
  },
  forget(server, cutoff) {
    dropBefore(server.listings, cutoff);
    server.listed = unlessBefore(server.listed, cutoff);
  },
};

function lastOf(server: Server): Map<string, Listing> {
  const listings = lastListings.get(server) ?? new Map<string, Listing>();
  lastListings.set(server, listings);
  return listings;
}

async function listPartitions(poll: ServerPoll, partition?: string): Promise<Answer<string[]>> {
  const startedAt = now();
  let stored = Promise.resolve();
  let serverStart: Promise<number | undefined> | undefined;
  const startOfServer = (): Promise<number | undefined> => (serverStart ??= askServerStart(poll, startedAt));
  const onPartition = (listed: PartitionListing): void => {
    stored = stored.then(() => store(poll, listed, startedAt, startOfServer));
    // A fault is thrown below, once the tool has ended.
    stored.catch(() => undefined);
  };
  const hasFormat = (): boolean => poll.poller.vosFlags?.has('-format') ?? false;
  try {
    return await poll.ask('volserver', (host) => listvolOf(host, { format: hasFormat(), partition, onPartition }));
  } finally {
    await stored;
  }
}

/** The last poll of xstat may be from before a crash. */
async function askServerStart({ poller, server, ask }: ServerPoll, since: number): Promise<number | undefined> {
  const last = server.performance.at(-1);
  const { enabled, timeout } = poller.context.config().collectors.xstat;
  // The question would wait for a thread, and hold up the listing that is to explain why calls wait.
  const isBlocked = Boolean(server.rx.get('fileserver')?.value.blocked);
  if (!enabled || isBlocked || (last && last.at >= since)) return last?.value.startedAt;
  const answer = await ask('fileserver', xstat, { pool: 'poll', timeout });
  return (answer.ok ? answer.value.performance : last?.value)?.startedAt;
}

async function store(
  { poller, server }: ServerPoll,
  listed: PartitionListing,
  startedAt: number,
  startOfServer: () => Promise<number | undefined>,
): Promise<void> {
  const { cell } = poller;
  const key = `${server.name} ${listed.partition}`;
  const before = lastOf(server).get(listed.partition);
  const saved = cell.savedAccesses.get(key);
  const serverStartedAt = before || saved ? await startOfServer() : undefined;
  leaveOutOwnAccesses(
    listed.volumes,
    server.ownAccesses,
    hasRestartedSince(serverStartedAt, before ? toWall(before.startedAt) : saved?.at),
  );
  leaveOutCanaryAccesses(listed.volumes, cell, poller.settings.canary_volumes);
  const listing = await inSlices(nextListing(listed, { startedAt, at: now(), serverStartedAt }, before, saved));
  for (const listings of [server.listings, lastOf(server)]) listings.set(listed.partition, listing);
  cell.savedAccesses.delete(key);
  poller.context.onNews(cell);
}

/**
 * A first listing has no earlier values to stand in for a busy volume. One that no transaction explains has most
 * likely met another monitor's listing, so the partition is listed again, out of step with it.
 */
async function settleBusy(poll: ServerPoll, partition: string): Promise<void> {
  for (let sightings = 1; sightings < BUSY_SIGHTINGS; sightings++) {
    const unlisted = poll.server.listings.get(partition)?.unlisted ?? [];
    const busy = [...unlisted].filter(([, { state, known }]) => state === 'busy' && !known).map(([id]) => id);
    if (busy.length === 0) return;
    const open = await poll.ask('volserver', status, { pool: 'poll' });
    const held = open.ok ? open.value.filter((one) => !isListing(one)).map(({ volumeId }) => volumeId) : busy;
    if (busy.every((id) => held.includes(id))) return;
    await setTimeout(Math.random() * 500);
    if (!(await listPartitions(poll, partition)).ok) return;
  }
}
