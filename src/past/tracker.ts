import type { Cell, VldbReading } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import { longLivedBuffer } from '../cell/long-lived-buffer.js';
import type { CellSettings } from '../cell/settings.js';
import type { Shard } from '../cell/shard.js';
import type { Findings } from '../checks/check-runner.js';
import { MINUTE, now, toWall } from '../clock.js';
import { BATCH, eachInBatches, type Sliced } from '../sliced.js';
import { detach } from '../text/detach.js';
import { Comparer, type Found } from './comparer.js';
import { Grouping } from './grouping.js';
import { LastAccesses } from './last-access.js';
import { F, type Ledger, LIGHT_BATCH, STATES } from './ledger.js';
import { Readings } from './readings.js';
import type { Site } from './sites.js';

/** How far a server's clock may be behind, and how far it is taken to be ahead at most. */
const CLOCK_SLACK = { behind: 5 * MINUTE, ahead: 5 };

/** The cell whose past is kept. */
export interface Subject {
  cell: Cell;
  findings: Pick<Findings, 'backups'>;
  settings: CellSettings;
  shard: Shard;
}

/** A partition's last listing, as far as it must be kept to count accesses. `rows` saves looking each one up again. */
interface Counted {
  at: number;
  ids: Float64Array;
  totals: Float64Array;
  rows: Int32Array;
}

/** Keeps the ledger up with the readings. Most volumes are as they were, and only the others go to the comparer. */
export class Tracker {
  readonly comparer: Comparer;
  readonly grouping: Grouping;
  /** The ledger has learnt something that no change tells of, and that a restart would miss. */
  hasBaselineNews = false;
  readonly #counted = new Map<Site, Counted>();
  readonly #lastAccesses: LastAccesses;
  #vldbAt?: number;
  #vldbNumber = 1;
  #watched = '';

  constructor(
    readonly ledger: Ledger,
    private readonly subject: Subject,
    private readonly isOneReading: boolean,
  ) {
    this.comparer = new Comparer(ledger, isOneReading);
    this.grouping = new Grouping(ledger);
    this.#lastAccesses = new LastAccesses(ledger, subject);
  }

  /** Some partition has been listed by this process. */
  get hasListed(): boolean {
    return this.#counted.size > 0;
  }

