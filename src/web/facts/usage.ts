import type { Server } from '../../cell/cell.js';
import { toWall } from '../../clock.js';
import { type Freshness, freshness, wallTime } from './time.js';

/** What a file server has measured of its users: between its last two readings, or else since it started. */
export interface UsageFacts extends Freshness {
  startedAt: string;
  seconds: number;
  hosts: number;
  clients: number;
  bytes: { fetch: number; store: number };
  /** Those that took the most time first. */
  operations: { name: string; calls: number; meanSeconds?: number }[];
  caches: { name: string; gets: number; misses: number }[];
}

export function usageOf({ performance, runs }: Server): UsageFacts | undefined {
  const last = performance.at(-1);
  if (!last) return undefined;
  const { startedAt, hosts, clients, kilobytes, operations, caches } = last.value;
  const earlier = performance.at(-2);
  const before = earlier?.value.startedAt === startedAt ? earlier : undefined;
  const rise = (count: number, from = 0): number => (count - from) >>> 0;
  const spent = [...operations].map(([name, one]) => {
    const from = before?.value.operations.get(name);
    return {
      name,
      calls: rise(one.calls, from?.calls),
      succeeded: rise(one.succeeded, from?.succeeded),
      seconds: one.seconds - (from?.seconds ?? 0),
    };
  });
  return {
    ...freshness(last.at, runs.get('xstat')),
    startedAt: wallTime(startedAt),
    seconds: Math.round(before ? last.at - before.at : Math.max(0, toWall(last.at) - startedAt)),
    hosts,
    clients,
    bytes: {
      fetch: rise(kilobytes.fetch, before?.value.kilobytes.fetch) * 1024,
      store: rise(kilobytes.store, before?.value.kilobytes.store) * 1024,
    },
    operations: spent
      .filter(({ calls }) => calls > 0)
      .sort((a, b) => b.seconds - a.seconds)
      .map(({ name, calls, succeeded, seconds }) => ({
        name,
        calls,
        meanSeconds: succeeded > 0 ? seconds / succeeded : undefined,
      })),
    caches: caches.map(({ name, gets, misses }, at) => {
      const from = before?.value.caches[at];
      const lookups = rise(gets, from?.gets);
      // The server counts its other reads of the disk among the misses, such as those for a new file.
      return { name, gets: lookups, misses: Math.min(lookups, rise(misses, from?.misses)) };
    }),
  };
}
