import type { VldbEntry } from '../afs/parsers/listvldb.js';
import type { VldbReading } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { HOUR, MINUTE, toWall } from '../clock.js';
import type { Change } from './change.js';
import { type Entry, F, type Ledger, MISSING, STATES } from './ledger.js';
import type { Readings } from './readings.js';
import { labelOf, type Site } from './sites.js';

/** A volume has shrunk if it lost this many files, and more than half, within this time. */
const SHRUNK = { files: 10, within: HOUR };
/** Between two listings this close, a new copy with other contents is taken for a restore. */
const WATCHED_THROUGHOUT = 15 * MINUTE;

/** A change, with the volume's row as it then stood. A deleted volume has none. */
export interface Found {
  change: Omit<Change, 'number' | 'at'>;
  entry?: Entry;
}

/**
 * Decides what has happened to a volume on which the ledger and the readings disagree. The VLDB and the disks are read
 * minutes apart, and either can be damaged, so a volume is created, moved or deleted only once both say so.
 */
export class Comparer {
  /** The rows that are still to be decided. */
  readonly open = new Set<number>();
  /** By id, the sites other than its own that hold a read/write volume, each with the steady time of the first sighting. */
  readonly elsewhere = new Map<number, Map<Site, number>>();
  found: Found[] = [];
  /** The VLDB's entries that have replicas and no read/write volume, by name. */
  headless = new Map<string, VldbEntry>();
  /** When the VLDB before the latest was read, by the system clock. */
  earlierVldbAt?: number;

  constructor(
    private readonly ledger: Ledger,
    private readonly isOneReading: boolean,
  ) {}

  /** `hasNoVldb` says that its collector is off, so that the disks are all there is to go by. */
  decide(row: number, readings: Readings, hasNoVldb: boolean): void {
    const { ledger } = this;
    const id = ledger.get(row, F.id);
    const entry = readings.vldb?.value.find(id);
    let isDecided = !ledger.has(row);
    if (readings.vldb && entry?.rwId === id) isDecided = this.#withEntry(row, entry, readings, readings.vldb);
    else if (!isDecided && (readings.vldb ?? hasNoVldb)) isDecided = this.#withoutEntry(row, readings);
    if (isDecided) this.open.delete(row);
  }

  /** Takes in the figures of a volume at its own site. It is false if this is another copy than the one last seen. */
  take(row: number, volume: KnownVolume, listedAt: number): boolean {
    const { ledger } = this;
    if (Number.isNaN(ledger.get(row, F.used)) || ledger.unannounced.has(volume.id)) {
      this.#store(row, volume, listedAt);
      ledger.set(row, F.opening, volume.usedBytes);
      return true;
    }
    if (this.#differs(row, F.created, volume.created) || this.#differs(row, F.copied, volume.copied)) return false;
    this.#follow(row, volume, listedAt);
    return true;
  }

  /** Replicas can outlive their volume, and can then still be added and removed. */
  followRemnants(readings: Readings): void {
    for (const [volume, remnant] of this.ledger.remnants) {
      const entry = this.headless.get(volume);
      const isBack = readings.vldb?.value.find(remnant.id)?.rwId !== undefined;
      const replicas = entry ? readings.placementOf(entry.sites).replicas : 0;
      for (const change of isBack ? [] : this.#replicaChanges(remnant.replicas, replicas))
        this.found.push({ change: { ...change, volume, id: remnant.id } });
      remnant.replicas = replicas;
      if (replicas === 0) this.ledger.remnants.delete(volume);
    }
  }

  #withEntry(row: number, entry: VldbEntry, readings: Readings, vldb: VldbReading): boolean {
    const { ledger } = this;
    const id = ledger.get(row, F.id);
    const home = ledger.siteOf(row);
    const { home: target = home, replicas } = readings.placementOf(entry.sites);
    if (!target.host.isWatched && (!home.host.isWatched || ledger.unannounced.has(id))) return this.#forget(row);
    const listing = readings.listingAt(target);
    const volume =
      listing &&
      finishedVolume(listing, id, entry.lock === undefined && (this.isOneReading || listing.startedAt > vldb.at));

    const earliest = ledger.unannounced.get(id);
    if (earliest !== undefined) {
      if (entry.name !== ledger.nameOf(row)) ledger.rename(row, entry.name);
      ledger.move(row, target);
      ledger.set(row, F.replicas, replicas);
      if (!listing || !volume) return false;
      this.take(row, volume, toWall(listing.at));
      ledger.unannounced.delete(id);
      if (volume.created < earliest) return true;
      ledger.set(row, F.opening, 0);
      ledger.grow(row, volume.usedBytes);
      ledger.set(row, F.replicas, ledger.remnants.get(entry.name)?.id === id ? replicas : 0);
      this.#note(row, { kind: 'created', ...this.#size(row) });
    }
    if (entry.name !== ledger.nameOf(row)) {
      const from = ledger.nameOf(row);
      ledger.rename(row, entry.name);
      this.#note(row, { kind: 'renamed', after: this.earlierVldbAt, from, to: ledger.nameOf(row) });
    }
    this.#setReplicas(row, replicas);

    if (labelOf(target) !== labelOf(home)) return this.#move(row, target, volume, readings);
    ledger.move(row, target);
    if (!listing) return false;
    if (volume) return this.#atHome(row, volume, listing);
    if (!readings.lacks(target, id) || readings.isUnread(target)) return listing.unlisted.has(id);
    // A VLDB from before the listing may not know of a move yet.
    if (this.isOneReading || vldb.startedAt > listing.at) ledger.set(row, F.state, MISSING);
    return false;
  }

  #move(row: number, target: Site, volume: KnownVolume | undefined, readings: Readings): boolean {
    const { ledger } = this;
    const home = ledger.siteOf(row);
    const hasLeft = readings.lacks(home, ledger.get(row, F.id));
    const sites = { from: labelOf(home), to: labelOf(target) };
    if (!target.host.isWatched) {
      if (!hasLeft) return false;
      ledger.move(row, target);
      this.#note(row, { kind: 'moved', ...sites, ...this.#size(row) });
      return this.#forget(row);
    }
    const listedAt = toWall(readings.listingAt(target)?.at ?? 0);
    // An older copy is a stray, or the volume as it was listed before it went away and came back.
    if (!volume || (volume.copied < ledger.get(row, F.copied) && listedAt <= ledger.get(row, F.readAt))) return false;
    // The same copy under another name is a server that was renumbered, or a disk that was carried to a new one.
    const isSameCopy = volume.copied === ledger.get(row, F.copied);
    if (isSameCopy && !hasLeft && home.host.server) return false;
    const isRestored = this.#isRestored(row, volume);
    const after = ledger.known(row, F.readAt);
    ledger.move(row, target);
    // A restore sets the date of creation after that of the copy, so a later copy is a move besides.
    if (isRestored && volume.copied <= volume.created) return this.#restore(row, volume, listedAt, sites);
    if (!isRestored) ledger.set(row, F.copied, volume.copied);
    if (!isSameCopy || hasLeft) this.#note(row, { kind: 'moved', after, ...sites, usedBytes: volume.usedBytes });
    return isRestored ? this.#restore(row, volume, listedAt) : this.take(row, volume, listedAt);
  }

