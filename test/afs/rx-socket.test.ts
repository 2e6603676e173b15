import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { isOwnEpoch, noteCounts, noteQueued, ownCallsAt } from '../../src/afs/rx/own-calls.js';
import { ackBody, decodePacket, encodePacket, type Packet, words } from '../../src/afs/rx/packet.js';
import { RxSocket } from '../../src/afs/rx/socket.js';
import { Strangers } from '../../src/afs/rx/strangers.js';
import { waitFor } from '../../lab/support/wait-for.js';

const [DATA, ACK, BUSY, ABORT, DEBUG] = [1, 2, 3, 4, 8];
const TELL_ME_ABOUT_YOURSELF = 65_538;

/** A server on loopback, and one connection to it whose packets the test writes by hand. */
async function connect(socket: RxSocket) {
  const server = createSocket('udp4').bind(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void (server.close(), socket.close()));
  const peer = { address: '127.0.0.1', port: server.address().port };
  const received: (Packet & { from: RemoteInfo })[] = [];
  server.on('message', (bytes, from) => received.push({ ...decodePacket(bytes), from }));
  let heard = 0;
  const { cid, close } = socket.open(() => heard++);
  const toClient = (changes: Partial<Packet>) =>
    server.send(encodePacket({ ...received[0], flags: 4, ...changes }), received[0].from.port, '127.0.0.1');
  async function send(type: number, callNumber = 1) {
    const before = received.length;
    socket.send(peer, { cid, callNumber, seq: 1, type, flags: 4, serviceId: 1, body: words(153) });
    await waitFor(() => received.slice(before).some((packet) => packet.cid === cid));
  }
  async function reply(changes: Partial<Packet>) {
    const before = heard;
    toClient(changes);
    await waitFor(() => heard > before);
  }
  /** Packets on loopback keep their order, so the answer has come by the end of one more round trip, or never will. */
  async function callBack() {
    const before = received.length;
    toClient({ epoch: 1, cid: 8, type: DATA, flags: 5, body: words(TELL_ME_ABOUT_YOURSELF) });
    await reply({ type: DEBUG, callNumber: 0 });
    await send(DEBUG);
    return received.slice(before).find((packet) => packet.cid === 8);
  }
  const waiting = () => ownCallsAt(peer).bySockets;
  return { received, send, reply, callBack, waiting, close };
}

describe('a callback', () => {
  test('from a known server is answered at any time', async () => {
    const { send, callBack } = await connect(new RxSocket(() => true));
    await send(DEBUG);
    expect(await callBack()).toBeDefined();
  });

  test('from any other address is answered only once a call is out', async () => {
    const { send, callBack } = await connect(new RxSocket(() => false));
    await send(DEBUG);
    expect(await callBack()).toBeUndefined();
    expect(await waitFor(() => send(DATA).then(callBack))).toMatchObject({ type: DATA });
  });

  test('from a stranger gets a long answer for two seconds after a call, and a short one for a minute', () => {
    const strangers = new Strangers();
    strangers.noteCall(100);
    expect([101, 103].map((time) => strangers.mayAnswer(true, time))).toEqual([true, false]);
    expect([159, 161].map((time) => strangers.mayAnswer(false, time))).toEqual([true, false]);
  });

  test('from strangers is answered 50 times at once, and then ten times a second', () => {
    const strangers = new Strangers();
    strangers.noteCall(100);
    const answered = (time: number) => Array.from({ length: 500 }).filter(() => strangers.mayAnswer(false, time));
    expect([100, 101, 150].map((time) => answered(time).length)).toEqual([50, 10, 50]);
  });
});

test('a newcomer keeps one port but never one UUID, and is still known for an exporter', async () => {
  const usual = new RxSocket(() => true);
  const answers = [];
  for (const socket of [usual.newcomer(), usual]) {
    const { send, callBack, received } = await connect(socket);
    await send(DATA);
    expect(isOwnEpoch(received[0].epoch)).toBe(true);
    answers.push(await callBack(), await callBack());
  }
  expect(new Set(answers.map(({ from }) => from.port)).size).toBe(2);
  expect(answers[2].body).toEqual(answers[3].body);
  expect(new Set(answers.map(({ body }) => body.toString('hex'))).size).toBe(3);
  expect([Math.floor(Date.now() / 1000), 0x8af50000, 0].filter(isOwnEpoch)).toEqual([]);
});

describe('an own call', () => {
  test('counts as waiting until a thread has read it, and once for each channel', async () => {
    const { send, reply, waiting } = await connect(new RxSocket(() => true));
    await send(DATA);
    await reply({ type: ACK, body: ackBody(2, 0, 0) });
    expect(waiting()).toBe(1);
    await send(DATA, 2);
    await reply({ type: DATA, callNumber: 1 });
    expect(waiting()).toBe(1);
    await reply({ type: BUSY, callNumber: 2 });
    expect(waiting()).toBe(0);
    await reply({ type: ACK, callNumber: 2, body: ackBody(2, 0, 0) });
    expect(waiting()).toBe(1);
    await reply({ type: ACK, callNumber: 2, body: ackBody(2, 0, 1) });
    await send(DATA, 2);
    expect(waiting()).toBe(0);
  });

  test.each(['connection', 'socket'])('that waits is withdrawn when its %s is closed', async (what) => {
    const socket = new RxSocket(() => true);
    const { send, close, waiting, received } = await connect(socket);
    await send(DATA);
    if (what === 'socket') socket.close();
    else close();
    expect(await waitFor(() => received[1])).toMatchObject({ type: ABORT, cid: received[0].cid, callNumber: 1 });
    expect(waiting()).toBe(0);
  });

  test.each([
    ['stays while the queue stands still', { calls: 104, callsWaiting: 30 }, 1],
    ['is forgotten when the queue has moved past it', { calls: 105, callsWaiting: 30 }, 0],
    ['is forgotten when the queue is empty', { calls: 100, callsWaiting: 0 }, 0],
    ['is forgotten when the service has restarted', { calls: 2, callsWaiting: 30 }, 0],
  ])('that was given up %s', (address, later, left) => {
    const peer = { address, port: 7005 };
    noteQueued(peer, { tool: 'given up' });
    noteCounts(peer, { calls: 100, callsWaiting: 5 });
    expect(ownCallsAt(peer).tools.waiting).toBe(1);
    noteCounts(peer, later);
    expect(ownCallsAt(peer).tools.waiting).toBe(left);
  });
});
