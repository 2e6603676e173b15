import type { Command, Parser } from './command.js';
import { ownText, unsigned } from './text.js';

export interface CallbackSpace {
  callbacks: number;
  slots: number;
  /** How often the file server ran out of slots and took callbacks away to make room. */
  evictions: number;
}

/** What a file server has measured since it started. The counts are 32 bits wide. */
export interface FileServerStats {
  startedAt: number;
  /** Only those that have run. */
  operations: Map<string, Operation>;
  kilobytes: Record<Direction, number>;
  hosts: number;
  clients: number;
  caches: { name: string; gets: number; misses: number }[];
}

export interface Operation {
  calls: number;
  succeeded: number;
  /** Of the calls that succeeded. */
  seconds: number;
}

export type Direction = 'fetch' | 'store';

export interface Xstat {
  callbacks: CallbackSpace;
  /** Absent if the server gave no whole collection 2. */
  performance?: FileServerStats;
}

const CACHES = {
  large_vnode: ['vcache_L_Gets', 'vcache_L_Reads'],
  small_vnode: ['vcache_S_Gets', 'vcache_S_Reads'],
  volume_header: ['vcache_H_Gets', 'vcache_H_Replacements'],
  directory: ['dir_Calls', 'dir_IOs'],
} as const;
const COUNTER = /^\s*(-?\d{1,20}) (\w{1,40})\s*$/;
const OPERATION = /^\s*(\w{1,40}): (-?\d{1,20}) ops \((-?\d{1,20}) OK\); sum=(\d{1,20}\.\d{1,6}),/;
const TRANSFERS = /^(Fetch|Store)Data: -?\d{1,20} xfers /;
const BYTES = /^\s*\[bytes: sum=(-?\d{1,20}),/;
const MOST_NAMES = 200;

/** Collections 2 and 3. It needs a server thread, so it hangs while connections are blocked. */
export function xstat(host: string): Command<Xstat> {
  return { tool: 'xstat_fs_test', args: ['-fsname', host, '-collID', '2', '3', '-onceonly'], operands: [host], parser };
}

function parser(): Parser<Xstat> {
  const counters = new Map<string, number>();
  const operations = new Map<string, Operation>();
  let direction: string | undefined;
  const count = (digits?: string): number => unsigned(Number(digits));
  const counter = (name: string): number => counters.get(name) ?? NaN;

  function performance(): FileServerStats | undefined {
    const [startedAt, hosts, clients] = [counter('epoch'), counter('host_NonDeletedHosts'), counter('host_NumClients')];
    const kilobytes = { fetch: counter('Fetch bytes'), store: counter('Store bytes') };
    const caches = Object.entries(CACHES).map(([name, [gets, misses]]) => ({
      name,
      gets: counter(gets),
      misses: counter(misses),
    }));
    const figures = [
      startedAt,
      hosts,
      clients,
      kilobytes.fetch,
      kilobytes.store,
      ...caches.map((one) => one.gets + one.misses),
    ];
    return figures.some(Number.isNaN) ? undefined : { startedAt, operations, kilobytes, hosts, clients, caches };
  }

  return {
    line(line) {
      if (counters.size + operations.size >= MOST_NAMES) return;
      const [, digits, name] = COUNTER.exec(line) ?? [];
      const [, operation, calls, succeeded, seconds] = OPERATION.exec(line) ?? [];
      const kilobytes = BYTES.exec(line)?.[1];
      if (name !== undefined) counters.set(name, count(digits));
      else if (operation !== undefined && count(calls) > 0) {
        operations.set(ownText(operation), {
          calls: count(calls),
          succeeded: count(succeeded),
          seconds: Number(seconds),
        });
      } else if (kilobytes !== undefined && direction !== undefined)
        counters.set(`${direction} bytes`, count(kilobytes));
      direction = TRANSFERS.exec(line)?.[1];
    },
    end() {
      const callbacks = { callbacks: counter('nCBs'), slots: counter('nblks'), evictions: counter('GotSomeSpaces') };
      if (Object.values(callbacks).some(Number.isNaN)) return { problem: 'it lacks the callback counters' };
      return { value: { callbacks, performance: performance() } };
    },
  };
}
