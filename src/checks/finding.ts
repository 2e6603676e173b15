/** How many findings of one kind get a series each. Counts always cover all. */
export const MOST_NAMED = 2000;

export function worstFew<T>(items: Iterable<T>, most: number, badness: (item: T) => number): T[] {
  let kept: T[] = [];
  const trim = (): T[] => kept.sort((a, b) => badness(b) - badness(a)).slice(0, most);
  let floor = -Infinity;
  for (const item of items) {
    if (badness(item) <= floor || kept.push(item) < most * 2 + 16) continue;
    kept = trim();
    floor = Math.min(...kept.slice(-1).map(badness));
  }
  return trim();
}

/**
 * Keeps `MOST_NAMED` findings at most. When it is full, a server with few of them takes a place from a server with
 * more, so no server is hidden.
 */
export class FairFew<T extends { server?: string }> {
  readonly #byServer = new Map<string | undefined, T[]>();
  #size = 0;

  /** `make` is called only if there is room. */
  add(server: string | undefined, make: () => T): void {
    const own = this.#byServer.get(server) ?? [];
    if (this.#size < MOST_NAMED) this.#size++;
    else if (own.length + 1 > MOST_NAMED / this.#byServer.size || !this.#makeRoom(own.length + 1)) return;
    this.#byServer.set(server, own);
    own.push(make());
  }

  all(): T[] {
    return [...this.#byServer.values()].flat();
  }

  #makeRoom(wanted: number): boolean {
    const most = [...this.#byServer.values()].reduce((a, b) => (b.length > a.length ? b : a));
    return most.length > wanted && most.pop() !== undefined;
  }
}
