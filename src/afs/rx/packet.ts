/** The packets of Rx, the protocol under every AFS call, as far as a probe needs them. */

export const PACKET_TYPES = { data: 1, ack: 2, abort: 4, debug: 8, version: 13 } as const;
export const FLAGS = { clientInitiated: 1, requestAck: 2, lastPacket: 4 } as const;
export const ACK_REASONS = { ping: 6, pingResponse: 7, delay: 8 } as const;

const HEADER_BYTES = 28;
/** One Ethernet frame. No answer that a probe asks for is longer. */
const MOST_BYTES = 1472;
const ACK_REASON_AT = 16;
const RECEIVE_WINDOW = 8;

export interface Packet {
  epoch: number;
  /** The connection's id. Its two lowest bits are the channel. */
  cid: number;
  callNumber: number;
  seq: number;
  serial: number;
  type: number;
  flags: number;
  securityIndex: number;
  serviceId: number;
  body: Buffer;
}

export function encodePacket(packet: Packet): Buffer {
  const { epoch, cid, callNumber, seq, serial, type, flags, securityIndex, serviceId, body } = packet;
  const bytes = Buffer.allocUnsafe(HEADER_BYTES + body.length);
  [epoch, cid, callNumber, seq, serial].forEach((value, at) => bytes.writeUInt32BE(value >>> 0, 4 * at));
  bytes.set([type, flags, 0, securityIndex, 0, 0, serviceId >> 8, serviceId], 20);
  bytes.set(body, HEADER_BYTES);
  return bytes;
}

/** Undefined for a datagram that is too short or too long. It never throws. */
export function decodePacket(bytes: Buffer): Packet | undefined {
  if (bytes.length < HEADER_BYTES || bytes.length > MOST_BYTES) return undefined;
  return {
    epoch: bytes.readUInt32BE(0),
    cid: bytes.readUInt32BE(4),
    callNumber: bytes.readUInt32BE(8),
    seq: bytes.readUInt32BE(12),
    serial: bytes.readUInt32BE(16),
    type: bytes.readUInt8(20),
    flags: bytes.readUInt8(21),
    securityIndex: bytes.readUInt8(23),
    serviceId: bytes.readUInt16BE(26),
    body: bytes.subarray(HEADER_BYTES),
  };
}

/** 32-bit integers in network order, which is all of XDR that a probe writes. */
export function words(...values: number[]): Buffer {
  const bytes = Buffer.allocUnsafe(4 * values.length);
  values.forEach((value, at) => bytes.writeUInt32BE(value >>> 0, 4 * at));
  return bytes;
}

/** The signed integer at this place among the body's words, if the body is that long. */
export function wordAt({ body }: Packet, index: number): number | undefined {
  return body.length >= 4 * (index + 1) ? body.readInt32BE(4 * index) : undefined;
}

export function isPing({ type, body }: Packet): boolean {
  return type === PACKET_TYPES.ack && body[ACK_REASON_AT] === ACK_REASONS.ping;
}

/** The server acknowledges a request for good only when a thread has read it. */
export function acknowledgesRequest(packet: Packet): boolean {
  return packet.type === PACKET_TYPES.ack && (wordAt(packet, 1) ?? 0) > 1;
}

/** Acknowledges the packet with this serial number, and the first `received` packets of the call's answer. */
export function ackBody(reason: number, serial: number, received: number): Buffer {
  const mtu = MOST_BYTES - HEADER_BYTES;
  return Buffer.concat([
    words(0, received + 1, received, serial),
    Buffer.from([reason, 0, 0, 0, 0]),
    words(mtu, mtu, RECEIVE_WINDOW, 1),
  ]);
}
