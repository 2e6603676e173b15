import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import { type Cell, fileServers, serverName, type VldbReading } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { type VldbTable, volumeOf } from '../cell/vldb-table.js';
import { batchesOf, type Sliced } from '../sliced.js';
import { type Disk, type Disks, homeOf } from './disks.js';

export const DISK_REASONS = ['missing', 'orphan', 'stray', 'duplicate', 'name_mismatch'] as const;
export const RELEASE_REASONS = ['not_released', 'old_release', 'replica_beside_parent'] as const;

export type VldbReason = (typeof DISK_REASONS)[number] | (typeof RELEASE_REASONS)[number];

export interface VldbProblem {
  reason: VldbReason;
  volume: string;
  id?: number;
  server: string;
  partition: string;
}

/** When the oldest of the readings behind a finding began, and when the newest ended. */
export interface Evidence {
  startedAt: number;
  at: number;
}

export type OnMismatch = (problem: VldbProblem, evidence: Evidence[]) => void;

interface Copy {
  volume: KnownVolume;
  disk: Disk;
  listing: Listing;
}

/**
 * What the VLDB and the disks disagree on in one reading of each, less what a lock or a transaction explains.
 * A copy that `isNoRival` names makes no duplicate of the volume that the VLDB lists.
 */
export function* findMismatches(
  cell: Cell,
  vldb: VldbReading,
  disks: Disks,
  found: OnMismatch,
  isNoRival: (copy: VldbProblem, evidence: Evidence[]) => boolean = () => false,
): Sliced<void> {
  const held = new Set(
    fileServers(cell).flatMap(({ transactions }) => transactions?.value.map((t) => t.volumeId) ?? []),
  );
  held.delete(undefined);
  const isAtWork = (entry: VldbEntry): boolean =>
    entry.lock !== undefined ||
    (held.size > 0 && [entry.rwId, entry.roId, entry.backupId, entry.cloneId].some((id) => held.has(id)));

  for (const entries of batchesOf(vldb.value)) {
    for (const entry of entries) if (!isAtWork(entry)) findMissing(entry, disks, vldb, found);
    yield;
  }

  const report = (reason: VldbReason, copy: Copy, evidence: Evidence[] = [copy.listing]): void =>
    found(problemOf(reason, copy), [vldb, ...evidence]);
  const copies = new Map<number, Copy[]>();
  for (const disk of disks.all) {
    for (const listing of disk.listings.values()) {
      const isHere = (site: Site): boolean => site.partition === listing.partition && disks.at(site) === disk;
      // What an interrupted move or restore leaves behind cannot be attached, so it has only an id.
      for (const [id, { state }] of listing.unlisted) {
        const entry = vldb.value.find(id);
        if (state !== 'unattachable' || !entry || held.has(id) || isAtWork(entry)) continue;
        const { name, kind } = volumeOf(entry, id);
        if (
          entry.sites.some((site) => isHere(site) && (site.kind === 'ro') === (kind === 'ro')) ||
          id === entry.cloneId
        )
          continue;
        found({ reason: 'stray', volume: name, id, server: disk.server, partition: listing.partition }, [
          vldb,
          listing,
        ]);
      }
      for (const volumes of batchesOf(listing.volumes)) {
        for (const { volume, entry, reason } of outOfPlace(volumes, vldb.value, isHere)) {
          if (held.has(volume.id) || held.has(volume.parentId) || listing.unlisted.has(volume.id)) continue;
          if (entry && isAtWork(entry)) continue;
          const copy = { volume, disk, listing };
          if (entry && reason === 'name_mismatch') {
            found({ ...problemOf(reason, copy), volume: entry.name }, [vldb, listing]);
            continue;
          }
          if (
            volume.kind === 'rw' &&
            copies.size < MOST_COMPARED &&
            !isNoRival(problemOf(reason, copy), [vldb, listing])
          )
            copies.set(volume.id, [...(copies.get(volume.id) ?? []), copy]);
          if (!followsItsParent(copy, entry, disks)) report(reason, copy);
        }
        yield;
      }
    }
  }

  for (const [id, unlisted] of copies) {
    const all = [...unlisted, ...listedCopy(vldb.value.find(id), id, disks)];
    const evidence = all.map(({ listing }) => listing);
    if (all.length > 1) for (const copy of all) report('duplicate', copy, evidence);
    yield;
  }
}

