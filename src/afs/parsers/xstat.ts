import type { Command, Parsed, Parser } from '../command.js';
import type { RxLine } from '../rx/line.js';
import { type Collections, getXStats, type Operation } from '../rx/xstats.js';
import { ownText, unsigned } from './text.js';

export type { Operation } from '../rx/xstats.js';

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
  /** The calls that got as far as moving data, so none that an ACL refused. */
  transfers: Record<Direction, Omit<Operation, 'seconds'>>;
  hosts: number;
  clients: number;
  caches: { name: string; gets: number; misses: number }[];
  /** The server's clock minus ours, in seconds. xstat_fs_test does not print the server's time. */
  clockSkew?: number;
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
const TRANSFERS = /^(Fetch|Store)Data: (-?\d{1,20}) xfers \((-?\d{1,20}) OK\)/;
const BYTES = /^\s*\[bytes: sum=(-?\d{1,20}),/;
const MOST_NAMES = 200;

/** Collections 2 and 3. It needs a server thread, so it hangs while connections are blocked. */
export function xstat(host: string): Command<Xstat> {
  const args = ['-fsname', host, '-collID', '2', '3', '-onceonly'];
  return { tool: 'xstat_fs_test', args, operands: [host], parser, overRx };
}

async function overRx(line: RxLine): Promise<Parsed<Xstat>> {
  const collections = await getXStats(line);
  return collections ? xstatIn(collections) : { problem: 'a collection is missing, or has an unknown size' };
}

function xstatIn({ counters, operations, clockSkew }: Collections): Parsed<Xstat> {
  const counter = (name: string): number => counters.get(name) ?? NaN;
  const callbacks = { callbacks: counter('nCBs'), slots: counter('nblks'), evictions: counter('GotSomeSpaces') };
  if (Object.values(callbacks).some(Number.isNaN)) return { problem: 'it lacks the callback counters' };
  const [startedAt, hosts, clients] = [counter('epoch'), counter('host_NonDeletedHosts'), counter('host_NumClients')];
  const kilobytes = { fetch: counter('Fetch bytes'), store: counter('Store bytes') };
  const transfers = {
    fetch: { calls: counter('Fetch transfers'), succeeded: counter('Fetch transfers OK') },
    store: { calls: counter('Store transfers'), succeeded: counter('Store transfers OK') },
  };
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
    ...Object.values(transfers).map(({ calls, succeeded }) => calls + succeeded),
    ...caches.map((one) => one.gets + one.misses),
  ];
  const performance = { startedAt, operations, kilobytes, transfers, hosts, clients, caches, clockSkew };
  return { value: { callbacks, performance: figures.some(Number.isNaN) ? undefined : performance } };
}

function parser(): Parser<Xstat> {
  const counters = new Map<string, number>();
  const operations = new Map<string, Operation>();
  let direction: string | undefined;
  const count = (digits?: string): number => unsigned(Number(digits));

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
      const [, transfer, begun, ended] = TRANSFERS.exec(line) ?? [];
      direction = transfer;
      if (transfer) counters.set(`${transfer} transfers`, count(begun)).set(`${transfer} transfers OK`, count(ended));
    },
    end: () => xstatIn({ counters, operations }),
  };
}
