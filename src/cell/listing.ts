import type { PartitionListing, Volume } from '../afs/parsers/listvol.js';
import { toWall } from '../clock.js';
import { eachInBatches, type Sliced } from '../sliced.js';
import { detach } from '../text/detach.js';
import { type KnownVolume, VolumeTable } from './volume-table.js';

/**
 * Any listing makes each volume busy for a moment. So a volume counts as busy only if it has a transaction, or is busy
 * in this many listings in a row.
 */
export const BUSY_SIGHTINGS = 3;

/** How far a server's clock may be behind, in seconds. */
const CLOCK_SLACK = 300;

/** One partition as last listed. */
export interface Listing {
  partition: string;
  startedAt: number;
  at: number;
  /** Busy volumes are among them, with their last values. */
  volumes: VolumeTable;
  /** Volumes that the server could not describe, by id. */
  unlisted: ReadonlyMap<number, Unlisted>;
  /** Those that are off-line or need salvage. */
  ailing: KnownVolume[];
  committedBytes: number;
  accessesToday: number;
  accessesTotal: number;
}

export interface Unlisted {
  state: 'busy' | 'unattachable';
  /** How many listings in a row found it so. */
  sightings: number;
  /** While it is busy: it was unattachable just before. */
  wasUnattachable?: boolean;
  known?: Pick<Volume, 'name' | 'kind'>;
  /** Its counters as last read, and when that was. */
  accesses?: Accesses;
  readAt?: number;
}

export interface Accesses {
  today: number;
  total: number;
}

export interface SavedAccesses extends Accesses {
  /** When they were read, by the system clock. */
  at?: number;
  volumes: Map<number, Accesses>;
}

export interface ListingTime {
  startedAt: number;
  at: number;
  /** By the server's own clock, if it is known. */
  serverStartedAt?: number;
}

/** After a crash, a volume's count falls back to what was last written to disk. That must not be taken for midnight. */
export function hasRestartedSince(serverStartedAt: number | undefined, wall: number | undefined): boolean {
  return serverStartedAt !== undefined && wall !== undefined && serverStartedAt >= Math.floor(wall);
}

