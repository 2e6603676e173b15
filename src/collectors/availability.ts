import type { Failure } from '../afs/failure.js';
import { isNoSuchPartition, isUnreadablePartition, volumeIds } from '../afs/parsers/listvol-fast.js';
import { dropBefore, type Loss, type Server } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { areMissing, areUnserved, type Expected, expectedOf, expectedOn } from '../cell/partition-loss.js';
import { now, toWall } from '../clock.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';
import { lookUp, probeVolume } from './look-up.js';
import { refusesAllProbed } from '../cell/probe-results.js';

/** In intervals of this collector. */
const CONFIRM_EVERY = 2.5;
const MOST_LOOKED_UP = 3;
const MOST_PROBED = 5;
/** Long enough for a scrape to see that a partition which is gone for good is no longer lost. */
const ALL_CLEAR_KEPT = 300;
/** A listing this soon after the file server's start may show volumes that it had yet to attach. */
const SETTLING = 120;

type Verdict = 'available' | Loss | undefined;

/**
 * Finds partitions that cannot serve the volumes that the VLDB has there. It compares what the other collectors have
 * read, and asks nothing while that agrees. Those readings are minutes apart, so a partition that looks lost is looked
 * at afresh: the VLDB for a few of its volumes, then the partition's ids, then the file server itself.
 */
export const availability: ServerCollector<'availability'> = {
  name: 'availability',
  defaults: { interval: 10, timeout: 15 },
  tool: 'vos',
  scope: 'server',
  services: [],
  runsLast: true,
  appliesTo: isFileServer,
  async collect(poll) {
    const { server, poller } = poll;
    const verdicts = server.availability;
    if (server.up.get('fileserver') === false || server.up.get('volserver') === false) {
      verdicts.clear();
      return { reason: 'unreachable', message: `the file or volume server on ${server.name} does not answer` };
    }
    // A partition cannot be judged without the VLDB, or while its whole server serves nobody.
    if (!currentVldb(poller.cell) || server.probes.at(-1)?.error !== undefined) {
      dropBefore(verdicts, now() - ALL_CLEAR_KEPT);
      return undefined;
    }
    const expected = expectedOn(poller.cell, server);
    for (const [partition, { value, at }] of verdicts) {
      if (expected.has(partition)) continue;
      if (value !== 'available') verdicts.set(partition, { value: 'available', at: now() });
      else if (now() - at > ALL_CLEAR_KEPT) verdicts.delete(partition);
    }
    let failure: Failure | undefined;
    for (const [partition, volumes] of expected) {
      const outcome = await judge(poll, partition, volumes, expected);
      if (typeof outcome === 'object') failure ??= outcome;
      else if (outcome) verdicts.set(partition, { value: outcome, at: now() });
    }
    return failure;
  },
  forget: (server, cutoff) => dropBefore(server.availability, cutoff),
};

/** Undefined leaves the last verdict as it is. */
async function judge(
  poll: ServerPoll,
  partition: string,
  volumes: Expected[],
  all: Map<string, Expected[]>,
): Promise<Verdict | Failure> {
  const { server, poller } = poll;
  const last = server.availability.get(partition);
  // The restart that brings a partition back also clears its verdict, and the next listing may be minutes away.
  const isBack = server.listed?.whole === true && !server.listings.has(partition) && server.space.has(partition);
  const wasLost = last ? last.value !== 'available' : isBack;
  const suspicion = suspect(poll, partition, volumes, all);
  if (!suspicion && !wasLost) {
    const readings = poller.context.config().collectors.listvol.enabled ? server.listings : server.space;
    return readings.has(partition) ? 'available' : undefined;
  }
  const confirmedAt = confirmations.get(server) ?? new Map<string, number>();
  confirmations.set(server, confirmedAt);
  if (
    now() - (confirmedAt.get(partition) ?? -Infinity) <
    CONFIRM_EVERY * poller.context.config().collectors.availability.interval
  )
    return undefined;
  confirmedAt.set(partition, now());
  return confirm(poll, partition, volumes, {
    mustProbe: wasLost || suspicion === 'refused',
    isListedLost: suspicion === 'refused',
  });
}

const confirmations = new WeakMap<Server, Map<string, number>>();

