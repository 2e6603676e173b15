import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import type { Command } from '../../src/afs/command.js';
import { rxConnections } from '../../src/afs/parsers/connections.js';
import { rxPeers } from '../../src/afs/parsers/peers.js';
import { runOverRx } from '../../src/afs/rx/run-over-rx.js';
import { RxConnection } from '../../src/afs/rx/connection.js';
import type { RxLine } from '../../src/afs/rx/line.js';
import { newEpoch } from '../../src/afs/rx/own-calls.js';
import { decodePacket, encodePacket, type Packet, wordAt, words } from '../../src/afs/rx/packet.js';
import { RxSocket } from '../../src/afs/rx/socket.js';
import { rxHeading, rxVersion } from '../../src/afs/parsers/rxdebug.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { readAnswer, valueOf } from './read-answer.js';

const COUNTERS = rxHeading('fs', 7000, { stats: true });
const wordsAt = (length: number, values: Record<number, number>) =>
  words(...Array.from({ length }, (_, at) => values[at] ?? 0));
const heading = (version = 'S', waiting = 3) => wordsAt(14, [248, 0, -1, version.charCodeAt(0) << 8, waiting, 2, 9]);
const NOT_SUPPORTED = words(-8, -8);

/** Asks a server on loopback, which answers each packet as the test says. */
async function ask<T>(
  command: Command<T>,
  answer: (packet: Packet) => Promise<Buffer | undefined> | Buffer | undefined,
  options: { timeout?: number; signals?: AbortSignal[] } = {},
) {
  const server = createSocket('udp4').bind(0, '127.0.0.1');
  await once(server, 'listening');
  const socket = new RxSocket(() => true);
  onTestFinished(() => void (server.close(), socket.close()));
  server.on('message', async (bytes, from) => {
    const packet = decodePacket(bytes);
    const body = await answer(packet);
    if (body) server.send(encodePacket({ ...packet, flags: 4, body }), from.port, from.address);
  });
  const peer = { address: '127.0.0.1', port: server.address().port };
  return runOverRx(command, {
    socket,
    peer,
    connection: () => new RxConnection(socket, peer, 1),
    timeout: 20,
    ...options,
  });
}

/** Reads these answers, in this order, with no network. */
function decode<T>({ overRx }: Command<T>, ...answers: Buffer[]) {
  const next = async () => answers.shift();
  const call = async () => ({ code: 0, body: answers.shift() });
  return overRx({ debug: next, version: next, call, pause: async () => {}, roundTrip: 0 } as unknown as RxLine);
}

describe('the heading', () => {
  test.each([
    ['N', {}],
    ['Q', { idleThreads: 2 }],
    ['R', { idleThreads: 2, callsWaited: 9 }],
    ['T', { idleThreads: 2, callsWaited: 9 }],
  ])('of version %s has only what that version counts', async (version, rest) => {
    const value = { calls: 2 ** 32 - 1, callsWaiting: 3, freePackets: 248, ...rest };
    expect(await decode(COUNTERS, heading(version), NOT_SUPPORTED)).toEqual({ value });
  });

  test('has no waiting calls where their count has drifted below zero', async () => {
    expect(await decode(COUNTERS, heading('S', -2), NOT_SUPPORTED)).toMatchObject({ value: { callsWaiting: 0 } });
  });

  test.each([
    ['a version that counts no waiting calls', heading('M'), wordsAt(71, {})],
    ['no version', wordsAt(14, {}), wordsAt(71, {})],
    ['a short answer', heading().subarray(0, 20), wordsAt(71, {})],
    ['a refusal', NOT_SUPPORTED, NOT_SUPPORTED],
    ['fewer statistics', heading(), wordsAt(60, {})],
    ['more statistics', heading(), wordsAt(80, {})],
  ])('is left to the tool after %s', async (_, first, second) => {
    expect(await ask(COUNTERS, (packet) => (wordAt(packet, 0) === 1 ? first : second))).toBeUndefined();
  });

  test('has none of the statistics that rxdebug itself doubts', () => {
    const stdout = `Free packets: 5, packet reclaims: 0, calls: 1, used FDs: 3\n0 calls waiting for a thread
WARNING: returned Rx statistics of unexpected size (got 240)\nrx stats: free packets 5\n   fatalErrors 0\n`;
    expect(valueOf(readAnswer(COUNTERS, { stdout })).stats).toBeUndefined();
  });

  test('is asked for again if a packet is lost, and a late copy is not taken for the statistics', async () => {
    let packets = 0;
    const answer = await ask(COUNTERS, async (packet) => {
      if (wordAt(packet, 0) === 4) return sleep(200, wordsAt(71, { 46: 7 }));
      return packets++ === 0 ? sleep(350, heading()) : heading();
    });
    expect(valueOf(answer).stats.resends).toBe(7);
  });

  test('is a failure if half of it does not come, or if it is cancelled', async () => {
    const firstOnly = (packet: Packet) => (wordAt(packet, 0) === 1 ? heading() : undefined);
    expect(await ask(COUNTERS, firstOnly, { timeout: 0.1 })).toEqual({
      ok: false,
      failure: {
        reason: 'timeout',
        message: expect.stringMatching(/^127.0.0.1 port \d+ gave no whole answer in 0.1 s/),
      },
    });
    const cancelled = await ask(COUNTERS, firstOnly, { timeout: 1000, signals: [AbortSignal.timeout(50)] });
    expect(cancelled).toMatchObject({ failure: { message: expect.stringContaining('cancelled') } });
  });
});

