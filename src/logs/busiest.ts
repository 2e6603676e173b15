import { detach } from '../text/detach.js';

/** A power of two. With 16 bins for each place in the table, about one stranger in 16 is taken in. */
const BINS = 2 ** 15;

interface Entry {
  /** Since the key was last taken in, so it is never too high. */
  count: number;
  /** The most that the key can have had before that. */
  error: number;
  bin: number;
}

/**
 * Counts the most frequent of any number of keys in a fixed space, by the Filtered Space-Saving algorithm with its
 * evictions done half a table at a time. A key that has more than 1 in `size` of all that was counted is in the table,
 * and its count is too low by no more than that share.
 */
export class Busiest<Key extends string | number> {
  readonly #entries = new Map<Key, Entry>();
  /** No key that is outside the table has had more than this. */
  #floor = 0;
  /** The same bound for the keys of each bin. It keeps most rare keys out, and taking a key in is what costs time. */
  readonly #bounds = new Uint32Array(BINS);
  /** How many keys of each bin are in the table. */
  readonly #inside = new Uint16Array(BINS);

  constructor(private readonly size: number) {}

  add(key: Key): void {
    const bin = binOf(key);
    const entry = this.#inside[bin] ? this.#entries.get(key) : undefined;
    if (entry) {
      entry.count++;
      return;
    }
    if (this.#entries.size >= 2 * this.size) this.#evict();
    const error = this.#bounds[bin] ?? 0;
    if (error < this.#floor) {
      this.#bounds[bin] = error + 1;
      return;
    }
    this.#entries.set(typeof key === 'string' ? (detach(key) as Key) : key, { count: 1, error, bin });
    this.#inside[bin] = (this.#inside[bin] ?? 0) + 1;
  }

  /** Busiest first. */
  top(most: number): [Key, number][] {
    return Array.from(this.#entries, ([key, { count }]): [Key, number] => [key, count])
      .sort(([, a], [, b]) => b - a)
      .slice(0, most);
  }

  #evict(): void {
    const totals = Float64Array.from(this.#entries.values(), ({ count, error }) => count + error).sort();
    this.#floor = totals[this.size] ?? 0;
    for (const [key, { count, error, bin }] of this.#entries) {
      if (count + error > this.#floor) continue;
      this.#entries.delete(key);
      this.#bounds[bin] = Math.max(this.#bounds[bin] ?? 0, count + error);
      this.#inside[bin] = (this.#inside[bin] ?? 1) - 1;
    }
  }
}

/** By the hash FNV-1a for text. The last multiplication spreads numbers that lie close together. */
function binOf(key: string | number): number {
  let hash = typeof key === 'number' ? key : 0x811c9dc5;
  if (typeof key === 'string') {
    for (let at = 0; at < key.length; at++) hash = Math.imul(hash ^ key.charCodeAt(at), 0x01000193);
  }
  return Math.imul(hash, 0x9e3779b1) >>> (32 - Math.log2(BINS));
}
