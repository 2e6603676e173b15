/** What is cheap to notice, and the closer look that each suspicion calls for. */
import { accessReadings } from '../cell/access.js';
import { canariesOf, failedOperations } from '../cell/canary.js';
import { type Cell, fileServers, type Server } from '../cell/cell.js';
import { heldCalls, needsQuickWalk } from '../cell/held-calls.js';
import type { Listing } from '../cell/listing.js';
import { lostPartitions } from '../cell/partition-loss.js';
import { listsNothing, lostEntries, type Suspect, vldbDisagreements, volumeProbes } from '../cell/probe-results.js';
import { Slot } from '../cell/slot.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { wantsListing } from '../checks/activity.js';
import { worstFew } from '../checks/finding.js';
import { dueDoubts } from '../checks/rechecker.js';
import { busyness, rankVolumes } from '../checks/top-volumes.js';
import { DAY, now, toWall } from '../clock.js';
import { inSlices } from '../sliced.js';
import type { LookName } from './closer-looks.js';
import type { Setting } from './setting.js';
import { suspectKinds } from './symptoms.js';
import type { Findings } from '../checks/check-runner.js';

const MOST_PROBED = { busy: 16, ailing: 6 };
/**
 * In intervals of the probe. Most failures are over by then, and a listing costs the server more than any other look.
 */
const LISTING_AFTER = 3;
const THREADS_HELD_FOR = 1.5;
/** If walks have found no held call for this long, the server just has fewer idle threads now. A walk that is cut off proves less. */
const WALKED_FOR = { whole: 9, cutOff: 30 };

/** Since when users' reads and lookups have been failing. */
const failing = new Slot<Server, true>();
/** The most idle threads that the file server has had lately, and when it last had nearly as many. */
const mostIdle = new Slot<Server, number>();

export function* suspicionsOf(setting: Setting): Generator<[LookName, Server], void> {
  const { cell, findings } = setting;
  const doubted = new Set(dueDoubts(findings).map(({ server }) => server));
  const orphans = (findings.audit?.problems ?? []).filter(({ reason }) => reason === 'orphan');
  const lost = lostEntries(cell);
  let isUnexplained = false;
  for (const server of fileServers(cell)) {
    const wanted = new Set(suspicionsAt(server, setting));
    isUnexplained ||= wanted.has('listing');
    if (doubted.has(server.name)) wanted.add('mismatches');
    // The volumes may all have been removed since they were listed.
    const isListingOld = listsNothing(cell) && (server.listed?.startedAt ?? Infinity) < (cell.vldb?.startedAt ?? 0);
    if ((lost && !lost.isEstablished) || isListingOld) wanted.add('listing');
    // Only a new listing tells whether a volume that has just lost its entry was in use.
    const listedAt = server.listed?.startedAt ?? Infinity;
    if (
      listedAt < (cell.vldb?.startedAt ?? 0) &&
      orphans.some((one) => one.server === server.name && isLate(server, one))
    )
      wanted.add('listing');
    for (const look of wanted) yield [look, server];
  }
  for (const server of cell.servers.values()) if (accessReadings.get(server)?.noauth) yield ['access', server];
  const database = [...cell.servers.values()].find(({ holdsDatabases }) => holdsDatabases);
  if (database && vldbDisagreements.get(cell)?.some(({ isConfirmed }) => !isConfirmed)) yield ['vldb', database];
  // An entry may have begun to send users to the wrong place.
  if (database && isUnexplained) yield ['entries', database];
}

function isLate(server: Server, { partition, id = 0 }: { partition: string; id?: number }): boolean {
  const volume = server.listings.get(partition)?.volumes.find(id);
  return volume?.kind === 'rw' && !volume.accessesToday && wasWrittenLately(volume) && volume.online;
}

