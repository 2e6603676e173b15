import type { VolumeKind } from '../afs/parsers/volume.js';
import type { Listing } from '../cell/listing.js';
import { entryName } from '../cell/vldb-table.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { toWall } from '../clock.js';
import { F, type Ledger, type State } from './ledger.js';
import type { Readings } from './readings.js';
import type { Site } from './sites.js';
import type { Tracker } from './tracker.js';

/** One volume at one site: a line of the inventory, and a row of a day's file. Times are epoch seconds. */
export interface Item {
  name: string;
  id: number;
  parentId: number;
  kind: VolumeKind;
  site: Site;
  group?: string;
  /** A `stray` is a second copy of a read/write volume, where the VLDB does not have it. */
  state: State | 'stray';
  usedBytes?: number;
  quotaBytes?: number;
  files?: number;
  accessesToday?: number;
  growthBytes?: number;
  created?: number;
  copied?: number;
  updated?: number;
  lastAccess?: number;
  probed?: number;
  readAt?: number;
  /** Its partition cannot be listed, so the figures are the last that were known. */
  stale: boolean;
  inVldb?: boolean;
  replicas?: Site[];
}

export function itemOfRow(ledger: Ledger, row: number, readings: Pick<Readings, 'isUnread'>): Item {
  const site = ledger.siteOf(row);
  const id = ledger.get(row, F.id);
  return {
    name: ledger.nameOf(row),
    id,
    parentId: id,
    kind: 'rw',
    site,
    group: ledger.groupOf(row),
    state: ledger.stateOf(row),
    usedBytes: ledger.known(row, F.used),
    quotaBytes: ledger.known(row, F.quota),
    files: ledger.known(row, F.files),
    accessesToday: ledger.known(row, F.accesses),
    growthBytes: undefined,
    created: ledger.get(row, F.created) || undefined,
    copied: ledger.get(row, F.copied) || undefined,
    updated: ledger.get(row, F.updated) || undefined,
    lastAccess: ledger.known(row, F.lastAccess),
    probed: ledger.known(row, F.probed),
    readAt: ledger.known(row, F.readAt),
    stale: readings.isUnread(site),
    inVldb: ledger.vldb && ledger.get(row, F.entry) > 0,
    replicas: ledger.replicasOf(row),
  };
}

/** Volumes that have no row of their own: clones and strays. They take their group and last access from the parent. */
export function itemsOfCopies(tracker: Tracker, site: Site, listing: Listing, volumes: KnownVolume[]): Item[] {
  const { ledger } = tracker;
  const parentless: Item[] = [];
  const readAt = toWall(listing.at);
  const items = volumes.map((volume): Item => {
    const { name, id, parentId, kind, online, needsSalvage } = volume;
    const row = ledger.rowOf(parentId);
    const item: Item = {
      name,
      id,
      parentId,
      kind,
      site,
      group: row === undefined ? undefined : ledger.groupOf(row),
      state: kind === 'rw' ? 'stray' : needsSalvage ? 'needs_salvage' : online ? 'online' : 'offline',
      usedBytes: volume.usedBytes,
      quotaBytes: volume.quotaBytes,
      files: volume.files,
      accessesToday: volume.accessesToday,
      created: volume.created || undefined,
      updated: volume.updated || undefined,
      lastAccess: row === undefined ? volume.accessed || undefined : ledger.known(row, F.lastAccess),
      readAt,
      stale: false,
    };
    if (row === undefined) parentless.push(item);
    return item;
  });
  if (parentless.length > 0) {
    const groups = tracker.grouping.groupsOf(parentless.map(({ name }) => entryName(name)));
    parentless.forEach((item, at) => (item.group = ledger.groups[groups[at] ?? -1]));
  }
  return items;
}
