import { detach } from '../text/detach.js';

interface Entry {
  /** Since the key was last taken in, so it is never too high. */
  count: number;
  /** The most that the key can have had before that. */
  error: number;
}

/**
 * Counts the most frequent of any number of keys in a fixed space, by the Space-Saving algorithm with its evictions done
 * half a table at a time. A key that has more than 1 in `size` of all that was counted is in the table, and its count is
 * too low by no more than that share.
 */
export class Busiest<Key extends string | number> {
  #entries = new Map<Key, Entry>();
  #floor = 0;

  constructor(private readonly size: number) {}

  add(key: Key): void {
    const entry = this.#entries.get(key);
    if (entry) {
      entry.count++;
      return;
    }
    if (this.#entries.size >= 2 * this.size) this.#evict();
    this.#entries.set(typeof key === 'string' ? (detach(key) as Key) : key, { count: 1, error: this.#floor });
  }

  /** Busiest first. */
  top(most: number): [Key, number][] {
    return Array.from(this.#entries, ([key, { count }]): [Key, number] => [key, count])
      .sort(([, a], [, b]) => b - a)
      .slice(0, most);
  }

  #evict(): void {
    const bounds = Float64Array.from(this.#entries.values(), ({ count, error }) => count + error).sort();
    this.#floor = bounds[this.size] ?? 0;
    const kept = new Map<Key, Entry>();
    for (const [key, entry] of this.#entries) if (entry.count + entry.error > this.#floor) kept.set(key, entry);
    this.#entries = kept;
  }
}