  *step(): Sliced<{ found: Found[]; readings: Readings }> {
    const { ledger, comparer, grouping } = this;
    const { cell, settings } = this.subject;
    if (ledger.sites.match(cell, now())) this.hasBaselineNews = true;
    const readings = new Readings(cell, ledger.sites, this.isOneReading);
    const hasNoVldb = cell.disabledCollectors.includes('vldb');
    if (hasNoVldb) ledger.vldb = undefined;
    const watched = ledger.sites.hosts.map(({ isWatched }) => isWatched).join();
    if (readings.vldb && (readings.vldb.at !== this.#vldbAt || watched !== this.#watched)) {
      yield* this.#takeVldb(readings.vldb, readings);
      [this.#vldbAt, this.#watched] = [readings.vldb.at, watched];
    }
    yield* grouping.regroup(settings.groups);
    const lacking = new Set<Site>();
    for (const [site, listing] of readings.listings()) {
      if (this.#counted.get(site)?.at === listing.at) continue;
      if ((yield* this.#takeListing(site, listing, readings)) < site.rows) lacking.add(site);
    }
    const wasLeftOut = (row: number): boolean => {
      const site = ledger.siteOf(row);
      return lacking.has(site) && ledger.get(row, F.readAt) !== site.listedAt;
    };
    if (lacking.size > 0) yield* this.#open(wasLeftOut);
    yield* grouping.regroup(settings.groups);
    yield* eachInBatches([...comparer.open], (row) => comparer.decide(row, readings, hasNoVldb));
    if (readings.vldb) comparer.followRemnants(readings);
    this.#followServers(readings);
    yield* grouping.regroup(settings.groups);
    return { found: comparer.found.splice(0), readings };
  }

  *#takeVldb({ value: table, startedAt }: VldbReading, readings: Readings): Sliced<void> {
    const { ledger, comparer } = this;
    const number = ++this.#vldbNumber;
    const next = { at: toWall(startedAt), highestId: ledger.vldb?.highestId ?? 0, isWhole: true };
    let [last, entered] = [-1, 0];
    comparer.headless = new Map();
    comparer.earlierVldbAt = ledger.vldb?.at;
    for (let at = 0; at < table.size; at++) {
      if (at % (4 * BATCH) === 0) yield;
      const entry = table.at(at);
      const { home, replicas } = readings.placementOf(entry.sites);
      if (entry.rwId === undefined || !home) {
        comparer.headless.set(detach(entry.name), entry);
        continue;
      }
      next.highestId = Math.max(next.highestId, entry.rwId);
      next.isWhole &&= home.host.isWatched;
      // The VLDB keeps its order from one reading to the next.
      const known = ledger.get(last + 1, F.id) === entry.rwId ? last + 1 : ledger.rowOf(entry.rwId);
      const row = known ?? (home.host.isWatched ? this.#add(entry.rwId, entry.name, home) : -1);
      if (row < 0) continue;
      last = row;
      // An entry that comes to a known volume has nothing earlier to be compared with.
      if (ledger.get(row, F.entry) === 0) {
        if (ledger.nameOf(row) !== entry.name) ledger.rename(row, entry.name);
        ledger.set(row, F.replicas, replicas);
      }
      if (ledger.get(row, F.entry) !== number) entered++;
      ledger.set(row, F.entry, number);
      const isSame = ledger.get(row, F.site) === home.index && ledger.get(row, F.replicas) === replicas;
      if (!isSame || ledger.nameOf(row) !== entry.name || ledger.unannounced.has(entry.rwId)) comparer.open.add(row);
    }
    const hasNoEntry = (row: number): boolean => {
      if (ledger.get(row, F.entry) !== number) ledger.set(row, F.entry, 0);
      return ledger.get(row, F.entry) === 0;
    };
    if (entered < ledger.size) yield* this.#open(hasNoEntry);
    this.hasBaselineNews ||= ledger.vldb?.isWhole !== next.isWhole;
    ledger.vldb = next;
  }

  /** It gives how many of the site's rows the listing has. */
  *#takeListing(site: Site, listing: Listing, { vldb }: Readings): Sliced<number> {
    const { ledger, comparer } = this;
    const { volumes, unlisted } = listing;
    const { server } = site.host;
    if (!server) return site.rows;
    const listedAt = toWall(listing.at);
    const where = { server, listing, listedAt };
    const before = this.#counted.get(site);
    const counted = countedOf(listing);
    let [seen, replicaBytes, earlier] = [0, 0, 0];
    for (let at = 0; at < volumes.size; at++) {
      if (at % (4 * BATCH) === 0) yield;
      const volume = volumes.at(at);
      const { id, kind, parentId, accessesTotal = 0 } = volume;
      while ((before?.ids[earlier] ?? Infinity) < id) earlier++;
      const familyId = kind === 'rw' ? id : parentId;
      const likely = before?.rows[earlier] ?? -1;
      let row = likely >= 0 && ledger.get(likely, F.id) === familyId ? likely : ledger.rowOf(familyId);
      // One that has an entry and no row is on a server that is watched elsewhere, or is on its way from there.
      if (row === undefined && kind === 'rw' && !vldb?.value.find(id)) row = this.#add(id, volume.name, site);
      if (kind === 'ro' && !volumes.has(parentId)) replicaBytes += volume.usedBytes;

      counted.ids[at] = id;
      counted.totals[at] = accessesTotal;
      counted.rows[at] = row ?? -1;
      const added = before?.ids[earlier] === id ? accessesTotal - (before.totals[earlier] ?? 0) : undefined;
      // A volume that was unattachable for a while comes back with its whole total.
      const fresh = added ?? volume.accessesToday ?? 0;
      if (fresh > 0 && (before ?? this.isOneReading)) this.grouping.countAccesses(row, volume.name, fresh);

      if (row === undefined || (unlisted.size > 0 && unlisted.has(id))) continue;
      this.#lastAccesses.note(row, volume, volume.accessesTotal === undefined ? undefined : added, where);
      if (kind !== 'rw') continue;
      if (ledger.get(row, F.site) !== site.index) this.#sight(row, site, listing);
      else if (comparer.take(row, volume, listedAt)) seen++;
      else comparer.open.add(row);
    }
    for (const [id, { state }] of unlisted) {
      const row = ledger.rowOf(id);
      if (row === undefined || ledger.get(row, F.site) !== site.index) continue;
      // Any listing makes a volume busy for a moment.
      if (state !== 'busy' || ledger.stateOf(row) === 'unread') ledger.set(row, F.state, STATES.indexOf(state));
      ledger.set(row, F.readAt, listedAt);
      seen++;
    }
    for (const [id, sites] of comparer.elsewhere) {
      if (!volumes.has(id) || ledger.get(ledger.rowOf(id) ?? -1, F.site) === site.index) sites.delete(site);
      if (sites.size === 0) comparer.elsewhere.delete(id);
    }
    this.hasBaselineNews ||= site.listedAt === undefined;
    Object.assign(site, { listedAt, replicaBytes });
    this.#counted.set(site, counted);
    return seen;
  }

  #sight(row: number, site: Site, listing: Listing): void {
    const { elsewhere, open } = this.comparer;
    const id = this.ledger.get(row, F.id);
    const sites = elsewhere.get(id) ?? new Map<Site, number>();
    elsewhere.set(id, sites.set(site, sites.get(site) ?? listing.at));
    open.add(row);
  }

  /** A volume that the ledger lacks is new, unless it may have been where nobody looked. Then its date must tell. */
  #add(id: number, name: string, site: Site): number {
    const { ledger } = this;
    const row = ledger.add(id, name, site);
    if (!ledger.vldb) return row;
    const { at, highestId, isWhole } = ledger.vldb;
    const isSurelyNew = site.listedAt !== undefined && (isWhole || id > highestId);
    const earliest = id > highestId ? at - CLOCK_SLACK.behind : at + CLOCK_SLACK.ahead;
    ledger.unannounced.set(id, isSurelyNew ? 0 : earliest);
    return row;
  }

  *#open(isInDoubt: (row: number) => boolean): Sliced<void> {
    for (let row = 0; row < this.ledger.end; row++) {
      if (row % LIGHT_BATCH === 0) yield;
      if (this.ledger.has(row) && isInDoubt(row)) this.comparer.open.add(row);
    }
  }

  /** A server is in the cell if it is registered or holds volumes, whatever the configuration says of it. */
  #followServers({ vldb, knowsServers }: Readings): void {
    const { ledger } = this;
    const { cell, shard } = this.subject;
    if (cell.disabledCollectors.includes('discovery')) ledger.knowsMembers = false;
    if (!vldb || !knowsServers || cell.runs.get('discovery')?.failure || vldb.value.size === 0) return;
    const holders = new Set([...vldb.value.hosts].map((address) => cell.aliases.get(address)));
    const wereMembers = new Set(ledger.sites.hosts.flatMap(({ isMember, name }) => (isMember ? name : [])));
    for (const host of ledger.sites.hosts) {
      const { server, name } = host;
      const isMember = server !== undefined && (server.uuid !== undefined || holders.has(server));
      if (isMember === host.isMember) continue;
      host.isMember = isMember;
      this.hasBaselineNews = true;
      if (ledger.knowsMembers && shard.number === 1 && isMember !== wereMembers.has(name))
        this.comparer.found.push({ change: { kind: isMember ? 'server_added' : 'server_removed', server: name } });
    }
    ledger.knowsMembers = true;
  }
}

function countedOf({ at, volumes: { size } }: Listing): Counted {
  const buffer = longLivedBuffer(20 * size);
  const [ids, totals] = [new Float64Array(buffer, 0, size), new Float64Array(buffer, 8 * size, size)];
  return { at, ids, totals, rows: new Int32Array(buffer, 16 * size, size) };
}
