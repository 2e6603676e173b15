/** The answers to GetXStats, under the names that the parser of xstat_fs_test gives them. */
import { now, toWall } from '../../clock.js';
import type { RxLine } from './line.js';
import { words } from './packet.js';

const GET_XSTATS = 160;
const INTERFACE_VERSION = 2;
const COLLECTIONS = { performance: 2, callbacks: 3 };

/** Places among the words of each collection. */
const CALLBACK_COUNTERS = { GotSomeSpaces: 4, nCBs: 7, nblks: 8 };
const OVERALL_COUNTERS = {
  ...{ vcache_L_Gets: 3, vcache_L_Reads: 4, vcache_S_Gets: 8, vcache_S_Reads: 9 },
  ...{ vcache_H_Gets: 12, vcache_H_Replacements: 13, dir_Calls: 15, dir_IOs: 16 },
  ...{ host_NonDeletedHosts: 60, host_NumClients: 64 },
};
const OVERALL_WORDS = 98;
export const OPERATIONS = [
  ...['FetchData', 'FetchACL', 'FetchStatus', 'StoreData', 'StoreACL', 'StoreStatus', 'RemoveFile', 'CreateFile'],
  ...['Rename', 'Symlink', 'Link', 'MakeDir', 'RemoveDir', 'SetLock', 'ExtendLock', 'ReleaseLock', 'GetStatistics'],
  ...['GiveUpCallbacks', 'GetVolumeInfo', 'GetVolumeStatus', 'SetVolumeStatus', 'GetRootVolume', 'CheckToken'],
  ...['GetTime', 'NGetVolumeInfo', 'BulkStatus', 'XStatsVersion', 'GetXStats'],
];
/** After a transfer's times: the sum, least and most of its bytes, and nine buckets. */
const BYTE_WORDS = 12;
/** The server sends collection 2 as it lies in memory. Its length tells how many words a time takes. */
const WORDS_OF_A_TIME = new Map([
  [424, 2],
  [666, 4],
]);

export interface Operation {
  calls: number;
  succeeded: number;
  /** Of the calls that succeeded. */
  seconds: number;
}

export interface Collections {
  counters: Map<string, number>;
  /** Only those that have run. */
  operations: Map<string, Operation>;
  /** The server's clock minus ours, in whole seconds. */
  clockSkew?: number;
}

/** Undefined unless both collections come, in a form that is known. */
export async function getXStats(line: RxLine): Promise<Collections | undefined> {
  const performance = decodePerformance((await collection(line, COLLECTIONS.performance)).data);
  const askedAt = Math.floor(toWall(now()));
  const callbacks = performance && (await collection(line, COLLECTIONS.callbacks));
  if (!callbacks || callbacks.data.length <= CALLBACK_COUNTERS.nblks) return undefined;
  const counters = new Map([...performance.counters, ...named(CALLBACK_COUNTERS, callbacks.data)]);
  // Any time between the question and the answer is right, however long a busy machine took over them.
  const nearest = Math.min(Math.max(callbacks.time, askedAt), Math.floor(toWall(now())));
  const clockSkew = callbacks.time > 0 ? callbacks.time - nearest : undefined;
  return { counters, operations: performance.operations, clockSkew };
}

/** Empty if it did not come. The server's version and time come first, then the number of words. */
async function collection(line: RxLine, number: number): Promise<{ time: number; data: number[] }> {
  const body = (await line.call(words(GET_XSTATS, INTERFACE_VERSION, number)))?.body;
  if (!body || body.length < 12 || body.length !== 12 + 4 * body.readUInt32BE(8)) return { time: 0, data: [] };
  const data = Array.from({ length: body.readUInt32BE(8) }, (_, at) => body.readUInt32BE(12 + 4 * at));
  return { time: body.readUInt32BE(4), data };
}

function decodePerformance(data: number[]): Collections | undefined {
  const timeWords = WORDS_OF_A_TIME.get(data.length);
  const word = (at: number): number => data[at] ?? NaN;
  if (timeWords === undefined) return undefined;
  // A 64-bit number is two words in the server's own order. The upper one of its start time is 0.
  const lower = timeWords === 4 && word(OVERALL_WORDS) === 0 ? 1 : 0;
  const startedAt = word(OVERALL_WORDS + lower);
  if (timeWords === 4 && (startedAt === 0 || word(OVERALL_WORDS + 1 - lower) !== 0)) return undefined;
  const secondsAt = (at: number): number => (word(at + lower) * 1e6 + word(at + timeWords / 2 + lower)) / 1e6;

  // Two counts, then the sum, the sum of squares, the least and the most of the times.
  const timingWords = 2 + 4 * timeWords;
  const operations = new Map<string, Operation>();
  let at = OVERALL_WORDS + timeWords;
  for (const name of OPERATIONS) {
    if (word(at) > 0) operations.set(name, { calls: word(at), succeeded: word(at + 1), seconds: secondsAt(at + 2) });
    at += timingWords;
  }
  const store = at + timingWords + BYTE_WORDS;
  const transfers = {
    ...{ 'Fetch transfers': at, 'Fetch transfers OK': at + 1, 'Fetch bytes': at + timingWords },
    ...{ 'Store transfers': store, 'Store transfers OK': store + 1, 'Store bytes': store + timingWords },
  };
  return {
    counters: new Map([...named({ ...OVERALL_COUNTERS, ...transfers }, data), ['epoch', startedAt]]),
    operations,
  };
}

function named(places: Record<string, number>, data: number[]): [string, number][] {
  return Object.entries(places).map(([name, at]) => [name, data[at] ?? NaN]);
}
