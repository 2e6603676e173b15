import { expect, test } from 'vitest';
import type { Transaction } from '../../src/afs/parsers/status.js';
import { followTransactions, type OpenTransaction } from '../../src/cell/transactions.js';

const T = 1_700_000_000;
const DUMP = { id: 1, volumeId: 7, partition: '/vicepa', procedure: 'Dump', created: T, lastActive: T };

/** Polls 100 s apart from T + 100. After each, when the transaction began and last moved, in seconds from T. */
function poll(...polls: Partial<Transaction>[]) {
  let open: OpenTransaction[] = [];
  return polls.map((changes, at) => {
    open = followTransactions([{ ...DUMP, ...changes }], open, {
      from: at ? T + 100 * at : -Infinity,
      at: T + 100 * (at + 1),
    });
    return [open[0].startedAt - T, open[0].progressAt && open[0].progressAt - T];
  });
}

test('a long dump moves while its packets do, and keep-alives are no progress', () => {
  const sent = (packetsSent: number, since: number) => ({ packetsRead: 2, packetsSent, lastSend: T + since });
  const progress = poll(sent(10, 99), sent(20, 199), sent(20, 299), sent(21, 399)).map(([, moved]) => moved);
  expect(progress).toEqual([99, 200, 200, 400]);
});

test('a transaction that was idle before the first poll is idle since then', () => {
  expect(poll({ procedure: 'SetFlags', lastActive: T + 5 }, { procedure: 'SetFlags', lastActive: T + 5 })[1]).toEqual([
    0, 5,
  ]);
});

test("1.4's `created` is the last activity, and does not move the start", () => {
  const old = (since: number) => ({ procedure: 'SetFlags', created: T + since, lastActive: undefined });
  expect(poll(old(10), old(150), old(150))[2]).toEqual([10, 200]);
});

test.each(['Dump', 'Restore', 'Clone', 'Forward'])(
  'a %s with no packet counts, as from 1.8.0, has no progress',
  (procedure) => {
    expect(poll({ procedure, hasCall: true }, { procedure, hasCall: true })[1]).toEqual([0, undefined]);
  },
);

test.each(['Dump', 'Restore'])('a %s with no call, as a killed vos leaves it, is idle', (procedure) => {
  expect(poll({ procedure, hasCall: false }, { procedure, hasCall: false })[1]).toEqual([0, 0]);
});

test.each([7, 8])('a restarted server reuses a number for a new transaction, on volume %i', (volumeId) => {
  const again = { volumeId, created: T + 190, lastActive: T + 195, packetsSent: 3 };
  expect(poll({ packetsSent: 3 }, again)[1]).toEqual([190, 195]);
});

test("a server's clock that is ahead puts nothing in the future", () => {
  expect(poll({ procedure: 'SetFlags', created: T + 900, lastActive: T + 900 })).toEqual([[100, 100]]);
});

test("a server's clock that is behind puts no new transaction before the poll that did not see it", () => {
  const behind = { id: 2, procedure: 'SetFlags', created: T - 900, lastActive: T - 900 };
  expect(poll({}, behind)[1]).toEqual([100, 100]);
});

test("a listing's transaction is left out", () => {
  expect(followTransactions([{ ...DUMP, procedure: '' }], [], { from: T, at: T })).toEqual([]);
});