test('a version ends at its first zero byte, and an empty one is none', async () => {
  const version = rxVersion('fs', 7000);
  expect(await decode(version, Buffer.from('AuriStor 2021.05\0left in memory'))).toEqual({ value: 'AuriStor 2021.05' });
  expect(await decode(version, Buffer.alloc(65))).toHaveProperty('problem');
});

describe('xstat', () => {
  const collection = (length: number, values: Record<number, number>) =>
    Buffer.concat([words(2, 0, length), wordsAt(length, values)]);
  const callbacks = collection(16, { 4: 1, 7: 20, 8: 300 });
  const started = 1_700_000_000;

  test.each([
    ['32-bit times', 424, { 98: started, 130: 5, 131: 4, 132: 2, 133: 500_000, 402: 3, 403: 2, 412: 77 }],
    [
      '64-bit times, lower word first',
      666,
      { 98: started, 156: 5, 157: 4, 158: 2, 160: 500_000, 636: 3, 637: 2, 654: 77 },
    ],
    [
      '64-bit times, upper word first',
      666,
      { 99: started, 156: 5, 157: 4, 159: 2, 161: 500_000, 636: 3, 637: 2, 654: 77 },
    ],
  ])('is read from a server with %s', async (_, length, values) => {
    expect(await decode(xstat('fs'), collection(length, values), callbacks)).toMatchObject({
      value: {
        callbacks: { callbacks: 20, slots: 300, evictions: 1 },
        performance: {
          startedAt: started,
          operations: new Map([['StoreData', { calls: 5, succeeded: 4, seconds: 2.5 }]]),
          kilobytes: { fetch: 0, store: 77 },
          transfers: { store: { calls: 3, succeeded: 2 } },
        },
      },
    });
  });

  test.each([
    ['an unknown size', collection(500, { 98: started }), callbacks],
    ['no way to tell the order of words', collection(666, {}), callbacks],
    ['fewer words than it says', collection(424, { 98: started }).subarray(0, 1000), callbacks],
    ['no callback counters', collection(424, { 98: started }), collection(0, {})],
  ])('is not read from an answer with %s', async (_, ...answers) => {
    expect(await decode(xstat('fs'), ...answers)).toHaveProperty('problem');
  });
});

