import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import { BATCH, type Sliced } from '../sliced.js';
import { detach } from '../text/detach.js';
import { longLivedBuffer } from './long-lived-buffer.js';
import { type Matching, nameAt, type PackedNames, packNames, rowsContaining } from './packed-names.js';

const IDS = 4;
const BLOCK_ROWS = 4096;
const MOST_SAMPLED = 32;

/** The entries that clients look for on one partition: how many, and the rows of a few that are evenly spread. */
export interface Sample {
  count: number;
  rows: number[];
  stride: number;
}

/** Entries, packed for the reason that VolumeTable gives. */
interface Block {
  names: PackedNames;
  /** The four ids of each entry in turn, with 0 for none. */
  ids: Float64Array;
  sites: Site[][];
}

/** The whole VLDB. Call `add` for each entry, then `seal`, and only then read it. */
export class VldbTable {
  size = 0;
  /** The operation that each locked entry is locked for, by row. */
  readonly locks = new Map<number, string>();
  readonly hosts = new Set<string>();
  /** By host, then by partition. */
  readonly samples = new Map<string, Map<string, Sample>>();
  /** How many entries have each site, released or not. */
  readonly siteCounts = new Map<Site, number>();
  readonly #blocks: Block[] = [];
  // Entries share a few thousand lists of sites, so checks can remember a verdict by the identity of a site.
  readonly #sites = new Map<string, Site>();
  readonly #siteLists = new Map<string, Site[]>();
  /** Those of the last block, until it is full. */
  #unpackedNames: string[] = [];
  /** An open-addressed table from an id to its place among all the entries' ids, plus one. */
  #index = new Uint32Array(1);

  add(entry: VldbEntry): void {
    if (entry.lock !== undefined) this.locks.set(this.size, entry.lock);
    for (const site of entry.sites) {
      // A clone beside its parent is a second site of the same entry.
      const isSecond = site.kind === 'ro' && entry.sites.some((one) => one.kind === 'rw' && isSamePlace(one, site));
      if (isInUse(site) && !isSecond) this.#sample(site, this.size);
    }
    const { name, rwId = 0, roId = 0, backupId = 0, cloneId = 0, sites } = entry;
    const block = this.#blocks[Math.floor(this.size / BLOCK_ROWS)] ?? this.#addBlock();
    block.ids.set([rwId, roId, backupId, cloneId], block.sites.length * IDS);
    const shared = this.#shared(sites);
    for (const site of shared) this.siteCounts.set(site, (this.siteCounts.get(site) ?? 0) + 1);
    block.sites.push(shared);
    this.#unpackedNames.push(name);
    this.size++;
  }

  *seal(): Sliced<this> {
    this.#packNames();
    this.#sites.clear();
    this.#siteLists.clear();
    const slots = 2 ** Math.ceil(Math.log2(this.size * (IDS + 1) + 1));
    this.#index = new Uint32Array(longLivedBuffer(4 * slots), 0, slots);
    for (let row = 0; row < this.size; row += BATCH) {
      this.#indexPlaces(row * IDS, Math.min(this.size, row + BATCH) * IDS);
      yield;
    }
    return this;
  }

  /** The entry that has this id, as its read/write, read-only, backup or release clone. */
  find(id: number): VldbEntry | undefined {
    const place = (this.#index[this.#slotOf(id)] ?? 0) - 1;
    return place < 0 ? undefined : this.at(Math.floor(place / IDS));
  }

  at(row: number): VldbEntry {
    const block = this.#blocks[Math.floor(row / BLOCK_ROWS)];
    if (!block) throw new RangeError(`no VLDB entry ${row}`);
    const offset = row % BLOCK_ROWS;
    return {
      name: nameAt(block.names, offset),
      rwId: block.ids[offset * IDS] || undefined,
      roId: block.ids[offset * IDS + 1] || undefined,
      backupId: block.ids[offset * IDS + 2] || undefined,
      cloneId: block.ids[offset * IDS + 3] || undefined,
      sites: block.sites[offset] ?? [],
      lock: this.locks.get(row),
    };
  }

  named(name: string): VldbEntry | undefined {
    for (const row of this.rowsNamed(name)) if (this.at(row).name === name) return this.at(row);
    return undefined;
  }

  /** The rows whose name holds the text. */
  *rowsNamed(text: string, options?: Matching): Generator<number, void> {
    for (const [number, { names }] of this.#blocks.entries()) {
      for (const offset of rowsContaining(names, text, options)) yield number * BLOCK_ROWS + offset;
    }
  }

  #idAt(place: number): number {
    return this.#blocks[Math.floor(place / (BLOCK_ROWS * IDS))]?.ids[place % (BLOCK_ROWS * IDS)] ?? 0;
  }

