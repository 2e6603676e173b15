import { describe, expect, test } from 'vitest';
import { countOwnAccesses, leaveOutOwnAccesses } from '../../src/cell/own-accesses.js';
import { lookupLatency } from '../../src/cell/probe-results.js';
import {
  isServing,
  latestUsersLatency,
  lossRatio,
  probeLatency,
  resendRatio,
  usersLatency,
} from '../../src/cell/server-health.js';
import { followTransferred } from '../../src/cell/transferred.js';
import { isQueueStuck } from '../../src/scheduler/queue.js';

/** The verdict after each probe, where `x` is one that failed: `?` unknown, `+` serving, `-` not. */
function verdicts(probes: string) {
  let serving: boolean | undefined;
  const results = [...probes].map((mark) => ({ seconds: 0, error: mark === 'x' ? 'no answer' : undefined }));
  return results
    .map((_, at) => (serving = isServing(results.slice(0, at + 1), serving)))
    .map((verdict) => (verdict === undefined ? '?' : verdict ? '+' : '-'))
    .join('');
}

test.each([
  ['a healthy server is known after six probes', '.......', '?????++'],
  ['so is a dead one', 'xxxxxxx', '?????--'],
  ['an outage of five probes changes nothing', '......xxxxx......', '?????++++++++++++'],
  ['one of six does, until six good ones in a row', '......xxxxxx.......', '?????++++++------++'],
  ['good moments are no all-clear', '......xxxxx.xxxxx.....x.....x', '?????+++++++-----------------'],
  [
    'after a second long outage it takes twelve',
    'xxxxxxx......xxxxxxx.............',
    '?????-------+------------------++',
  ],
  ['but not after two short ones', '......xxx..xxx.......', '?????++++++++------++'],
  ['every other probe failing is half', '......x.x.x.x.x.x.', '?????+++++++++++--'],
  ['one in four is not', '...x...x...x...x', '???????????+++++'],
])('%s', (_, probes, expected) => expect(verdicts(probes)).toBe(expected));

test("the probe's latency goes by those that were served by the exporter's own call", () => {
  const probes = [
    { seconds: 0.1 },
    { seconds: 3 },
    { seconds: 0.2 },
    { seconds: 5, error: 'x' },
    { seconds: 9, isStandIn: true },
  ];
  expect([probeLatency(probes), probeLatency(probes.slice(3))]).toEqual([0.1, undefined]);
});

test.each([
  [2, 0.01],
  [3, 4],
])('with %i slow probes in twelve, the latency is %f s', (slow, expected) => {
  expect(probeLatency(Array.from({ length: 12 }, (_, at) => ({ seconds: at < slow ? 4 : 0.01 })))).toBe(expected);
});

describe('loss', () => {
  const bursts = (...patterns: string[]) => patterns.map((pattern) => [...pattern].map((mark) => mark === '.'));
  const whole = '............';

  test('is the share of unanswered pings, once there are enough', () => {
    expect(lossRatio(bursts('.x..x.....x.', whole, whole))).toBe(0.1);
    expect(lossRatio(bursts('.x..x.....x.', whole))).toBeUndefined();
  });

  test('does not count an outage, nor its edges', () => {
    expect(lossRatio(bursts(whole, whole, '.....xxxxxxx', 'xxxxxxxxxxxx', 'xxxxx.xxxxxx', 'xxxxxxx.....', whole))).toBe(
      0,
    );
  });
});

describe('resends', () => {
  /** Each is the packets sent and resent between two polls. */
  function ratio(...polls: [number, number][]) {
    const counts = [{ sent: 0, resent: 0 }];
    for (const [sent, resent] of polls)
      counts.push({ sent: counts.at(-1).sent + sent, resent: counts.at(-1).resent + resent });
    return resendRatio(counts);
  }
  const times = (count: number, poll: [number, number]) => Array<[number, number]>(count).fill(poll);

  test('count when they go on', () => expect(ratio(...times(4, [100, 0]), ...times(6, [80, 20]))).toBe(0.2));
  test('count through a stall of the clients', () =>
    expect(ratio(...times(6, [80, 20]), ...times(8, [2, 1]))).toBe(0.2));
  test('end when data flows well again', () => expect(ratio(...times(10, [80, 20]), ...times(6, [100, 0]))).toBe(0));
  test('do not in one burst on an idle server', () =>
    expect(ratio(...times(6, [2, 0]), ...times(4, [10, 500]))).toBe(0));
  test('do not in one burst', () => expect(ratio(...times(8, [100, 0]), ...times(2, [10, 500]))).toBe(0));
  test('do not on a server that is all but idle', () => expect(ratio(...times(10, [2, 3]))).toBe(0));
  test('are unknown at first', () => expect(ratio(...times(5, [80, 20]))).toBeUndefined());
});

