import { createHash, randomBytes, randomInt } from 'node:crypto';
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { hostname, networkInterfaces } from 'node:os';
import { now } from '../../clock.js';
import { answerCallback } from './callback-service.js';
import { newEpoch, noteQueued, noteUnqueued, type OwnCall, type Peer, SOURCE_PORTS } from './own-calls.js';
import { acknowledgesRequest, decodePacket, encodePacket, FLAGS, type Packet, PACKET_TYPES, words } from './packet.js';
import { Strangers } from './strangers.js';

export type { Peer } from './own-calls.js';

const ANY_PORT = 0;
const CHANNELS = 4;
const ABORTED_BY_CLIENT = -6;

/** What the exporter sends. The socket adds the rest of the header. */
export type Outgoing = Omit<Packet, 'epoch' | 'serial' | 'securityIndex'>;

export interface SocketOptions {
  /** A port that the system picks and a random UUID, so that a file server has never met this client. */
  isNewClient?: boolean;
}

interface SentCall extends OwnCall {
  to: Peer;
  header: Pick<Packet, 'cid' | 'callNumber' | 'serviceId'>;
}

/** A UDP socket of the exporter's. It hands each answer to whoever waits for it, answers callbacks, and drops all else. */
export class RxSocket {
  readonly #epoch = newEpoch();
  readonly #listeners = new Map<number, (packet: Packet) => void>();
  /** The last call of each channel. */
  readonly #calls = new Map<number, SentCall>();
  readonly #strangers = new Strangers();
  #socket?: Promise<Socket | undefined>;
  #serial = 0;

  /** A callback from a peer that `isServer` knows is always answered. Any other is answered within narrow bounds. */
  constructor(
    private readonly isServer: (peer: Peer) => boolean,
    private readonly options: SocketOptions = {},
  ) {}

  /** A second socket, which file servers take for a client that they have never met. The caller closes it. */
  asNewClient(): RxSocket {
    return new RxSocket(this.isServer, { isNewClient: true });
  }

  /** A new connection id, whose packets go to the listener until `close`. It is random, so that none can be forged. */
  open(listener: (packet: Packet) => void): { cid: number; close: () => void } {
    let cid: number;
    do cid = CHANNELS * randomInt(2 ** 30);
    while (this.#listeners.has(cid));
    this.#listeners.set(cid, listener);
    const close = (): void => {
      this.#listeners.delete(cid);
      for (let channel = 0; channel < CHANNELS; channel++) this.#withdraw(cid + channel);
    };
    return { cid, close };
  }

  /** A packet that cannot be sent is as good as lost. */
  send(to: Peer, packet: Outgoing): void {
    if (packet.type === PACKET_TYPES.data) this.#noteCall(to, packet);
    const flags = packet.flags | FLAGS.clientInitiated;
    this.#send(to, { ...packet, flags, epoch: this.#epoch, securityIndex: 0 });
  }

  close(): void {
    for (const cid of this.#calls.keys()) this.#withdraw(cid);
    // The last packets leave in this turn of the event loop.
    void this.#socket?.then((socket) => setImmediate(() => socket?.close()));
    this.#socket = Promise.resolve(undefined);
  }

  #noteCall(to: Peer, { cid, callNumber, serviceId }: Outgoing): void {
    this.#strangers.noteCall(now());
    const before = this.#calls.get(cid);
    if (before?.header.callNumber === callNumber) return;
    if (before) noteUnqueued(before.to, before);
    const call: SentCall = { to, header: { cid, callNumber, serviceId } };
    this.#calls.set(cid, call);
    noteQueued(to, call);
  }

  #followCall(packet: Packet): void {
    const call = this.#calls.get(packet.cid);
    if (call?.header.callNumber !== packet.callNumber) return;
    if (packet.type === PACKET_TYPES.ack && !acknowledgesRequest(packet)) noteQueued(call.to, call);
    else noteUnqueued(call.to, call);
  }

  /** Left in the server's queue, the call would later get a thread, which would wait for a client that is gone. */
  #withdraw(cid: number): void {
    const call = this.#calls.get(cid);
    this.#calls.delete(cid);
    if (!call || !noteUnqueued(call.to, call)) return;
    this.send(call.to, { ...call.header, seq: 0, type: PACKET_TYPES.abort, flags: 0, body: words(ABORTED_BY_CLIENT) });
  }

  #send({ address, port }: Peer, packet: Omit<Packet, 'serial'>): void {
    const bytes = encodePacket({ ...packet, serial: ++this.#serial });
    void (this.#socket ??= this.#bind())
      .then((socket) => socket?.send(bytes, port, address, () => undefined))
      .catch(() => undefined);
  }

  async #bind(): Promise<Socket | undefined> {
    const { isNewClient } = this.options;
    for (const port of isNewClient ? [ANY_PORT] : [...SOURCE_PORTS, ANY_PORT]) {
      const socket = createSocket('udp4').unref();
      const isBound = await new Promise((resolve) =>
        socket.on('error', () => resolve(false)).bind(port, () => resolve(true)),
      );
      if (isBound) {
        const uuid = isNewClient ? randomBytes(16) : uuidOf(socket.address().port);
        return socket.on('message', (bytes, from) => this.#receive(bytes, from, uuid));
      }
      socket.close();
    }
    return undefined;
  }

  #receive(bytes: Buffer, from: RemoteInfo, uuid: Buffer): void {
    const packet = decodePacket(bytes);
    if (!packet) return;
    if (packet.flags & FLAGS.clientInitiated) {
      const answer = answerCallback(packet, uuid);
      if (!answer) return;
      const isLonger = answer.body.length > packet.body.length;
      if (this.isServer(from) || this.#strangers.mayAnswer(isLonger, now())) this.#send(from, answer);
    } else if (packet.epoch === this.#epoch) {
      this.#followCall(packet);
      // Not by its source, since a server with several addresses may answer from any of them.
      this.#listeners.get(packet.cid - (packet.cid % CHANNELS))?.(packet);
    }
  }
}

/** The same for each process that has this port on this machine. */
function uuidOf(port: number): Buffer {
  let addresses: string[] = [];
  try {
    addresses = Object.values(networkInterfaces()).flatMap((all = []) => all.map(({ address }) => address));
  } catch {
    // A sandbox may forbid the question. The host name then has to do.
  }
  const ipv4 = addresses.filter((address) => !address.includes(':')).sort();
  return createHash('sha256').update(['afs-exporter', hostname(), ipv4, port].join(' ')).digest().subarray(0, 16);
}
