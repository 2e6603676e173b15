/** A map that keeps only so many entries: those that were set last. It gives them oldest first. */
export class Latest<Key, Value> {
  readonly #entries = new Map<Key, Value>();

  constructor(private readonly most: number) {}

  get(key: Key): Value | undefined {
    return this.#entries.get(key);
  }

  set(key: Key, value: Value): void {
    this.#entries.delete(key);
    this.#entries.set(key, value);
    if (this.#entries.size <= this.most) return;
    // Several go at a time, since finding the oldest means passing over the places of all that have gone.
    const room = this.most - Math.floor(this.most / 8);
    for (const oldest of this.#entries.keys()) {
      if (this.#entries.size <= room) break;
      this.#entries.delete(oldest);
    }
  }

  values(): Value[] {
    return [...this.#entries.values()];
  }
}