describe("users' latency", () => {
  /** Each is the calls of an interval and their mean time. Many quick calls and the exporter's own go on beside them. */
  function readings(...intervals: [number, number][]) {
    let [succeeded, seconds] = [0, 0];
    return [[0, 0], ...intervals].map(([calls, mean], at) => {
      [succeeded, seconds] = [succeeded + calls, seconds + calls * mean];
      const others = { FetchStatus: { succeeded: at * 1e4, seconds: 0 }, GetTime: { succeeded: at, seconds: at * 60 } };
      return {
        value: { startedAt: 1, operations: new Map(Object.entries({ FetchData: { succeeded, seconds }, ...others })) },
      };
    });
  }
  const slow = readings([100, 0], [7, 8], [7, 8]);

  test('is that of the slowest operation, in most intervals', () => expect(usersLatency(slow, [])).toBe(8));
  test('is not one long call', () => expect(usersLatency(readings([0, 0], [1, 500], [0, 0]), [])).toBe(0));
  test('is not the wait for a slow client', () => {
    expect(usersLatency(slow, [{ active: 1, waitingForClients: 1 }])).toBe(0);
    expect(
      usersLatency(slow, [
        { active: 3, waitingForClients: 1 },
        { active: 1, waitingForClients: 0 },
      ]),
    ).toBe(6);
  });
  test('follows slowness that has just begun, once walks have shown whose time it is', () => {
    const begun = readings([9, 0], [9, 0], [9, 0], [2, 4], [0, 0], [2, 4]);
    expect(latestUsersLatency(begun, [{ active: 1, waitingForClients: 0 }])).toBeUndefined();
    expect(latestUsersLatency(begun, [{ active: 2, waitingForClients: 2 }])).toBe(0);
    expect(latestUsersLatency(begun, [{ active: 2, waitingForClients: 0 }])).toBe(4);
  });
  test('is unknown from one interval', () => expect(usersLatency(readings([7, 8]), [])).toBeUndefined());
});

test("the bytes keep rising when the server's counter wraps, and start again with the server", () => {
  const read = (startedAt: number, fetch: number) => ({ startedAt, kilobytes: { fetch, store: 0 } });
  const wrapped = followTransferred(followTransferred(undefined, read(1, 2 ** 32 - 5)), read(1, 7));
  expect([wrapped.totals.fetch, followTransferred(wrapped, read(2, 3)).totals.fetch]).toEqual([2 ** 32 + 7, 3]);
});

test.each([
  [
    'only probes',
    [
      [30, 30],
      [30, 60],
    ],
    [0, 0],
  ],
  [
    'probes and users',
    [
      [30, 35],
      [30, 72],
    ],
    [5, 12],
  ],
  [
    "a probe after the volume's turn in the listing",
    [
      [31, 30],
      [29, 60],
      [30, 94],
    ],
    [0, 0, 4],
  ],
  [
    "the server's midnight",
    [
      [30, 900],
      [30, 12],
      [30, 45],
    ],
    [870, 0, 3],
  ],
])('of %s, the accesses are those of the users', (_, listings, expected) => {
  const own = new Map();
  const users = listings.map(([probes, accessesToday]) => {
    const volumes = [{ id: 7, accessesToday }];
    countOwnAccesses(own, 7, probes);
    leaveOutOwnAccesses(volumes, own);
    return volumes[0].accessesToday;
  });
  expect(users).toEqual(expected);
});

test.each([
  ['calls wait and no thread is free', { callsWaiting: 1, idleThreads: 2 }, 100, undefined, true],
  ['nothing waits', { callsWaiting: 0, idleThreads: 2 }, 100, undefined, false],
  ['the count has drifted', { callsWaiting: 3, idleThreads: 11 }, 100, undefined, false],
  ['it has not been looked at since a timeout', { callsWaiting: 0, idleThreads: 2 }, 95, 99, true],
  ['it has been seen empty since', { callsWaiting: 0, idleThreads: 2 }, 100, 99, false],
  ['the reading is old', { callsWaiting: 5, idleThreads: 2 }, 30, 40, false],
])('a queue when %s', (_, value, at, gaveUpAt, isStuck) =>
  expect(isQueueStuck({ value, at }, gaveUpAt, 100)).toBe(isStuck),
);

test('a database server that is slow in spells stays slow between them', () => {
  const after = (...times: number[]) => lookupLatency({ lookups: times.map((seconds) => ({ seconds })) });
  const prompt = Array(5).fill(0.01);
  expect([after(3, 3, 3), after(3, 3, ...prompt), after(3, 3, 3, ...prompt)]).toEqual([undefined, 0.01, 3]);
});