  #indexPlaces(from: number, to: number): void {
    for (let place = from; place < to; place++) {
      const id = this.#idAt(place);
      if (id !== 0) this.#index[this.#slotOf(id)] = place + 1;
    }
  }

  /** The slot that holds the id's place, else the free one where it belongs. */
  #slotOf(id: number): number {
    const mask = this.#index.length - 1;
    for (let slot = (Math.imul(id, 0x9e3779b1) >>> 4) & mask; ; slot = (slot + 1) & mask) {
      const place = (this.#index[slot] ?? 0) - 1;
      if (place < 0 || this.#idAt(place) === id) return slot;
    }
  }

  #sample({ host, partition }: Site, row: number): void {
    let partitions = this.samples.get(host);
    if (!partitions) this.samples.set(detach(host), (partitions = new Map<string, Sample>()));
    let sample = partitions.get(partition);
    if (!sample) partitions.set(partition, (sample = { count: 0, rows: [], stride: 1 }));
    if (sample.count++ % sample.stride !== 0 || sample.rows.push(row) < MOST_SAMPLED) return;
    sample.rows = sample.rows.filter((_, at) => at % 2 === 0);
    sample.stride *= 2;
  }

  #addBlock(): Block {
    this.#packNames();
    const ids = new Float64Array(longLivedBuffer(8 * IDS * BLOCK_ROWS), 0, IDS * BLOCK_ROWS);
    const block = { names: packNames([]), ids, sites: [] };
    this.#blocks.push(block);
    return block;
  }

  #packNames(): void {
    const block = this.#blocks.at(-1);
    if (block) block.names = packNames(this.#unpackedNames);
    this.#unpackedNames = [];
  }

  #shared(sites: Site[]): Site[] {
    const key = sites.map(keyOf).join();
    let shared = this.#siteLists.get(key);
    if (!shared) {
      shared = sites.map((site) => {
        const { host, partition, kind, release } = site;
        const one = this.#sites.get(keyOf(site)) ?? { host: detach(host.toLowerCase()), partition, kind, release };
        this.#sites.set(keyOf(site), one);
        this.hosts.add(one.host);
        return one;
      });
      this.#siteLists.set(key, shared);
    }
    return shared;
  }
}

function keyOf({ host, partition, kind, release }: Site): string {
  return `${host} ${partition} ${kind} ${release ?? ''}`;
}

export function isSamePlace(a: Site, b: Site): boolean {
  return a.host === b.host && a.partition === b.partition;
}

/** Clients pass over a site that the last release did not reach. */
export function isInUse({ kind, release }: Site): boolean {
  return kind === 'rw' || (kind === 'ro' && release !== 'not_released' && release !== 'old_release');
}

/** The id of the volume that this site of the entry holds. */
export function idAt({ rwId, roId }: VldbEntry, { kind }: Site): number | undefined {
  return kind === 'rw' ? rwId : roId;
}

/** The name and kind of the volume with this id, as vos would print them. */
export function volumeOf(entry: VldbEntry, id: number): { name: string; kind: Site['kind'] } {
  if (id === entry.rwId) return { name: entry.name, kind: 'rw' };
  if (id === entry.backupId) return { name: `${entry.name}.backup`, kind: 'bk' };
  return { name: `${entry.name}.readonly`, kind: 'ro' };
}

/** The name of the VLDB entry that a volume of this name belongs to. */
export function entryName(volume: string): string {
  return volume.replace(/\.(readonly|backup)$/, '');
}