describe('a walk', () => {
  const END = wordsAt(44, { 1: -1 });
  const [WAITING, ACTIVE] = [{ 10: 1 << 24, 12: 0x10 << 24 }, { 10: 2 << 24 }];
  const entry = (host: number, port: number, call: object, { epoch = 0x90000000, isIncoming = 1 } = {}) =>
    wordsAt(44, { 0: host, 1: 4 * port, 2: 6, 3: 1, 8: port * 2 ** 16 + isIncoming, 33: epoch, ...call });
  const [LOCAL, USER, BASTION] = [0x7f000001, 0x0a000001, 0x0a000002];

  test('counts a connection that it meets twice once, and leaves out exporters, with the callbacks to them', async () => {
    const entries = [
      ...[entry(USER, 7001, ACTIVE), entry(USER, 7001, ACTIVE), entry(USER, 4000, WAITING)],
      entry(BASTION, 5000, ACTIVE, { isIncoming: 0 }),
      entry(BASTION, 5000, ACTIVE, { epoch: newEpoch() }),
      ...[entry(BASTION, 5001, WAITING, { epoch: newEpoch() }), entry(BASTION, 17_000, WAITING)],
    ];
    const clients = [{ address: '10.0.0.1', calls: 2 }];
    const held = [{ address: '10.0.0.1', call: expect.any(String), serial: 6 }];
    expect(await decode(rxConnections('fs', 7000), heading(), ...entries, END)).toEqual({
      value: { blocked: 1, exporters: 2, clients, active: 1, waitingForClients: 0, held },
    });
  });

  test.each([
    ['on this machine', { waiting: 1, listing: 1 }, [entry(LOCAL, 5000, WAITING), entry(LOCAL, 5001, ACTIVE)]],
    ['behind a wrapper', { waiting: 1, listing: 0 }, [entry(BASTION, 5000, WAITING)]],
    ['that have left the queue', { waiting: 2, listing: 1 }, []],
  ])("leaves out the calls of the exporter's tools %s", async (_, tools, own) => {
    const users = [entry(USER, 7001, WAITING), entry(USER, 4000, ACTIVE)];
    expect(await decode(rxConnections('fs', 7005, { tools }), heading(), ...users, ...own, END)).toMatchObject({
      value: { blocked: 1, active: 1, clients: [{ address: '10.0.0.1', calls: 2 }] },
    });
  });

  test('gives a slow server pauses, and says what it had found when its time ran out', async () => {
    const askedAt: number[] = [];
    const answer = await ask(
      rxConnections('fs', 7000),
      (packet) => {
        if (wordAt(packet, 0) === 1) return heading();
        askedAt[wordAt(packet, 1)] = performance.now();
        return sleep(wordAt(packet, 1) < 30 ? 0 : 20, entry(USER, 4000 + wordAt(packet, 1), WAITING));
      },
      { timeout: 2.5 },
    );
    // With no pauses it would have asked for 150.
    expect(askedAt.length).toBeLessThan(40);
    expect(answer).toMatchObject({ ok: false, failure: { reason: 'timeout' } });
    expect('partial' in answer && answer.partial.blocked).toBeGreaterThanOrEqual(askedAt.length - 1);
  });

  test('of peers reads 64-bit counts of bytes, and is not made of a server that has no such table', async () => {
    const peer = wordsAt(33, { 0: USER, 1: 7001 << 16, 6: 100, 10: 50, 11: 4, 19: 1, 20: 2, 22: 9 });
    const answers = [peer, peer, wordsAt(33, { 0: USER, 1: 17_000 << 16 }), wordsAt(33, { 0: -1 })];
    const counts = { packetsSent: 50, resends: 4, roundTrip: 0.012, bytesSent: 2 ** 32 + 2, bytesReceived: 9 };
    const value = [{ address: '10.0.0.1', port: 7001, ...counts }];
    expect(await decode(rxPeers('fs', 7000), heading('Q'), ...answers)).toEqual({ value });
    expect(await decode(rxPeers('fs', 7000), heading('P'), ...answers)).toHaveProperty('problem');

    const text = `Peer at host 10.0.0.1, port 7001\n\tifMTU 1444\n\tpackets sent 50\tpacket resends 4
\tbytes sent high 1 low 2\n\tbytes received high 0 low 9\n\trtt 12 msec, rtt_dev 0 msec\n`;
    expect(valueOf(readAnswer(rxPeers('fs', 7000), { stdout: `${text}Done.\n` }))).toEqual(value);
    for (const stdout of [text, `${text.replace('bytes sent', 'sent')}Done.\n`])
      expect(readAnswer(rxPeers('fs', 7000), { stdout }).ok).toBe(false);
  });

  test('of peers can begin where the last one stopped', async () => {
    const entry = (index: number) => wordsAt(33, { 0: index < 502 ? USER : -1, 1: index << 16 });
    const answer = (packet: Packet) => (wordAt(packet, 0) === 1 ? heading() : entry(wordAt(packet, 1)));
    expect(await ask(rxPeers('fs', 7000, 500), answer)).toMatchObject({ value: [{ port: 500 }, { port: 501 }] });
  });
});

test('no answer makes a question throw', async () => {
  const sizes = fc.oneof(fc.constantFrom(8, 56, 132, 176, 284), fc.nat(300));
  const answer = sizes.chain((size) =>
    fc.uint8Array({ minLength: size, maxLength: size }).map((one) => Buffer.from(one)),
  );
  const commands = [COUNTERS, rxVersion('fs', 1), rxConnections('fs', 1), rxPeers('fs', 1), xstat('fs')];
  await fc.assert(
    fc.asyncProperty(fc.boolean(), fc.array(answer, { maxLength: 3 }), async (beginsWell, answers) => {
      for (const command of commands as Command<unknown>[]) {
        const parsed = await decode(command, ...(beginsWell ? [heading()] : []), ...answers);
        expect('value' in parsed || 'problem' in parsed).toBe(true);
      }
    }),
    { seed: 7000, numRuns: 200 },
  );
});
