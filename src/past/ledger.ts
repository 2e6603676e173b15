import * as z from 'zod';
import { OTHER } from '../cell/groups.js';
import { longLivedBuffer } from '../cell/long-lived-buffer.js';
import { BATCH } from '../sliced.js';
import { detach } from '../text/detach.js';
import { labelOf, type Site, Sites } from './sites.js';

/** The fields of a row. Times are by the system clock or a server's, and what is unknown is NaN. */
export const F = {
  id: 0,
  site: 1,
  /** An index of `Sites.listAt`. */
  replicas: 2,
  group: 3,
  /** An index of STATES. */
  state: 4,
  /** The number of the last reading of the VLDB that had its entry, or 0 if the latest had none. */
  entry: 5,
  used: 6,
  quota: 7,
  files: 8,
  accesses: 9,
  created: 10,
  copied: 11,
  updated: 12,
  /** By a user, of the volume or any of its clones. */
  lastAccess: 13,
  /** The latest access that was the exporter's own. */
  probed: 14,
  /** When a listing last had it. */
  readAt: 15,
  /** Its size when the day's file began. */
  opening: 16,
  /** The most files that it had lately, and when. */
  peakFiles: 17,
  peakAt: 18,
} as const;

export type Field = (typeof F)[keyof typeof F];

/** An `unread` volume is known from the VLDB alone. A `missing` one is not on the partition that the VLDB names. */
export const STATES = ['unread', 'online', 'offline', 'needs_salvage', 'busy', 'unattachable', 'missing'] as const;

export type State = (typeof STATES)[number];

export const MISSING = STATES.indexOf('missing');

/** The fields that are stored as they are. */
export const FIGURES = [
  'used',
  'quota',
  'files',
  'accesses',
  'created',
  'copied',
  'updated',
  'lastAccess',
  'probed',
  'readAt',
  'opening',
] as const;

export const entrySchema = z.object({
  id: z.number(),
  name: z.string(),
  site: z.string(),
  replicas: z.array(z.string()),
  state: z.enum(STATES),
  inVldb: z.boolean(),
  figures: z.partialRecord(z.enum(FIGURES), z.number()),
});

/** A row in plain values. */
export type Entry = z.output<typeof entrySchema>;

/** What is left of a deleted volume that still has replicas. */
export interface Remnant {
  id: number;
  replicas: number;
}

export const WIDTH = Object.keys(F).length;
export const BLOCK_ROWS = 1024;
/** Work that touches no name and makes no object can go in larger batches. */
export const LIGHT_BATCH = 16 * BATCH;
/** One map of a million ids would stall the process each time that it grew. */
const INDEXES = 32;

/**
 * Every read/write volume as it was last known, packed for the reason that VolumeTable gives. Unlike a listing, a row
 * outlasts outages and restarts, and follows its volume from site to site.
 */
export class Ledger {
  readonly sites = new Sites();
  /** Rows run from 0 to below this. A free one has no id. */
  end = 0;
  size = 0;
  readonly groups: string[] = [OTHER];
  /** As `Site.grownBytes`, by the index of the group. */
  readonly grownByGroup: number[] = [0];
  /** As `Summary.patterns`. */
  patterns?: string;
  /** Some row has no group yet. */
  hasUngrouped = false;
  /** Ids that are new but not yet seen both in the VLDB and on disk, each with the earliest date that a new volume can have. */
  readonly unannounced = new Map<number, number>();
  /** By name. */
  readonly remnants = new Map<string, Remnant>();
  /** The last VLDB that was taken in. `isWhole` says that all its volumes were on watched servers. */
  vldb?: { at: number; highestId: number; isWhole: boolean };
  /** `Host.isMember` has been set from a reading. */
  knowsMembers = false;
  /** As `Summary.began`. */
  began: string;
  /** The day whose file it goes to, the time from which that file counts growth, and the time of the last comparison. */
  day: string;
  openedAt: number;
  takenAt: number;
  readonly #names: string[] = [];
  readonly #blocks: Float64Array[] = [];
  readonly #free: number[] = [];
  readonly #indexes = Array.from({ length: INDEXES }, () => new Map<number, number>());
  readonly #groupIndexes = new Map([[OTHER, 0]]);

  constructor(wall: number) {
    [this.began, this.openedAt, this.takenAt] = [String(wall), wall, wall];
    this.day = new Date(wall * 1000).toISOString().slice(0, 10);
  }

  get(row: number, field: Field): number {
    return this.#blocks[row >> 10]?.[(row & (BLOCK_ROWS - 1)) * WIDTH + field] ?? NaN;
  }