  #atHome(row: number, volume: KnownVolume, listing: Listing): boolean {
    const { ledger } = this;
    const listedAt = toWall(listing.at);
    if (this.take(row, volume, listedAt)) return true;
    // With `-creation keep`, a restore leaves the same dates as a move away and back. Only the contents can tell.
    const hasStayed = volume.growthRate !== undefined && listedAt - ledger.get(row, F.readAt) < WATCHED_THROUGHOUT;
    const isAltered = volume.updated !== ledger.get(row, F.updated) || volume.usedBytes !== ledger.get(row, F.used);
    if ((hasStayed && isAltered) || this.#isRestored(row, volume)) return this.#restore(row, volume, listedAt);
    this.#follow(row, volume, listedAt);
    return true;
  }

  #withoutEntry(row: number, readings: Readings): boolean {
    const { ledger } = this;
    const id = ledger.get(row, F.id);
    const home = ledger.siteOf(row);
    if (!home.host.isWatched) return this.#forget(row);
    // Something is on a disk, so nothing is deleted. That it has no entry is the audit's business.
    for (const site of [home, ...(this.elsewhere.get(id)?.keys() ?? [])]) {
      const listing = readings.listingAt(site);
      if (!listing || readings.lacks(site, id) || (site !== home && !readings.lacks(home, id))) continue;
      const volume = listing.volumes.find(id);
      ledger.move(row, site);
      if (volume && !this.take(row, volume, toWall(listing.at))) this.#follow(row, volume, toWall(listing.at));
      return true;
    }
    const hasLeftCell = !home.host.server && readings.knowsServers;
    if (!hasLeftCell && !readings.lacks(home, id)) return false;
    if (!readings.vldb || ledger.unannounced.has(id)) return this.#forget(row);

