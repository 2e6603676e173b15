import { ownText } from '../afs/parsers/text.js';
import { Busiest } from './busiest.js';
import type { TopCallers } from './digest.js';

const BUCKET_SECONDS = 30;
const BUCKETS = 4;
const TABLE_SIZE = 2000;
const KEPT_OF_A_BUCKET = 500;
const SHOWN = 30;
const LEAST_SECONDS = 5;

const TABLES = ['hosts', 'volumes', 'users', 'flows'] as const;

type Tables<T> = Record<(typeof TABLES)[number], T>;
type Key = string | number;

/** Who has made the most calls of a file server in the last two minutes, on which volumes, and which go together. */
export class Callers {
  #number = 0;
  #tables = newTables();
  #closed: { number: number; tops: Tables<[Key, number][]> }[] = [];
  #firstAt = Infinity;

  add(at: number, host: string, volume: number | undefined, user: string | undefined): void {
    const number = Math.floor(at / BUCKET_SECONDS);
    // A time from long before is a line of an older log. Only a clock that was set back keeps giving such times.
    if (number > this.#number || (number < this.#number - BUCKETS && this.#isAhead())) this.#begin(number);
    else if (number < this.#number - BUCKETS) return;
    if (at < this.#firstAt) this.#firstAt = at;
    const { hosts, volumes, users, flows } = this.#tables;
    hosts.add(host);
    if (user !== undefined) users.add(user);
    if (volume === undefined) return;
    volumes.add(volume);
    flows.add(`${host} ${volume} ${user ?? ''}`);
  }

  top(wall: number): TopCallers {
    const first = Math.floor(wall / BUCKET_SECONDS) - BUCKETS + 1;
    const buckets = [...this.#closed, { number: this.#number, tops: topsOf(this.#tables) }];
    const summed = (table: keyof Tables<unknown>): [Key, number][] => {
      const sums = new Map<Key, number>();
      for (const { tops } of buckets.filter(({ number }) => number >= first)) {
        for (const [key, calls] of tops[table]) sums.set(key, (sums.get(key) ?? 0) + calls);
      }
      return [...sums].sort(([, a], [, b]) => b - a).slice(0, SHOWN);
    };
    return {
      seconds: Math.max(LEAST_SECONDS, wall - Math.max(first * BUCKET_SECONDS, this.#firstAt)),
      hosts: summed('hosts').map(([address, calls]) => ({ address: String(address), calls })),
      volumes: summed('volumes').map(([id, calls]) => ({ id: Number(id), calls })),
      users: summed('users').map(([name, calls]) => ({ name: ownText(String(name)), calls })),
      flows: summed('flows').map(([key, calls]) => {
        const [address = '', id, user] = String(key).split(' ');
        return { address, id: Number(id), user: user ? ownText(user) : undefined, calls };
      }),
    };
  }

  #isAhead(): boolean {
    return this.#number * BUCKET_SECONDS > Date.now() / 1000;
  }

  #begin(number: number): void {
    this.#closed = [...this.#closed, { number: this.#number, tops: topsOf(this.#tables) }].filter(
      (bucket) => bucket.number < number && bucket.number > number - BUCKETS,
    );
    [this.#number, this.#tables] = [number, newTables()];
  }
}

function newTables(): Tables<Busiest<Key>> {
  return Object.fromEntries(TABLES.map((name) => [name, new Busiest(TABLE_SIZE)])) as Tables<Busiest<Key>>;
}

function topsOf(tables: Tables<Busiest<Key>>): Tables<[Key, number][]> {
  return Object.fromEntries(TABLES.map((name) => [name, tables[name].top(KEPT_OF_A_BUCKET)])) as Tables<
    [Key, number][]
  >;
}