function* suspicionsAt(server: Server, { cell, interval }: Setting): Generator<LookName, void> {
  // It may have been emptied since the last reading.
  const downSince = server.downSince.get('fileserver');
  if (downSince !== undefined && (cell.vldb?.startedAt ?? Infinity) < downSince) yield 'vldb';
  if (server.up.get('fileserver') === false) return;
  // Threads that hung before the exporter started are never seen to become busy.
  const isFirstReading = server.queues.get('fileserver')?.value.idleThreads !== undefined && !mostIdle.reading(server);
  if (needsQuickWalk(server, interval) || isFirstReading) yield 'hung_calls';
  if (holdsThreads(server, interval) || heldCalls.get(server)?.calls.length) yield 'held_calls';
  if (server.probes.at(-1)?.error !== undefined) return;
  if (wantsListing(server)) yield 'busy_volumes';

  const kinds = suspectKinds(server, interval);
  const hasFailingCanary = canariesOf(server).some((reading) => failedOperations(reading).length > 0);
  if (kinds.includes('write') || kinds.includes('create') || hasFailingCanary) yield 'space';
  if (kinds.length > 0 || hasFailingCanary) yield 'volumes';

  if (!kinds.includes('lookup') && !kinds.includes('read')) {
    failing.forget(server);
    return;
  }
  if (!failing.get(server)) failing.set(server, true);
  const isExplained = volumeProbes.get(server)?.refused.length === 1 || lostPartitions(server).length > 0;
  if (!isExplained && now() - (failing.reading(server)?.at ?? 0) >= LISTING_AFTER * interval) yield 'listing';
}

/** Calls that hang stop adding to the count of failures, since their users just wait. But each keeps a thread busy. */
function holdsThreads(server: Server, interval: number): boolean {
  const { value: queue, at = 0 } = server.queues.get('fileserver') ?? {};
  if (queue?.idleThreads === undefined) return false;
  const most = mostIdle.reading(server);
  if (most && queue.idleThreads <= most.value - 2) {
    const walk = heldCalls.get(server);
    if (!walk?.calls.length && at - most.at > WALKED_FOR[walk?.isWhole ? 'whole' : 'cutOff'] * interval)
      mostIdle.set(server, queue.idleThreads, at);
    return at - most.at >= THREADS_HELD_FOR * interval;
  }
  mostIdle.set(server, Math.max(most?.value ?? 0, queue.idleThreads), at);
  return false;
}

/** A probe moves a volume's Last Access, so a dormant one is probed only if its listing says that it would refuse. */
export async function suspectVolumes({ listings }: Server, misdirected: Suspect[] = []): Promise<Suspect[]> {
  const busy: (Suspect & { rank: number })[] = [];
  const ailing = [...misdirected];
  for (const listing of [...listings.values()]) {
    const { partition } = listing;
    const { busiest, latest } = await inSlices(rankVolumes(listing));
    for (const volume of new Map([...busiest, ...latest].map((one) => [one.id, one])).values()) {
      if (isUsed(volume)) busy.push({ id: volume.id, partition, rank: busyness(volume) || -1 / volume.updated });
    }
    ailing.push(...ailingOn(listing).map((id) => ({ id, partition })));
  }
  const suspects = [...ailing.slice(0, MOST_PROBED.ailing), ...worstFew(busy, MOST_PROBED.busy, ({ rank }) => rank)];
  return [...new Map(suspects.map(({ id, partition }) => [id, { id, partition }])).values()];
}

/** Volumes that were in use on another server, and whose entries now seem to send their users to this one. */
export function misdirectedTo(server: Server, cell: Cell, { audit }: Findings): Suspect[] {
  const found = [...(audit?.problems ?? []), ...(audit?.doubts ?? [])];
  const strays = found.flatMap(({ reason, server: name, partition, id = 0 }) => {
    const volume = reason === 'stray' && cell.servers.get(name)?.listings.get(partition)?.volumes.find(id);
    return volume && isUsed(volume) ? id : [];
  });
  return found.flatMap(({ reason, server: name, partition, id = 0 }) =>
    reason === 'missing' && name === server.name && strays.includes(id) ? { id, partition } : [],
  );
}

function ailingOn({ ailing, unlisted }: Listing): number[] {
  // A header that the salvager has made anew has lost all signs of use, and its creation is the time of that.
  const mayBeUsed = (volume: KnownVolume): boolean =>
    isUsed({ ...volume, updated: Math.max(volume.updated, volume.created) });
  return [...ailing.filter(mayBeUsed).map(({ id }) => id), ...unlisted.keys()];
}

function isUsed(volume: KnownVolume): boolean {
  return volume.kind !== 'bk' && (busyness(volume) > 0 || wasWrittenLately(volume));
}

function wasWrittenLately({ updated }: KnownVolume): boolean {
  return toWall(now()) - updated < DAY;
}
