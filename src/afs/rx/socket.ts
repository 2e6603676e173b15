import { createHash, randomInt } from 'node:crypto';
import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { hostname, networkInterfaces } from 'node:os';
import { answerCallback } from './callback-service.js';
import { decodePacket, encodePacket, FLAGS, type Packet } from './packet.js';

/**
 * A file server keeps a host entry for each address and port that calls it. A process that takes the first free one
 * of these ports therefore gets the entry of the one before it, and `check` from cron leaves no trail.
 */
export const SOURCE_PORTS = Array.from({ length: 8 }, (_, at) => 17_000 + at);
const ANY_PORT = 0;

export interface Peer {
  address: string;
  port: number;
}

/** What the exporter sends. The socket adds the rest of the header. */
export type Outgoing = Omit<Packet, 'epoch' | 'serial' | 'securityIndex'>;

/** The exporter's one UDP socket. It hands each answer to whoever waits for it, and drops all else. */
export class RxSocket {
  readonly #epoch = Math.floor(Date.now() / 1000) % 2 ** 31;
  readonly #listeners = new Map<number, (packet: Packet) => void>();
  #socket?: Promise<Socket | undefined>;
  #serial = 0;

  /** Only those that `mayCallBack` allows get an answer, so the port reflects nothing at others. */
  constructor(private readonly mayCallBack: (peer: Peer) => boolean) {}

  /** A new connection id, whose packets go to the listener until `close`. It is random, so that none can be forged. */
  open(listener: (packet: Packet) => void): { cid: number; close: () => void } {
    let cid: number;
    do cid = 4 * randomInt(2 ** 30);
    while (this.#listeners.has(cid));
    this.#listeners.set(cid, listener);
    return { cid, close: () => this.#listeners.delete(cid) };
  }

  /** A packet that cannot be sent is as good as lost. */
  send(to: Peer, packet: Outgoing): void {
    const flags = packet.flags | FLAGS.clientInitiated;
    this.#send(to, { ...packet, flags, epoch: this.#epoch, securityIndex: 0 });
  }

  close(): void {
    void this.#socket?.then((socket) => socket?.close());
    this.#socket = Promise.resolve(undefined);
  }

  #send({ address, port }: Peer, packet: Omit<Packet, 'serial'>): void {
    const bytes = encodePacket({ ...packet, serial: ++this.#serial });
    void (this.#socket ??= this.#bind())
      .then((socket) => socket?.send(bytes, port, address, () => undefined))
      .catch(() => undefined);
  }

  async #bind(): Promise<Socket | undefined> {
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
      const answer = this.mayCallBack(from) && answerCallback(packet, uuid);
      if (answer) this.#send(from, answer);
    } else if (packet.epoch === this.#epoch) {
      // Not by its source, since a server with several addresses may answer from any of them.
      this.#listeners.get(packet.cid - (packet.cid % 4))?.(packet);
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