function problemOf(reason: VldbReason, { volume, disk, listing }: Copy): VldbProblem {
  return { reason, volume: volume.name, id: volume.id, server: disk.server, partition: listing.partition };
}

/** Sites that a release has not reached, or cannot. Those of a release that is running are left out. */
export function* findUnreleased(cell: Cell, vldb: VldbReading, found: OnMismatch): Sliced<void> {
  for (const entries of batchesOf(vldb.value)) {
    for (const { name, roId, sites, lock } of entries) {
      for (const { host, partition, release, kind } of lock === 'release' ? [] : sites) {
        if (kind !== 'ro') continue;
        const site = { volume: name, id: roId, server: serverName(cell, host), partition };
        const isBesideParent = sites.some(
          (home) => home.kind === 'rw' && home.partition !== partition && serverName(cell, home.host) === site.server,
        );
        if (isBesideParent) found({ reason: 'replica_beside_parent', ...site }, [vldb]);
        else if (release === 'not_released' || release === 'old_release') found({ reason: release, ...site }, [vldb]);
      }
    }
    yield;
  }
}

const MOST_COMPARED = 50_000;

function findMissing(entry: VldbEntry, disks: Disks, vldb: VldbReading, found: OnMismatch): void {
  for (const site of entry.sites) {
    const disk = disks.at(site);
    const listing = disk?.listings.get(site.partition);
    const evidence = listing ?? disk?.whole;
    // A site that no release has reached need hold nothing yet.
    if (!disk || !evidence || (site.kind === 'ro' && site.release !== undefined && site.release !== 'new_release'))
      continue;
    const id =
      site.kind === 'ro'
        ? lacked(listing, entry.roId)
        : (lacked(listing, site.kind === 'rw' ? entry.rwId : undefined) ?? lacked(listing, entry.backupId));
    if (id === undefined) continue;
    const volume = volumeOf(entry, id).name;
    found({ reason: 'missing', volume, id, server: disk.server, partition: site.partition }, [vldb, evidence]);
  }
}

function lacked(listing: Listing | undefined, id: number | undefined): number | undefined {
  return id === undefined || listing?.volumes.has(id) || listing?.unlisted.has(id) ? undefined : id;
}

function outOfPlace(
  volumes: KnownVolume[],
  vldb: VldbTable,
  isHere: (site: Site) => boolean,
): { volume: KnownVolume; entry?: VldbEntry; reason: VldbReason }[] {
  const found = [];
  let entry: VldbEntry | undefined;
  for (const volume of volumes) {
    // In order of id, clones follow their parent, which halves the lookups.
    if (volume.id !== entry?.backupId && volume.id !== entry?.roId) {
      entry = vldb.find(volume.id) ?? vldb.find(volume.parentId);
    }
    const reason = placeOf(volume, entry, isHere);
    if (reason) found.push({ volume, entry, reason });
  }
  return found;
}

function placeOf(
  volume: KnownVolume,
  entry: VldbEntry | undefined,
  isHere: (site: Site) => boolean,
): VldbReason | undefined {
  if (!entry) return 'orphan';
  const { id, kind } = volume;
  // listvldb leaves out the id of a clone that is not marked as existing.
  const expected = kind === 'rw' ? entry.rwId : kind === 'ro' ? entry.roId : entry.backupId;
  const isReleaseClone = id === entry.cloneId;
  if (id !== (expected ?? id) && !isReleaseClone) return 'orphan';
  const siteKind = kind === 'ro' ? 'ro' : 'rw';
  for (const site of entry.sites) {
    if ((site.kind === siteKind || isReleaseClone) && isHere(site))
      return kind === 'rw' && volume.name !== entry.name ? 'name_mismatch' : undefined;
  }
  return 'stray';
}

/** A clone beside a parent that is itself astray is the same finding. */
function followsItsParent({ volume, disk, listing }: Copy, entry: VldbEntry | undefined, disks: Disks): boolean {
  if (volume.kind === 'rw' || !listing.volumes.has(volume.parentId)) return false;
  const home = entry && homeOf(entry);
  return !home || disks.at(home) !== disk || home.partition !== listing.partition;
}

function listedCopy(entry: VldbEntry | undefined, id: number, disks: Disks): Copy[] {
  const home = entry && homeOf(entry);
  const disk = home && disks.at(home);
  const listing = home && disk?.listings.get(home.partition);
  const volume = listing?.volumes.find(id);
  return disk && listing && volume && !listing.unlisted.has(id) ? [{ volume, disk, listing }] : [];
}
