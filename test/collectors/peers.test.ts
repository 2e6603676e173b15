import { expect, test } from 'vitest';
import type { Command } from '../../src/afs/command.js';
import type { RxPeer } from '../../src/afs/parsers/peers.js';
import { DEBUG } from '../../src/afs/rx/line.js';
import { words } from '../../src/afs/rx/packet.js';
import { clientRates } from '../../src/cell/clients.js';
import type { ServerPoll } from '../../src/collectors/collector.js';
import { measureClients, peers } from '../../src/collectors/peers.js';
import { smallCell } from '../alerts/diagnosis/fixtures.js';

const wordsAt = (length: number, values: Record<number, number>) =>
  words(...Array.from({ length }, (_, at) => values[at] ?? 0));

/** A server with 25 peers, of which a walk has time for ten. Only the last is busy. */
function slowServer() {
  const { cell, fs1: server } = smallCell();
  const beginnings: number[] = [];
  async function ask(_: string, command: (host: string) => Command<RxPeer[]>) {
    let read = 0;
    async function debug(what: number, index: number) {
      if (what === DEBUG.heading) return wordsAt(14, { 3: 'S'.charCodeAt(0) << 8 });
      if (read === 0) beginnings.push(index);
      if (read++ === 10) return undefined;
      const packets = index === 24 ? 1e6 * beginnings.length : 0;
      return wordsAt(33, { 0: index < 25 ? 0x0a000000 + index : -1, 1: 7001 << 16, 10: packets });
    }
    const parsed = await command(server.host).overRx({ debug, pause: async () => {}, roundTrip: 0 } as never);
    return 'value' in parsed ? { ok: true, value: parsed.value } : { ok: false, partial: parsed.partial };
  }
  const poll = { server, ask, poller: { cell, isCheap: () => true } } as unknown as ServerPoll;
  return { server, poll, beginnings };
}

test('a walk goes on where the last one stopped, with no rest, and so finds a client at the end of the table', async () => {
  const { server, poll, beginnings } = slowServer();
  for (let walk = 0; walk < 6; walk++) await peers.collect(poll);
  expect(beginnings).toEqual([0, 10, 20, 0, 10, 20]);
  expect(clientRates.get(server)).toMatchObject({ clients: [{ address: '10.0.0.24' }], isWhole: false });
});

test('the two walks of a single reading read the same peers', async () => {
  const { server, poll, beginnings } = slowServer();
  await measureClients(poll);
  expect(beginnings).toEqual([0, 0]);
  expect(clientRates.get(server)).toMatchObject({ clients: [], isWhole: false });
});