  /** A copy of the block of rows that begins with `first`, with `WIDTH` fields each. Reading it is several times quicker than `get`. */
  copyBlock(first: number, into = new Float64Array(BLOCK_ROWS * WIDTH)): Float64Array<ArrayBuffer> {
    into.set(this.#blocks[first >> 10] ?? []);
    return into;
  }

  known(row: number, field: Field): number | undefined {
    const value = this.get(row, field);
    return Number.isNaN(value) ? undefined : value;
  }

  set(row: number, field: Field, value: number): void {
    const block = this.#blocks[row >> 10];
    if (block) block[(row & (BLOCK_ROWS - 1)) * WIDTH + field] = value;
  }

  rowOf(id: number): number | undefined {
    return this.#indexes[id & (INDEXES - 1)]?.get(id);
  }

  rowNamed(name: string): number | undefined {
    const row = this.#names.indexOf(name);
    return row < 0 || name === '' ? undefined : row;
  }

  has(row: number): boolean {
    return this.get(row, F.id) >= 0;
  }

  /** Whether the row belongs in the inventory, the sums and the day's file. */
  isWatched(row: number): boolean {
    return this.has(row) && this.siteOf(row).host.isWatched;
  }

  nameOf(row: number): string {
    return this.#names[row] ?? '';
  }

  siteOf(row: number): Site {
    return this.sites.at(this.get(row, F.site));
  }

  stateOf(row: number): State {
    return STATES[this.get(row, F.state)] ?? 'unread';
  }

  groupOf(row: number): string | undefined {
    return this.groups[this.get(row, F.group)];
  }

  replicasOf(row: number): Site[] {
    return this.sites.listAt(this.get(row, F.replicas));
  }

  add(id: number, name: string, site: Site): number {
    const row = this.#free.pop() ?? this.end++;
    if (row === this.#blocks.length * BLOCK_ROWS) {
      const length = BLOCK_ROWS * WIDTH;
      this.#blocks.push(new Float64Array(longLivedBuffer(8 * length), 0, length).fill(NaN));
    }
    this.#indexes[id & (INDEXES - 1)]?.set(id, row);
    this.set(row, F.id, id);
    this.set(row, F.site, site.index);
    for (const field of [F.replicas, F.state, F.entry]) this.set(row, field, 0);
    this.rename(row, name);
    site.rows++;
    this.size++;
    return row;
  }

  remove(row: number): void {
    const id = this.get(row, F.id);
    this.siteOf(row).rows--;
    this.size--;
    this.#indexes[id & (INDEXES - 1)]?.delete(id);
    this.unannounced.delete(id);
    for (const field of Object.values(F)) this.set(row, field, NaN);
    this.#names[row] = '';
    this.#free.push(row);
  }

  rename(row: number, name: string): void {
    this.#names[row] = detach(name);
    this.set(row, F.group, NaN);
    this.hasUngrouped = true;
  }

  move(row: number, site: Site): void {
    this.siteOf(row).rows--;
    site.rows++;
    this.set(row, F.site, site.index);
  }

  indexOfGroup(name: string): number {
    let index = this.#groupIndexes.get(name);
    if (index === undefined) {
      this.#groupIndexes.set(name, (index = this.groups.push(name) - 1));
      this.grownByGroup.push(0);
    }
    return index;
  }

  /** Counts bytes as the growth of the volume's site and group. */
  grow(row: number, bytes: number): void {
    if (!bytes) return;
    this.siteOf(row).grownBytes += bytes;
    const group = this.get(row, F.group);
    if (group >= 0) this.grownByGroup[group] = (this.grownByGroup[group] ?? 0) + bytes;
  }

  entryAt(row: number): Entry {
    return {
      id: this.get(row, F.id),
      name: this.nameOf(row),
      site: labelOf(this.siteOf(row)),
      replicas: this.replicasOf(row).map(labelOf),
      state: this.stateOf(row),
      inVldb: this.get(row, F.entry) > 0,
      figures: Object.fromEntries(
        FIGURES.flatMap((name) => (Number.isNaN(this.get(row, F[name])) ? [] : [[name, this.get(row, F[name])]])),
      ),
    };
  }

  /** Adds the entry, or replaces the row that has its id. */
  put({ id, name, site: label, replicas, state, inVldb, figures }: Entry): number {
    const site = this.sites.labelled(label);
    const row = this.rowOf(id) ?? this.add(id, name, site);
    if (name !== this.nameOf(row)) this.rename(row, name);
    this.move(row, site);
    this.set(row, F.replicas, this.sites.indexOfList(replicas.map((one) => this.sites.labelled(one))));
    this.set(row, F.state, STATES.indexOf(state));
    this.set(row, F.entry, Number(inVldb));
    for (const figure of FIGURES) this.set(row, F[figure], figures[figure] ?? NaN);
    return row;
  }
}
