// Whether a volume can be moved, and what moves with it.
import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import type { Cell, Server } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { isSamePlace, type VldbTable } from '../cell/vldb-table.js';
import type { KnownVolume } from '../cell/volume-table.js';

/** A volume's header, indexes and folders take about this much beyond the size that it reports. */
const OVERHEAD_BYTES = 32 * 1024;
/** `vos restore`, which copies a replica, refuses a longer name. */
const LONGEST_NAME = 22;

/** An entry of the VLDB holds no more. */
export const MOST_SITES = 13;

const DAY = 86_400;
/** A release takes a while to reach a replica, which then has a later copy time than creation time. */
const RELEASE_SECONDS = 3600;

export interface Origin {
  server: Server;
  partition: string;
}

/** The entry of a read/write volume, if a current VLDB has it here and nothing is at work on it. */
export function movableEntry(cell: Cell, from: Origin, volume: KnownVolume): VldbEntry | undefined {
  const vldb = currentVldb(cell)?.value;
  return vldb && volume.kind === 'rw' ? idleEntry(cell, vldb, from, volume) : undefined;
}

/** The same for a read/write volume or a replica. */
export function idleEntry(
  cell: Cell,
  vldb: VldbTable,
  { server, partition }: Origin,
  volume: KnownVolume,
): VldbEntry | undefined {
  const { id, kind, name, online, needsSalvage } = volume;
  if (!online || needsSalvage || server.listings.get(partition)?.unlisted.has(id)) return undefined;
  const entry = vldb.find(id);
  if (!entry || entry.lock !== undefined) return undefined;
  const isOurs = (one: number | undefined): boolean =>
    one !== undefined && (one === id || one === entry.backupId || one === entry.roId);
  if (server.transactions?.value.some(({ volumeId }) => isOurs(volumeId))) return undefined;
  const isHere = entry.sites.some(
    (site) => site.kind === kind && site.partition === partition && cell.aliases.get(site.host) === server,
  );
  return isHere && (kind === 'rw' ? entry.name === name : entry.roId === id) ? entry : undefined;
}

export function cloneBeside({ sites }: VldbEntry): Site | undefined {
  const home = sites.find(({ kind }) => kind === 'rw');
  return home && sites.find((site) => site.kind === 'ro' && isSamePlace(site, home));
}

export function hasCloneBeside(entry: VldbEntry): boolean {
  return cloneBeside(entry) !== undefined;
}

/** A release of it runs, or has failed, so that its sites hold different versions. */
export function isMidRelease({ sites }: VldbEntry): boolean {
  return sites.some(({ release }) => release === 'old_release' || release === 'new_release');
}

/** Only then can a new clone stand in for the replica. Otherwise the replica is copied, and takes room of its own. */
export function isReleased(parent: KnownVolume, replica: KnownVolume): boolean {
  return parent.updated === replica.updated && parent.usedBytes === replica.usedBytes;
}

/** vos would take a name that begins with a dash for a flag. */
export function isCopyable({ name }: VldbEntry): boolean {
  return name.length <= LONGEST_NAME && !name.startsWith('-');
}

/** It has come to its partition in the last day, by a move. */
export function isNewcomer({ kind, created, copied }: KnownVolume, wall: number): boolean {
  return kind !== 'bk' && copied > wall - DAY && copied - created > (kind === 'rw' ? 0 : RELEASE_SECONDS);
}

export function bytesOnDisk({ usedBytes }: KnownVolume): number {
  return usedBytes + OVERHEAD_BYTES;
}

export function bytesPromised({ quotaBytes, usedBytes }: KnownVolume): number {
  return quotaBytes || usedBytes;
}