    const left = this.headless.get(ledger.nameOf(row));
    const replicas = left ? readings.placementOf(left.sites).replicas : 0;
    this.#setReplicas(row, replicas);
    if (replicas !== 0) ledger.remnants.set(ledger.nameOf(row), { id, replicas });
    this.#note(row, { kind: 'deleted', ...this.#size(row) });
    ledger.grow(row, -ledger.get(row, F.used));
    return this.#forget(row);
  }

  #forget(row: number): true {
    this.elsewhere.delete(this.ledger.get(row, F.id));
    this.ledger.remove(row);
    return true;
  }

  /** An old vos prints no date of the copy. */
  #differs(row: number, field: typeof F.created | typeof F.copied, date: number): boolean {
    const known = this.ledger.get(row, field);
    return known > 0 && date > 0 && known !== date;
  }

  #isRestored(row: number, { created, updated }: KnownVolume): boolean {
    return this.#differs(row, F.created, created) || updated < this.ledger.get(row, F.updated);
  }

  /** A restore replaces the quota and the files too, and is one change all the same. */
  #restore(row: number, volume: KnownVolume, listedAt: number, sites?: { from: string; to: string }): true {
    const after = this.ledger.known(row, F.readAt);
    this.ledger.grow(row, volume.usedBytes - this.ledger.get(row, F.used));
    this.ledger.set(row, F.peakFiles, NaN);
    this.#store(row, volume, listedAt);
    this.#note(row, { kind: 'restored', after, ...sites, ...this.#size(row) });
    return true;
  }

  /** This runs for every volume of every listing. */
  #follow(row: number, volume: KnownVolume, listedAt: number): void {
    const { ledger } = this;
    const { quotaBytes, usedBytes, files = NaN } = volume;
    const quota = ledger.get(row, F.quota);
    const after = ledger.get(row, F.readAt);
    // A removal that takes several listings is measured from its start. A peak of 0 marks one that has been told of.
    let peak = ledger.get(row, F.peakFiles);
    if (!(listedAt - ledger.get(row, F.peakAt) < SHRUNK.within) || Number.isNaN(peak) || (peak > 0 && files >= peak)) {
      peak = Math.max(ledger.get(row, F.files), files);
      ledger.set(row, F.peakFiles, peak);
      ledger.set(row, F.peakAt, listedAt);
    }
    ledger.grow(row, usedBytes - ledger.get(row, F.used));
    this.#store(row, volume, listedAt);
    if (quotaBytes !== quota) this.#note(row, { kind: 'quota', after, from: quota, to: quotaBytes });
    if (files < peak / 2 && peak - files >= SHRUNK.files) {
      ledger.set(row, F.peakFiles, 0);
      ledger.set(row, F.peakAt, listedAt);
      this.#note(row, { kind: 'shrunk', after, from: peak, to: files, ...this.#size(row) });
    }
  }

  #store(row: number, volume: KnownVolume, listedAt: number): void {
    const { ledger } = this;
    ledger.set(row, F.state, volume.needsSalvage ? NEEDS_SALVAGE : volume.online ? ONLINE : OFFLINE);
    ledger.set(row, F.used, volume.usedBytes);
    ledger.set(row, F.quota, volume.quotaBytes);
    ledger.set(row, F.files, volume.files ?? NaN);
    ledger.set(row, F.accesses, volume.accessesToday ?? NaN);
    ledger.set(row, F.created, volume.created);
    ledger.set(row, F.copied, volume.copied);
    ledger.set(row, F.updated, volume.updated);
    ledger.set(row, F.readAt, listedAt);
  }

  #setReplicas(row: number, replicas: number): void {
    const changes = this.#replicaChanges(this.ledger.get(row, F.replicas), replicas);
    this.ledger.set(row, F.replicas, replicas);
    for (const change of changes) this.#note(row, change);
  }

  #replicaChanges(before: number, now: number): Found['change'][] {
    const { sites } = this.ledger;
    const only = (kind: Change['kind'], some: number, others: number): Found['change'][] =>
      sites
        .listAt(some)
        .filter((site) => !sites.listAt(others).map(labelOf).includes(labelOf(site)))
        .map(({ host, partition }) => ({ kind, after: this.earlierVldbAt, server: host.name, partition }));
    return before === now ? [] : [...only('replica_removed', before, now), ...only('replica_added', now, before)];
  }

  #size(row: number): Pick<Change, 'usedBytes' | 'files'> {
    return { usedBytes: this.ledger.known(row, F.used), files: this.ledger.known(row, F.files) };
  }

  #note(row: number, change: Found['change']): void {
    const { ledger } = this;
    const { host, partition } = ledger.siteOf(row);
    const entry = ledger.entryAt(row);
    const after = change.kind === 'deleted' ? entry.figures.readAt : undefined;
    this.found.push({
      change: { volume: entry.name, id: entry.id, server: host.name, partition, after, ...change },
      entry: change.kind === 'deleted' ? undefined : entry,
    });
  }
}

const ONLINE = STATES.indexOf('online');
const OFFLINE = STATES.indexOf('offline');
const NEEDS_SALVAGE = STATES.indexOf('needs_salvage');

/** A volume is off-line while vos makes it, with a header that is not yet its own. */
function finishedVolume(listing: Listing, id: number, isEntryOlder: boolean): KnownVolume | undefined {
  const volume = listing.unlisted.has(id) ? undefined : listing.volumes.find(id);
  return volume?.online || isEntryOlder ? volume : undefined;
}
