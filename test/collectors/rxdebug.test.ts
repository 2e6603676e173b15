import { expect, test } from 'vitest';
import { noteQueued } from '../../src/afs/rx/own-calls.js';
import { createServer, type Server } from '../../src/cell/cell.js';
import { noteCallCounts } from '../../src/cell/users-calls.js';
import type { ServerPoll } from '../../src/collectors/collector.js';
import { rxdebug } from '../../src/collectors/rxdebug.js';

interface Poll {
  waiting: number;
  idleThreads?: number;
  /** Absent if no walk is due. */
  walk?: { blocked: number; exporters?: number; isWhole?: false };
}

/** The blocked connections that each of these polls of a file server reports. */
async function blockedAfter(host: string, polls: Poll[], server: Server = createServer(host)) {
  const blocked = [];
  for (const { waiting, idleThreads = 2, walk } of polls) {
    const found = { exporters: 0, clients: [], held: [], active: 0, waitingForClients: 0, ...walk };
    const ask = async (service, command) => {
      const { args } = command(host);
      if (args.includes('-version')) return { ok: true, value: '1.8.9' };
      const callsWaiting = service === 'fileserver' ? waiting : 0;
      if (args.includes('-noconns')) return { ok: true, value: { calls: 1, callsWaiting, idleThreads } };
      return walk.isWhole === false ? { ok: false, partial: found } : { ok: true, value: found };
    };
    const config = () => ({ collectors: { rxdebug: { interval: walk ? 0 : 1000 } } });
    await rxdebug.collect({ server, ask, poller: { context: { config } } } as unknown as ServerPoll);
    blocked.push(server.rx.get('fileserver').value.blocked);
  }
  return blocked;
}

test.each<[string, Poll[], number[]]>([
  [
    'a count that has drifted is none, until it rises',
    [{ waiting: 5, walk: { blocked: 0 } }, { waiting: 5 }, { waiting: 8 }],
    [0, 0, 3],
  ],
  [
    'the drift goes when the count does',
    [{ waiting: 5, walk: { blocked: 0 } }, { waiting: 0 }, { waiting: 5 }],
    [0, 0, 5],
  ],
  [
    "another exporter's calls stay out between walks",
    [{ waiting: 19, walk: { blocked: 17, exporters: 2 } }, { waiting: 19 }],
    [17, 17],
  ],
  [
    'a walk that is cut off does not hide a queue behind an earlier one that drained',
    [{ waiting: 20, walk: { blocked: 0 } }, { waiting: 20, walk: { blocked: 0, isWhole: false } }, { waiting: 20 }],
    [0, 20, 20],
  ],
  [
    'a walk that is cut off will do while threads are idle',
    [{ waiting: 5, idleThreads: 90, walk: { blocked: 0, isWhole: false } }],
    [0],
  ],
])('%s', async (name, polls, blocked) => {
  expect(await blockedAfter(name, polls)).toEqual(blocked);
});

test("the exporter's own calls are taken off with no whole walk, and need none if they wait alone", async () => {
  for (const call of [{}, { tool: 'poll' }] as const) noteQueued({ address: 'fs', port: 7000 }, call);
  const polls: Poll[] = [{ waiting: 2 }, { waiting: 19, walk: { blocked: 4, isWhole: false } }, { waiting: 19 }];
  expect(await blockedAfter('fs', polls)).toEqual([0, 17, 17]);
});

test.each([
  ['slow calls', [2, 2], 1],
  ['one slow interval', [0, 2, 0], 0],
])(
  "%s in the probe's readings: whether a walk is taken, with no reading of the xstat collector",
  async (name, means, walks) => {
    const server = createServer(name);
    let seconds = 0;
    [0, ...means].forEach((mean, succeeded) => {
      const stats = { startedAt: 1, operations: new Map([['StoreData', { succeeded, seconds: (seconds += mean) }]]) };
      noteCallCounts(server, { value: { startedAt: 1, stats } as never, at: 10 * succeeded }, 60);
    });
    await blockedAfter(name, [{ waiting: 0, walk: { blocked: 0 } }], server);
    expect(server.activeCalls).toHaveLength(walks);
  },
);
