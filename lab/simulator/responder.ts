import { createSocket } from 'node:dgram';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  decodePacket,
  encodePacket,
  FLAGS,
  type Packet,
  PACKET_TYPES,
  wordAt,
  words,
} from '../../src/afs/rx/packet.js';
import { type Cell, PORTS, type Rx, type Server } from './model.js';
import { bosAnswer, debugAnswer, versionAnswer, xstatAnswer } from './rx-answers.js';

const GET_XSTATS = 160;
const BYTES_OF_A_PACKET = 1412;

/** Answers every debug packet and every call, but not for a server that has a fault as a whole. */
export function startResponder(cell: Cell, faults: string) {
  const sockets = cell.servers.flatMap((server) =>
    Object.keys(server.rx).map((service) => {
      const socket = createSocket('udp4').bind(PORTS[service], server.address);
      return socket.on('message', (bytes, from) => {
        const [packet, rx] = [decodePacket(bytes), server.rx[service]];
        if (!packet || !rx || existsSync(join(faults, `${server.address}@`))) return;
        for (const answer of answersTo(packet, cell, server, rx))
          socket.send(encodePacket(answer), from.port, from.address);
      });
    }),
  );
  return { stop: () => sockets.forEach((socket) => socket.close()) };
}

function answersTo(packet: Packet, cell: Cell, server: Server, rx: Rx): Packet[] {
  const answer = { ...packet, flags: FLAGS.lastPacket };
  const [first, second, third] = [0, 1, 2].map((at) => wordAt(packet, at));
  if (packet.type === PACKET_TYPES.debug) return [{ ...answer, body: debugAnswer(rx, first, second) }];
  if (packet.type === PACKET_TYPES.version) return [{ ...answer, body: versionAnswer(server) }];
  if (packet.type !== PACKET_TYPES.data) return [];
  if (rx === server.rx.bosserver) {
    const told = bosAnswer(cell, first, second);
    return [
      typeof told === 'number' ? { ...answer, type: PACKET_TYPES.abort, body: words(told) } : { ...answer, body: told },
    ];
  }
  const body = first === GET_XSTATS && server.rx.fileserver ? xstatAnswer(server, third) : Buffer.alloc(24);
  const length = Math.ceil(body.length / BYTES_OF_A_PACKET);
  return Array.from({ length }, (_, at) => ({
    ...packet,
    seq: at + 1,
    flags: at === length - 1 ? FLAGS.lastPacket : 0,
    body: body.subarray(at * BYTES_OF_A_PACKET, (at + 1) * BYTES_OF_A_PACKET),
  }));
}
