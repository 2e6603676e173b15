import type { Volume } from '../afs/parsers/listvol.js';
import { eachInBatches, type Sliced } from '../sliced.js';
import { longLivedBuffer } from './long-lived-buffer.js';
import { type Matching, nameAt, type PackedNames, packNames, rowsContaining } from './packed-names.js';

/** A volume as listed, with what two listings tell about it. */
export interface KnownVolume extends Volume {
  /** Keeps rising when the server restarts its own count. */
  accessesTotal: number | undefined;
  /** Accesses a second, since the listing before. */
  accessRate: number | undefined;
  /** Bytes a second, since the listing before. */
  growthRate: number | undefined;
  /** Its partition holds its backup clone. `backedUp` stays when a move or a removal has deleted the clone. */
  hasBackup: boolean;
}

/** The fields that vos does not print, because they come from other volumes or from earlier listings. */
export type Followed = Pick<KnownVolume, 'accessesTotal' | 'accessRate' | 'growthRate' | 'hasBackup'>;

const KINDS = ['rw', 'ro', 'bk'] as const;
const KIND_BITS = 3;
const ONLINE = 4;
const NEEDS_SALVAGE = 8;
const HAS_BACKUP = 16;
const WORDS = 7;
const NUMBERS = 7;

/**
 * The volumes of one partition, in order of id. They are packed in typed arrays, because a million objects would
 * cost three times the memory and give the garbage collector long pauses.
 */
export class VolumeTable {
  readonly size: number;
  readonly #ids: Float64Array;
  readonly #words: Uint32Array;
  readonly #numbers: Float64Array;
  #names: PackedNames = packNames([]);

  /** No two may have the same id. `follow` is called as each is stored, so that its results never pile up. */
  static *pack(volumes: readonly Volume[], follow: (volume: Volume) => Followed): Sliced<VolumeTable> {
    const ids = new Float64Array(volumes.length);
    let filled = 0;
    yield* eachInBatches(volumes, ({ id }) => (ids[filled++] = id));
    const table = new VolumeTable(ids.sort());
    const names = new Array<string>(table.size).fill('');
    yield* eachInBatches(volumes, (volume) => {
      const row = table.rowOf(volume.id);
      table.#store(row, volume, follow(volume));
      names[row] = volume.name;
    });
    table.#names = packNames(names);
    return table;
  }

  private constructor(ids: Float64Array) {
    this.size = ids.length;
    const buffer = longLivedBuffer(this.size * (8 + 8 * NUMBERS + 4 * WORDS));
    this.#ids = new Float64Array(buffer, 0, this.size);
    this.#numbers = new Float64Array(buffer, this.#ids.byteLength, this.size * NUMBERS);
    this.#words = new Uint32Array(buffer, this.#ids.byteLength + this.#numbers.byteLength, this.size * WORDS);
    this.#ids.set(ids);
  }

  *[Symbol.iterator](): Generator<KnownVolume, void> {
    for (let row = 0; row < this.size; row++) yield this.at(row);
  }

  idAt(row: number): number {
    return this.#ids[row] ?? 0;
  }

  kindAt(row: number): Volume['kind'] {
    return KINDS[(this.#words[row * WORDS] ?? 0) & KIND_BITS] ?? 'rw';
  }

  has(id: number): boolean {
    return this.rowOf(id) >= 0;
  }

  find(id: number): KnownVolume | undefined {
    const row = this.rowOf(id);
    return row < 0 ? undefined : this.at(row);
  }

  at(row: number): KnownVolume {
    const words = this.#words;
    const numbers = this.#numbers;
    const word = row * WORDS;
    const number = row * NUMBERS;
    const flags = words[word] ?? 0;
    return {
      id: this.#ids[row] ?? 0,
      name: nameAt(this.#names, row),
      kind: KINDS[flags & KIND_BITS] ?? 'rw',
      online: (flags & ONLINE) !== 0,
      needsSalvage: (flags & NEEDS_SALVAGE) !== 0,
      hasBackup: (flags & HAS_BACKUP) !== 0,
      created: words[word + 1] ?? 0,
      copied: words[word + 2] ?? 0,
      updated: words[word + 3] ?? 0,
      accessed: words[word + 6] ?? 0,
      backedUp: words[word + 4] ?? 0,
      files: words[word + 5] ? (words[word + 5] ?? 0) - 1 : undefined,
      parentId: numbers[number] ?? 0,
      usedBytes: numbers[number + 1] ?? 0,
      quotaBytes: numbers[number + 2] ?? 0,
      accessesToday: known(numbers[number + 3]),
      accessesTotal: known(numbers[number + 4]),
      accessRate: known(numbers[number + 5]),
      growthRate: known(numbers[number + 6]),
    };
  }

  #store(row: number, volume: Volume, followed: Followed): void {
    const words = this.#words;
    const numbers = this.#numbers;
    const word = row * WORDS;
    const number = row * NUMBERS;
    words[word] =
      KINDS.indexOf(volume.kind) |
      (volume.online ? ONLINE : 0) |
      (volume.needsSalvage ? NEEDS_SALVAGE : 0) |
      (followed.hasBackup ? HAS_BACKUP : 0);
    words[word + 1] = volume.created;
    words[word + 2] = volume.copied;
    words[word + 3] = volume.updated;
    words[word + 4] = volume.backedUp;
    // One more than the count, so that 0 can mean unknown.
    words[word + 5] = volume.files === undefined ? 0 : volume.files + 1;
    words[word + 6] = volume.accessed;
    numbers[number] = volume.parentId;
    numbers[number + 1] = volume.usedBytes;
    numbers[number + 2] = volume.quotaBytes;
    numbers[number + 3] = volume.accessesToday ?? NaN;
    numbers[number + 4] = followed.accessesTotal ?? NaN;
    numbers[number + 5] = followed.accessRate ?? NaN;
    numbers[number + 6] = followed.growthRate ?? NaN;
  }

  /** It is -1 if there is none. */
  rowOf(id: number): number {
    let low = 0;
    let high = this.size - 1;
    while (low <= high) {
      const middle = (low + high) >>> 1;
      const found = this.#ids[middle] ?? 0;
      if (found === id) return middle;
      if (found < id) low = middle + 1;
      else high = middle - 1;
    }
    return -1;
  }

  named(name: string): KnownVolume | undefined {
    for (const row of this.rowsNamed(name)) if (nameAt(this.#names, row) === name) return this.at(row);
    return undefined;
  }

  /** The rows whose name holds the text, found without unpacking the others. */
  rowsNamed(text: string, options?: Matching): Generator<number, void> {
    return rowsContaining(this.#names, text, options);
  }
}

function known(value: number | undefined): number | undefined {
  return Number.isNaN(value) ? undefined : value;
}
