import { createHash, randomBytes, randomInt } from 'node:crypto';
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { hostname } from 'node:os';
import { now } from '../../clock.js';
import { answerCallback } from './callback-service.js';
import {
  newEpoch,
  noteQueued,
  noteUnqueued,
  ownAddresses,
  type OwnCall,
  type Peer,
  SOURCE_PORTS,
} from './own-calls.js';
import { acknowledgesRequest, decodePacket, encodePacket, FLAGS, type Packet, PACKET_TYPES, words } from './packet.js';
import { Strangers } from './strangers.js';

export type { Peer } from './own-calls.js';

const ANY_PORT = 0;
const CHANNELS = 4;
const ABORTED_BY_CLIENT = -6;

/** What the exporter sends. The socket adds the rest of the header. */
export type Outgoing = Omit<Packet, 'epoch' | 'serial' | 'securityIndex'>;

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
    private readonly newcomerOf?: RxSocket,
  ) {}

  /**
   * A second socket, which gives another UUID whenever it is asked who it is. A file server then takes each of its
   * connections for a client that it has never met, and drops the host entry of the one before. The caller closes it.
   */
  newcomer(): RxSocket {
    return new RxSocket(this.isServer, this);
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
    // The first socket takes its port first, so that it gets the same one after a restart.
    if (this.newcomerOf) await (this.newcomerOf.#socket ??= this.newcomerOf.#bind());
    for (const port of [...SOURCE_PORTS, ANY_PORT]) {
      const socket = createSocket('udp4').unref();
      const isBound = await new Promise((resolve) =>
        socket.on('error', () => resolve(false)).bind(port, () => resolve(true)),
      );
      if (isBound) {
        const uuid = uuidOf(socket.address().port);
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
      const answer = answerCallback(packet, this.newcomerOf ? randomBytes(16) : uuid);
      if (!answer) return;
      const isLonger = answer.body.length > packet.body.length;
      if (this.isServer(from) || this.#strangers.mayAnswer(isLonger, now())) this.#send(from, answer);
    } else if (packet.epoch === this.#epoch) {
      this.#followCall(packet);
      // An answer is known by its connection id, since a server with several addresses may answer from any of them.
      this.#listeners.get(packet.cid - (packet.cid % CHANNELS))?.(packet);
    }
  }
}

/** The same for each process that has this port on this machine. */
function uuidOf(port: number): Buffer {
  return createHash('sha256')
    .update(['afs-exporter', hostname(), ownAddresses(), port].join(' '))
    .digest()
    .subarray(0, 16);
}
