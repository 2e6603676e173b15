import { FLAGS, type Packet, PACKET_TYPES, wordAt, words } from './packet.js';

const CALLBACK_SERVICE = 1;
const WHO_ARE_YOU = 212;
const TELL_ME_ABOUT_YOURSELF = 65_538;
/** CallBack, InitCallBackState, Probe, InitCallBackState3 and ProbeUuid, which return nothing. */
const NOTICES = [204, 205, 206, 213, 214];
const MOST_INTERFACES = 32;

export const UNKNOWN_OPCODE = -455;

/**
 * The answer to a file server that calls back to ask who its client is. It holds a thread until it gets one. Nothing
 * is remembered: if the answer is lost, the server asks again. `uuid` is 16 bytes.
 */
export function answerCallback(request: Packet, uuid: Buffer): Omit<Packet, 'serial'> | undefined {
  const opcode = wordAt(request, 0);
  const isCall = request.type === PACKET_TYPES.data && request.seq === 1 && request.callNumber > 0;
  if (!isCall || opcode === undefined || request.serviceId !== CALLBACK_SERVICE || request.securityIndex !== 0) {
    return undefined;
  }
  const body = resultOf(opcode, uuid);
  return body
    ? { ...request, flags: FLAGS.lastPacket, body }
    : { ...request, type: PACKET_TYPES.abort, seq: 0, flags: 0, body: words(UNKNOWN_OPCODE) };
}

function resultOf(opcode: number, uuid: Buffer): Buffer | undefined {
  if (NOTICES.includes(opcode)) return Buffer.alloc(0);
  if (opcode !== WHO_ARE_YOU && opcode !== TELL_ME_ABOUT_YOURSELF) return undefined;
  // With no interfaces listed, the server keeps to the address that the call came from.
  const noInterfaces = Buffer.alloc(3 * 4 * MOST_INTERFACES);
  const fields = [uuid.readUInt32BE(0), uuid.readUInt16BE(4), uuid.readUInt16BE(6), ...new Int8Array(uuid.subarray(8))];
  // No capabilities either, so errors come as AFS's own codes.
  const capabilities = opcode === TELL_ME_ABOUT_YOURSELF ? [0] : [];
  return Buffer.concat([words(0, ...fields), noInterfaces, words(...capabilities)]);
}
