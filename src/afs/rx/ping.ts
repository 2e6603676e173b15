import { setTimeout as sleep } from 'node:timers/promises';
import { decodeHeading } from './debug.js';
import { DEBUG } from './line.js';
import { FLAGS, type Packet, PACKET_TYPES, words } from './packet.js';
import { resendUntil, within } from './resend.js';
import type { Peer, RxSocket } from './socket.js';

const FULL_PADDING = 1400;
const BURST = { packets: 12, everyMs: 100, graceSeconds: 2 };

let beat: Promise<void> | undefined;

export interface Pong {
  address: string;
  callsWaiting?: number;
  idleThreads?: number;
}

/**
 * Asks for the heading of rxdebug, which any Rx service answers without a thread. The first address has `headStart`
 * seconds to itself, so that it stays the one in use for as long as it works.
 */
export async function ping(
  socket: RxSocket,
  { addresses, port }: { addresses: string[]; port: number },
  { timeout, headStart }: { timeout: number; headStart: number },
): Promise<Pong | undefined> {
  let answer: (pong: Pong) => void = () => undefined;
  const answered = new Promise<Pong>((resolve) => (answer = resolve));
  const { cid, close } = socket.open((packet) => {
    const address = addresses[packet.callNumber - 1];
    if (packet.type === PACKET_TYPES.debug && address !== undefined) answer({ address, ...threadsIn(packet) });
  });
  let tried = 1;
  const send = (): void =>
    addresses.slice(0, tried).forEach((address, at) => askForStats(socket, { address, port }, cid, at + 1));
  const widen = setTimeout(() => {
    tried = addresses.length;
    if (tried > 1) send();
  }, headStart * 1000);
  return resendUntil(answered, timeout, send).finally(() => {
    clearTimeout(widen);
    close();
  });
}

/** Whether a ping as large as a packet of a client's data is answered. */
export async function fullPing(socket: RxSocket, peer: Peer, timeout: number): Promise<boolean> {
  let answer: (isAnswered: true) => void = () => undefined;
  const answered = new Promise<true>((resolve) => (answer = resolve));
  const { cid, close } = socket.open(({ type }) => type === PACKET_TYPES.debug && answer(true));
  const send = (): void => askForStats(socket, peer, cid, 1, FULL_PADDING);
  return (await resendUntil(answered, timeout, send).finally(close)) ?? false;
}

/** Sends a dozen pings, each only once, and says which of them were answered. */
export async function pingBurst(socket: RxSocket, peer: Peer): Promise<boolean[]> {
  const answers = new Array<boolean>(BURST.packets).fill(false);
  let finish = (): void => undefined;
  const complete = new Promise<void>((resolve) => (finish = resolve));
  const { cid, close } = socket.open(({ type, callNumber }) => {
    if (type === PACKET_TYPES.debug && callNumber - 1 in answers) answers[callNumber - 1] = true;
    if (answers.every(Boolean)) finish();
  });
  for (let number = 1; number <= BURST.packets; number++) {
    if (number > 1) await nextBeat();
    askForStats(socket, peer, cid, number);
  }
  await within(BURST.graceSeconds, complete);
  close();
  return answers;
}

/** All bursts keep one beat, because waking the process for each packet costs more than sending it. */
function nextBeat(): Promise<void> {
  return (beat ??= sleep(BURST.everyMs).then(() => (beat = undefined)));
}

// The server sends the header back, so the call number tells which packet it answers.
function askForStats(socket: RxSocket, peer: Peer, cid: number, callNumber: number, padding = 0): void {
  const header = { cid, callNumber, seq: 0, type: PACKET_TYPES.debug, flags: FLAGS.lastPacket, serviceId: 0 };
  socket.send(peer, { ...header, body: Buffer.concat([words(DEBUG.heading, 0), Buffer.alloc(padding)]) });
}

function threadsIn({ body }: Packet): Omit<Pong, 'address'> {
  const heading = decodeHeading(body);
  return { callsWaiting: heading?.callsWaiting, idleThreads: heading?.idleThreads };
}
