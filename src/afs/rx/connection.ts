import {
  ACK_REASONS,
  ackBody,
  acknowledgesRequest,
  FLAGS,
  isPing,
  type Packet,
  PACKET_TYPES,
  wordAt,
  words,
} from './packet.js';
import { resendUntil } from './resend.js';
import type { Peer, RxSocket } from './socket.js';

/** 0 for a call that ended well, else the code that it was aborted with. Undefined for one that got no answer. */
export type CallResult = number | undefined;

export interface Reply {
  /** 0 for a call that ended well, else the code that it was aborted with. */
  code: number;
  /** Empty unless the call ended well. */
  body: Buffer;
}

export type Channel = 0 | 1 | 2 | 3;

export interface RequestOptions {
  /** The call changes nothing, so it may be made anew when its answer seems to be lost. */
  isRepeatable?: boolean;
}

const BUSY_PACKET = 3;
/** About 90 KB. */
const MOST_ANSWER_PACKETS = 64;
/** Rx's code for a message that is too large. */
export const ANSWER_TOO_LONG = -8;

interface Call {
  number: number;
  isRepeatable: boolean;
  /** A packet of the server's has been lost since this call began. */
  hasLostPacket: boolean;
  /** The packets of the answer by sequence number, and how many of them have come with no gap. */
  parts: Map<number, Packet>;
  received: number;
  /** The server has said that a thread is still in the channel's earlier call. */
  isBusy?: boolean;
  end: (reply: Reply | undefined) => void;
}

/**
 * An unauthenticated connection for calls whose request fits in one packet. A channel carries one call at a time, and
 * its next call takes the place of one that still waits for a thread. So however long a server hangs, it holds at most
 * one call for each channel in use.
 */
export class RxConnection {
  #id: ReturnType<RxSocket['open']>;
  #lastSerial = 0;
  /** The latest call of each channel. */
  readonly #calls = new Map<number, Call>();

  constructor(
    private readonly socket: RxSocket,
    readonly peer: Peer,
    private readonly serviceId: number,
  ) {
    this.#id = socket.open((packet) => this.#receive(packet));
  }

  /** Makes a call that changes nothing, and tells only how it ended. */
  async call(channel: Channel, body: Buffer, timeout: number): Promise<CallResult> {
    return (await this.request(channel, body, timeout, { isRepeatable: true }))?.code;
  }

  /**
   * Makes a call and gives its whole answer, or undefined if that does not come in time. The request is sent again and
   * again as the same call, which the server carries out only once.
   */
  async request(
    channel: Channel,
    body: Buffer,
    timeout: number,
    { isRepeatable = false }: RequestOptions = {},
  ): Promise<Reply | undefined> {
    const previous = this.#calls.get(channel);
    previous?.end(undefined);
    const number = (previous?.number ?? 0) + 1;
    const call: Call = { number, isRepeatable, hasLostPacket: false, parts: new Map(), received: 0, end: () => {} };
    const ended = new Promise<Reply | undefined>((resolve) => (call.end = resolve));
    this.#calls.set(channel, call);
    const header = { cid: this.#id.cid + channel, serviceId: this.serviceId };
    const request = { ...header, seq: 1, type: PACKET_TYPES.data, flags: FLAGS.lastPacket, body };
    return resendUntil(ended, timeout, () => this.socket.send(this.peer, { ...request, callNumber: call.number }));
  }

  /** Whether the channel's latest call was turned away, because a thread was still in an earlier one. */
  isBusy(channel: Channel): boolean {
    return this.#calls.get(channel)?.isBusy ?? false;
  }

  close(): void {
    this.#id.close();
  }

  #receive(packet: Packet): void {
    const { cid, callNumber, type, serial } = packet;
    if (type === PACKET_TYPES.abort && callNumber === 0) return this.#renew();
    if (serial > this.#lastSerial + 1) for (const one of this.#calls.values()) one.hasLostPacket = true;
    this.#lastSerial = serial;
    const call = this.#calls.get(cid % 4);
    // This packet may carry the number of either call.
    if (call && type === BUSY_PACKET) call.isBusy = true;
    if (callNumber !== call?.number) return;
    // A file server starts no call of a new connection until it has seen that its packets get back to the client.
    if (isPing(packet))
      this.#answer(packet, PACKET_TYPES.ack, ackBody(ACK_REASONS.pingResponse, serial, call.received));
    else if (type === PACKET_TYPES.abort) call.end({ code: wordAt(packet, 0) || -1, body: Buffer.alloc(0) });
    else if (type === PACKET_TYPES.data) this.#receivePart(call, packet);
    else if (call.isRepeatable && call.hasLostPacket && acknowledgesRequest(packet)) {
      // The lost packet may be the answer, which the server would send again only after seconds.
      Object.assign(call, { number: call.number + 1, hasLostPacket: false, parts: new Map(), received: 0 });
    }
  }

  /** A packet that comes after a gap is kept but not acknowledged, and the server sends what is missing again. */
  #receivePart(call: Call, packet: Packet): void {
    if (packet.seq > MOST_ANSWER_PACKETS) {
      this.#answer(packet, PACKET_TYPES.abort, words(ANSWER_TOO_LONG));
      return call.end({ code: ANSWER_TOO_LONG, body: Buffer.alloc(0) });
    }
    call.parts.set(packet.seq, packet);
    const isWhole = (): boolean =>
      call.received > 0 && ((call.parts.get(call.received)?.flags ?? 0) & FLAGS.lastPacket) !== 0;
    while (!isWhole() && call.parts.has(call.received + 1)) call.received++;
    this.#answer(packet, PACKET_TYPES.ack, ackBody(ACK_REASONS.delay, packet.serial, call.received));
    if (!isWhole()) return;
    const bodies = Array.from({ length: call.received }, (_, at) => call.parts.get(at + 1)?.body ?? []).flat();
    call.end({ code: 0, body: Buffer.concat(bodies) });
  }

  #answer({ cid, callNumber }: Packet, type: number, body: Buffer): void {
    this.socket.send(this.peer, { cid, callNumber, seq: 0, type, flags: 0, serviceId: this.serviceId, body });
  }

  /** A connection that the server has aborted stays so. */
  #renew(): void {
    this.close();
    this.#lastSerial = 0;
    this.#id = this.socket.open((packet) => this.#receive(packet));
  }
}
