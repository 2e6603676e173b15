import {
  ACK_REASONS,
  ackBody,
  acknowledgesRequest,
  FLAGS,
  isPing,
  type Packet,
  PACKET_TYPES,
  wordAt,
} from './packet.js';
import { resendUntil } from './resend.js';
import type { Peer, RxSocket } from './socket.js';

/** 0 for a call that ended well, else the code that it was aborted with. Undefined for one that got no answer. */
export type CallResult = number | undefined;

interface Channel {
  callNumber: number;
  /** A packet of the server's has been lost since this call began. */
  hasLostPacket?: boolean;
  end?: (code: number) => void;
}

/**
 * An unauthenticated connection for calls whose request and answer each fit in one packet. A channel carries one call
 * at a time, and its next call takes the place of one that still waits for a thread. So however long a server hangs,
 * it holds at most one call for each channel in use.
 */
export class RxConnection {
  #id: ReturnType<RxSocket['open']>;
  #lastSerial = 0;
  readonly #channels: Channel[] = Array.from({ length: 4 }, () => ({ callNumber: 0 }));

  constructor(
    private readonly socket: RxSocket,
    readonly peer: Peer,
    private readonly serviceId: number,
  ) {
    this.#id = socket.open((packet) => this.#receive(packet));
  }

  async call(number: 0 | 1 | 2 | 3, body: Buffer, timeout: number): Promise<CallResult> {
    const channel = this.#channels[number] as Channel;
    const header = { cid: this.#id.cid + number, serviceId: this.serviceId };
    nextCall(channel);
    const ended = new Promise<number>((resolve) => (channel.end = resolve));
    const request = { ...header, seq: 1, type: PACKET_TYPES.data, flags: FLAGS.lastPacket, body };
    return resendUntil(ended, timeout, () =>
      this.socket.send(this.peer, { ...request, callNumber: channel.callNumber }),
    );
  }

  close(): void {
    this.#id.close();
  }

  #receive(packet: Packet): void {
    const { cid, callNumber, type, seq, serial } = packet;
    const channel = this.#channels[cid % 4];
    const acknowledge = (reason: number, received: number): void => {
      const header = { cid, callNumber, seq: 0, type: PACKET_TYPES.ack, flags: 0, serviceId: this.serviceId };
      this.socket.send(this.peer, { ...header, body: ackBody(reason, serial, received) });
    };
    if (type === PACKET_TYPES.abort && callNumber === 0) return this.#renew();
    if (serial > this.#lastSerial + 1) for (const one of this.#channels) one.hasLostPacket = true;
    this.#lastSerial = serial;
    if (callNumber !== channel?.callNumber) return;
    // A file server starts no call of a new connection until it has seen that its packets get back to the client.
    if (isPing(packet)) acknowledge(ACK_REASONS.pingResponse, 0);
    else if (type === PACKET_TYPES.abort) channel.end?.(wordAt(packet, 0) || -1);
    else if (type === PACKET_TYPES.data && seq === 1) {
      acknowledge(ACK_REASONS.delay, 1);
      channel.end?.(0);
    } else if (channel.hasLostPacket && acknowledgesRequest(packet)) {
      // The lost packet may be the answer, which the server would send again only after seconds.
      nextCall(channel);
    }
  }

  /** A connection that the server has aborted stays so. */
  #renew(): void {
    this.close();
    this.#lastSerial = 0;
    this.#id = this.socket.open((packet) => this.#receive(packet));
  }
}

function nextCall(channel: Channel): void {
  channel.callNumber++;
  channel.hasLostPacket = false;
}