/** A new listing of a partition, with the counters of the one before, or of the run before, carried on. */
export function* nextListing(
  listed: PartitionListing,
  { serverStartedAt, ...time }: ListingTime,
  before?: Listing,
  saved?: SavedAccesses,
): Sliced<Listing> {
  const newSince = before ? toWall(before.startedAt) - CLOCK_SLACK : Infinity;
  const volumes: Volume[] = [];
  const described = new Set<number>();
  const restartedSinceLast = hasRestartedSince(serverStartedAt, before ? toWall(before.startedAt) : saved?.at);
  const hasBackup = yield* backupFinder(listed, before);
  let [newAccesses, accessesToday] = [0, 0];
  // The server reads a directory that may be changing, so it can meet a volume twice. The later sighting counts.
  yield* eachInBatches(listed.volumes.toReversed(), (volume) => {
    if (described.has(volume.id)) return;
    described.add(volume.id);
    accessesToday += volume.accessesToday ?? 0;
    volumes.push(volume);
  });

  const unlisted = new Map<number, Unlisted>();
  for (const state of ['busy', 'unattachable'] as const) {
    yield* eachInBatches(listed[state], (id) => {
      if (described.has(id) || unlisted.has(id)) return;
      const last = before?.volumes.find(id);
      const earlier = before?.unlisted.get(id);
      const accesses = accessesOf(last) ?? earlier?.accesses ?? saved?.volumes.get(id);
      unlisted.set(id, {
        state,
        sightings: earlier?.state === state ? earlier.sightings + 1 : 1,
        wasUnattachable: earlier?.state === 'unattachable' || earlier?.wasUnattachable,
        known: last ? { name: detach(last.name), kind: last.kind } : earlier?.known,
        accesses,
        readAt: earlier?.readAt ?? before?.at,
      });
      accessesToday += accesses?.today ?? 0;
      if (last && state === 'busy') volumes.push(last);
    });
  }

  const table = yield* VolumeTable.pack(volumes, (volume) => {
    const last = before?.volumes.find(volume.id);
    if (last && unlisted.has(volume.id)) return last;
    const earlier = before?.unlisted.get(volume.id);
    const counted = accessesOf(last) ?? earlier?.accesses ?? saved?.volumes.get(volume.id);
    const hasRestarted =
      earlier?.readAt === undefined ? restartedSinceLast : hasRestartedSince(serverStartedAt, toWall(earlier.readAt));
    const added = rise(volume.accessesToday ?? 0, counted?.today ?? 0, hasRestarted);
    // If an old volume appears in a listing, its accesses may be from any time of the day, so they do not count as new.
    if (counted || Math.max(volume.created, volume.copied) >= newSince) newAccesses += added;
    const seconds = time.at - (earlier?.readAt ?? before?.at ?? NaN);
    const isCounted = volume.accessesToday !== undefined;
    return {
      accessesTotal: isCounted ? (counted?.total ?? 0) + added : undefined,
      accessRate: last && isCounted ? added / seconds : undefined,
      growthRate: last && (volume.usedBytes - last.usedBytes) / seconds,
      hasBackup: hasBackup(volume.parentId),
    };
  });

  let accessesTotal = accessesToday;
  if (before) accessesTotal = before.accessesTotal + newAccesses;
  else if (saved) accessesTotal = saved.total + newAccesses + riseOfUnsaved(volumes, saved);
  return {
    ...time,
    partition: listed.partition,
    volumes: table,
    unlisted,
    ailing: volumes
      .filter(({ online, needsSalvage, id }) => (!online || needsSalvage) && !unlisted.has(id))
      .flatMap(({ id }) => table.find(id) ?? [])
      .sort((a, b) => a.id - b.id),
    committedBytes: yield* committed(volumes),
    accessesToday,
    accessesTotal,
  };
}

function accessesOf(volume: KnownVolume | undefined): Accesses | undefined {
  if (volume?.accessesToday === undefined) return undefined;
  return { today: volume.accessesToday, total: volume.accessesTotal ?? 0 };
}

/** For volumes whose counters were not saved, only the sum is known. A deletion lowers that sum just as midnight does. */
function riseOfUnsaved(volumes: Volume[], saved: SavedAccesses): number {
  let before = saved.today;
  for (const { today } of saved.volumes.values()) before -= today;
  const unsaved = volumes.filter(({ id }) => !saved.volumes.has(id));
  return Math.max(0, unsaved.reduce((sum, { accessesToday = 0 }) => sum + accessesToday, 0) - before);
}

// The server's count restarts at its midnight and on a move.
function rise(count: number, before: number, hasRestarted: boolean): number {
  if (count >= before) return count - before;
  return hasRestarted ? 0 : count;
}

/** Tells whether the partition has a backup clone of a volume. A busy one that was never described may be anyone's. */
function* backupFinder(listed: PartitionListing, before: Listing | undefined): Sliced<(parentId: number) => boolean> {
  const parents = new Set<number>();
  yield* eachInBatches(listed.volumes, ({ kind, parentId }) => kind === 'bk' && parents.add(parentId));
  const busy = listed.busy.map((id) => before?.volumes.find(id));
  for (const volume of busy) if (volume?.kind === 'bk') parents.add(volume.parentId);
  return busy.includes(undefined) ? () => true : (parentId) => parents.has(parentId);
}

function* committed(volumes: Volume[]): Sliced<number> {
  const parents = new Set<number>();
  yield* eachInBatches(volumes, ({ kind, id }) => kind === 'rw' && parents.add(id));
  let bytes = 0;
  yield* eachInBatches(volumes, ({ kind, parentId, quotaBytes, usedBytes }) => {
    const sharesBlocks = kind === 'bk' || (kind === 'ro' && parents.has(parentId));
    if (!sharesBlocks) bytes += quotaBytes || usedBytes;
  });
  return bytes;
}