function suspect(
  { server, poller }: ServerPoll,
  partition: string,
  volumes: Expected[],
  all: Map<string, Expected[]>,
): Loss | undefined {
  if (isLeftOutOfPartinfo(server, partition)) return 'absent';
  const listing = server.listings.get(partition);
  if (!listing) return server.listed?.whole && !server.space.has(partition) ? 'absent' : undefined;
  const isListedOn =
    (name: string) =>
    (id: number): boolean => {
      const { volumes: described, unlisted } = server.listings.get(name) ?? {};
      return described === undefined || described.has(id) || unlisted?.has(id) === true;
    };
  // A single volume has an alert of its own, and so have the critical ones. The partition is blamed for those only if
  // the server has none of its volumes.
  const isPartitionsFault =
    volumes.length >= 2 && volumes.some(({ name }) => !poller.settings.critical_volumes.includes(name));
  const ofServer = [...all.values()].flat();
  // If its only volume is one replica, clients use another site, so its absence blames no partition.
  const isWrongMachine =
    (ofServer.length >= 2 || ofServer[0]?.kind === 'rw') &&
    [...all].every(([name, ofName]) => areMissing(ofName, isListedOn(name)));
  if (areMissing(volumes, isListedOn(partition))) return isPartitionsFault || isWrongMachine ? 'missing' : undefined;
  return isPartitionsFault && (areUnserved(volumes, listing) || refusesAllProbed(server, partition))
    ? 'refused'
    : undefined;
}

/** The volume server answered the last `vos partinfo`, wholly or in part, and did not name the partition. */
function isLeftOutOfPartinfo({ runs, space }: Server, partition: string): boolean {
  const run = runs.get('partinfo');
  if (!run?.failure) return run !== undefined && !space.has(partition);
  const isAnswer = run.failure.reason === 'parse' || run.failure.reason === 'other';
  return isAnswer && (space.get(partition)?.at ?? -Infinity) < run.at - run.seconds - 1;
}

async function confirm(
  poll: ServerPoll,
  partition: string,
  volumes: Expected[],
  { mustProbe, isListedLost }: { mustProbe: boolean; isListedLost: boolean },
): Promise<Verdict | Failure> {
  const witness = await stillExpected(poll, partition, volumes);
  // They have all been moved away, or at least those that were looked up.
  if (!witness) return volumes.length <= MOST_LOOKED_UP ? 'available' : undefined;
  const ids = await poll.ask('volserver', (host) => volumeIds(host, partition));
  if (!ids.ok) {
    if (isNoSuchPartition(ids.failure)) return 'absent';
    return isUnreadablePartition(ids.failure) ? 'unreadable' : ids.failure;
  }
  const isThere = (id: number): boolean => ids.value.has(id);
  if (areMissing(volumes, isThere) && !isThere(witness.id))
    return witness.isLocked || witness.mayHaveMoved ? undefined : 'missing';
  if (!mustProbe) return 'available';
  const service = await poll.fileService(poll.server);
  if (!service) return isListedLost ? byListingAlone(poll.server, partition) : 'available';
  for (const { id } of volumes.filter((volume) => isThere(volume.id)).slice(0, MOST_PROBED)) {
    const result = await probeVolume(poll, poll.server, service, id);
    if (!result) return result === 0 ? 'available' : undefined;
  }
  return 'refused';
}

/** One of the volumes that the VLDB has on the partition now, or had at its last reading if it cannot be asked. */
async function stillExpected(
  poll: ServerPoll,
  partition: string,
  volumes: Expected[],
): Promise<(Expected & { mayHaveMoved?: boolean }) | undefined> {
  const readWriteFirst = volumes.toSorted(
    (a, b) => Number(b.kind === 'rw') - Number(a.kind === 'rw') || Number(a.isLocked) - Number(b.isLocked),
  );
  for (const volume of readWriteFirst.slice(0, MOST_LOOKED_UP)) {
    const answer = await lookUp(poll, volume.name);
    const current = answer.ok
      ? expectedOf(poll.poller.cell, poll.server, partition, answer.value)
      : { ...volume, mayHaveMoved: true };
    if (current) return current;
  }
  return undefined;
}

function byListingAlone({ listings, performance }: Server, partition: string): Verdict {
  const listedAt = toWall(listings.get(partition)?.startedAt ?? 0);
  return listedAt - (performance.at(-1)?.value.startedAt ?? 0) > SETTLING ? 'refused' : undefined;
}
