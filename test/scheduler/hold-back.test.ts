import { test } from 'vitest';
import { createServer } from '../../src/cell/cell.js';
import { type HoldBack, whenQuiet } from '../../src/scheduler/hold-back.js';

/**
 * The look at which a listing starts, on a server that makes many calls before each look marked W, and is
 * idle after the script. At T it has a new transaction, at = the same one still, and at L another's listing.
 */
async function listsAtLook(script: string, own: Partial<HoldBack> = {}) {
  const server = createServer('fs1');
  let [looks, calls, statuses] = [0, 0, 0];
  server.transactions = { at: 0, value: [] };
  server.rx.set('volserver', { at: 0, value: { calls } });
  const ask = async (_service, command) => {
    if (command(server.host).tool === 'vos') {
      const sofar = script.slice(0, ++statuses);
      if (script[statuses - 1] === 'L') return { ok: true, value: [{ id: 99, procedure: '' }] };
      const isOpen = /[T=]/.test(script[statuses - 1] ?? '');
      return { ok: true, value: isOpen ? [{ id: sofar.lastIndexOf('T') + 1, procedure: 'Clone' }] : [] };
    }
    if (script[looks++] === 'W') calls += 1000;
    return { ok: true, value: { calls, callsWaiting: 0 } };
  };
  const rules: HoldBack = { ask, maxWait: () => 60, inQuietHours: () => false, turn: (task) => task(), ...own };
  return whenQuiet(server, rules, async () => looks);
}

test.concurrent.for([
  ['at once on an idle server', '', 1],
  ['at the third quiet look after work', 'W', 4],
  ['not in a pause of two looks between two steps', 'W..W', 7],
  ['in a pause of three', 'W...W', 4],
  ['after new transactions, though they take few calls', 'T.T', 6],
  ['beside one that stays open', 'T====', 4],
  ["when another's listing has ended", 'LL', 3],
])('a listing starts %s', async ([, script, look], { expect }) => {
  expect(await listsAtLook(script)).toBe(look);
});

test.concurrent('quiet hours do not use up max_wait, so the listing still looks first', async ({ expect }) => {
  let asked = 0;
  expect(await listsAtLook('', { maxWait: () => 0.5, inQuietHours: () => asked++ === 0 })).toBe(1);
});
