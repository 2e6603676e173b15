import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { answerCallback } from '../../src/afs/rx/callback-service.js';
import { RxConnection } from '../../src/afs/rx/connection.js';
import { ackBody, decodePacket, encodePacket, isPing, type Packet, wordAt, words } from '../../src/afs/rx/packet.js';
import { ping, pingBurst } from '../../src/afs/rx/ping.js';
import { RxSocket } from '../../src/afs/rx/socket.js';
import { waitFor } from '../../lab/support/wait-for.js';

fc.configureGlobal({ seed: 7000, numRuns: 300 });

const [DATA, ACK, ABORT] = [1, 2, 4];
const UUID = Buffer.alloc(16, 0xf7);
const word = fc.oneof(fc.nat(3), fc.nat(2 ** 32 - 1));
const bytes = (most: number) => fc.uint8Array({ maxLength: most, size: 'max' }).map((array) => Buffer.from(array));
const anyPacket: fc.Arbitrary<Packet> = fc.record(
  {
    ...{ epoch: word, cid: word, callNumber: word, seq: word, serial: word },
    ...{ type: fc.nat(14), flags: fc.nat(255), securityIndex: fc.nat(2), serviceId: fc.nat(2), body: bytes(80) },
  },
  { noNullPrototype: true },
);
const callback = (opcode: number): Packet => ({
  ...{ epoch: 1, cid: 8, callNumber: 1, seq: 1, serial: 1 },
  ...{ type: DATA, flags: 5, securityIndex: 0, serviceId: 1, body: words(opcode) },
});

/** A server on loopback that does what the test says with each packet. */
async function serve(onPacket: (packet: Packet, reply: (changes: Partial<Packet> | Buffer) => void) => void) {
  const server = createSocket('udp4').bind(0, '127.0.0.1');
  await once(server, 'listening');
  const received: Packet[] = [];
  server.on('message', (datagram, from: RemoteInfo) => {
    const packet = decodePacket(datagram);
    received.push(packet);
    onPacket(packet, (changes) =>
      server.send(
        Buffer.isBuffer(changes) ? changes : encodePacket({ ...packet, flags: 4, ...changes }),
        from.port,
        from.address,
      ),
    );
  });
  const socket = new RxSocket(() => true);
  onTestFinished(() => void (server.close(), socket.close()));
  const peer = { address: '127.0.0.1', port: server.address().port };
  return { socket, peer, received, connection: new RxConnection(socket, peer, 1) };
}

describe('packets', () => {
  test('are read as they were written', () => {
    fc.assert(fc.property(anyPacket, (packet) => void expect(decodePacket(encodePacket(packet))).toEqual(packet)));
  });

  test('of any bytes are read or refused by their length alone, and nothing throws', () => {
    fc.assert(
      fc.property(bytes(2000), (datagram) => {
        const packet = decodePacket(datagram);
        expect(packet !== undefined).toBe(datagram.length >= 28 && datagram.length <= 1472);
        if (packet) [isPing(packet), wordAt(packet, 5), answerCallback(packet, UUID)].forEach(String);
      }),
    );
  });
});

describe("the server's questions", () => {
  test('are answered in one bounded packet of the same call, or not at all', () => {
    const opcodes = fc.oneof(fc.constantFrom(204, 205, 206, 212, 213, 214, 65_538), word);
    fc.assert(
      fc.property(anyPacket, opcodes, fc.boolean(), (odd, opcode, isSound) => {
        const request = isSound ? callback(opcode) : { ...odd, body: words(opcode) };
        const answer = answerCallback(request, UUID);
        if (isSound) expect(answer).toBeDefined();
        if (!answer) return;
        expect(answer).toMatchObject({ cid: request.cid, callNumber: request.callNumber });
        expect([answer.flags & 1, answer.body.length <= 436]).toEqual([0, true]);
      }),
    );
  });

  test('get an error for what only a real client has', () => {
    expect(answerCallback(callback(207), UUID)).toMatchObject({ type: ABORT, body: words(-455) });
  });
});

describe('a call', () => {
  test('is sent again until it is answered, and the answer is acknowledged', async () => {
    const { connection, received } = await serve(
      (packet, reply) => packet.type === DATA && received.length > 2 && reply({}),
    );
    expect(await connection.call(0, words(153), 20)).toBe(0);
    await waitFor(() => received.some(({ type }) => type === ACK));
    expect(new Set(received.map(({ callNumber }) => callNumber))).toEqual(new Set([1]));
  });

  test('that times out is replaced by the next on its channel, and its late answer is not taken for that one', async () => {
    const { connection, received } = await serve((packet, reply) => {
      if (packet.callNumber === 1) return;
      reply({ callNumber: 1 });
      reply({ type: ABORT, body: words(106) });
    });
    expect(await connection.call(1, words(149, 7), 0.05)).toBeUndefined();
    expect(await connection.call(1, words(149, 7), 20)).toBe(106);
    expect(new Set(received.map(({ cid }) => cid)).size).toBe(1);
  });

  test('is made anew when a gap in the serial numbers shows that its answer may be lost', async () => {
    const { connection } = await serve(({ type, callNumber }, reply) => {
      if (type === DATA) reply(callNumber === 1 ? { type: ACK, serial: 2, body: ackBody(2, 0, 1) } : { serial: 3 });
    });
    expect(await connection.call(0, words(153), 20)).toBe(0);
  });

  test.each([
    ['a slow thread has it', { step: 1, read: 1 }],
    ['it waits for a thread, over a link that loses packets', { step: 2, read: 0 }],
  ])('is left alone while %s', async (_, { step, read }) => {
    let serial = 0;
    const { connection, received } = await serve(({ type }, reply) => {
      const ack = received.length < 4 ? { type: ACK, body: ackBody(2, 0, read) } : {};
      if (type === DATA) reply({ ...ack, serial: (serial += step) });
    });
    expect(await connection.call(0, words(153), 20)).toBe(0);
    expect(new Set(received.map(({ callNumber }) => callNumber))).toEqual(new Set([1]));
  });

  test("answers the server's ping, and takes a new connection after an abort of the old", async () => {
    const { connection, received } = await serve((packet, reply) => {
      if (packet.cid === received[0].cid) reply({ type: ABORT, callNumber: 0, body: words(-1) });
      else if (packet.type === DATA) reply({ type: ACK, body: ackBody(6, 0, 0) });
      else if (packet.body[16] === 7) reply({ type: DATA, seq: 1 });
    });
    await waitFor(async () => (await connection.call(0, words(153), 0.3)) === 0);
    expect(new Set(received.map(({ cid }) => cid)).size).toBe(2);
  });

  test('survives a flood of damaged packets, and only its own answer ends it well', async () => {
    const noise = fc.sample(fc.tuple(anyPacket, bytes(60)), 1500);
    let isHonest = false;
    const { connection } = await serve((packet, reply) => {
      if (packet.type !== DATA || !(packet.flags & 1)) return;
      if (isHonest) return reply({});
      for (const [odd, raw] of noise.splice(0, 50)) {
        reply(raw);
        reply(odd);
        // All that it has right is the connection.
        reply({
          ...odd,
          epoch: packet.epoch,
          cid: packet.cid,
          callNumber: packet.callNumber,
          seq: odd.seq + 2 * Number(odd.seq === 1),
        });
      }
    });
    while (noise.length > 0) expect(await connection.call(0, words(153), 0.05)).not.toBe(0);
    isHonest = true;
    await waitFor(async () => (await connection.call(0, words(153), 1)) === 0);
  });
});

describe('a request', () => {
  const part = (seq: number, last: number) => ({ seq, flags: seq === last ? 4 : 0, body: words(seq) });

  test('gives the whole of an answer whose packets come in any order, twice, or only when they are missed', async () => {
    const { connection, received } = await serve((packet, reply) => {
      if (packet.type === DATA) for (const seq of [5, 2, 1, 2, 4]) reply(part(seq, 5));
      else if (wordAt(packet, 1) === 3) reply({ ...part(3, 5), type: DATA });
    });
    expect(await connection.request(3, words(1), 20)).toEqual({ code: 0, body: words(1, 2, 3, 4, 5) });
    await waitFor(() => received.some((packet) => packet.type === ACK && wordAt(packet, 1) === 6));
  });

  test.each([
    ['lacks a packet', [part(1, 3), part(3, 3)], undefined],
    ['is aborted midway', [part(1, 3), { type: ABORT, body: words(5) }], { code: 5, body: words() }],
    ['has no end', Array.from({ length: 65 }, (_, at) => part(at + 1, 0)), { code: -8, body: words() }],
  ])('gives no part of an answer that %s', async (_, packets, expected) => {
    const { connection } = await serve(({ type }, reply) => type === DATA && packets.forEach(reply));
    expect(await connection.request(3, words(1), expected ? 20 : 0.3)).toEqual(expected);
  });

  test('is never made anew, even if its answer seems to be lost', async () => {
    const { connection, received } = await serve(({ type }, reply) => {
      if (type === DATA) reply(received.length < 3 ? { type: ACK, serial: 9, body: ackBody(2, 0, 1) } : {});
    });
    expect(await connection.request(2, words(137), 20)).toMatchObject({ code: 0 });
    expect(new Set(received.map(({ callNumber }) => callNumber))).toEqual(new Set([1]));
  });

  test('ends when the next takes its channel, and is not sent as that one', async () => {
    const { connection, received } = await serve((_, reply) => received.length > 3 && reply({}));
    const replies = await Promise.all([connection.request(2, words(1), 20), connection.request(2, words(2), 20)]);
    expect(replies).toEqual([undefined, { code: 0, body: words(2) }]);
    expect(received.filter((packet) => packet.type === DATA && wordAt(packet, 0) !== packet.callNumber)).toEqual([]);
  });
});

describe('a ping', () => {
  test('finds the address that answers, however many come before it, and reads the queue', async () => {
    const { socket, peer } = await serve((_, reply) => reply({ body: words(0, 0, 0, 0x5300, 14, 2, 0) }));
    const addresses = [...Array.from({ length: 15 }, (_, at) => `127.9.9.${at + 1}`), peer.address];
    expect(await ping(socket, { addresses, port: peer.port }, { timeout: 20, headStart: 0.05 })).toEqual({
      address: peer.address,
      callsWaiting: 14,
      idleThreads: 2,
    });
  });

  test('in a burst is counted once, and only if it was sent', async () => {
    const { socket, peer } = await serve(({ callNumber }, reply) => {
      for (const number of callNumber % 3 === 0 ? [0, 13, 2 ** 32 - 1] : [callNumber, callNumber])
        reply({ callNumber: number });
    });
    expect(await pingBurst(socket, peer)).toEqual(Array.from({ length: 12 }, (_, at) => at % 3 !== 2));
  });
});
