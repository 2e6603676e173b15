import { createSocket } from 'node:dgram';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { decodePacket, encodePacket, FLAGS, PACKET_TYPES, words } from '../../src/afs/rx/packet.js';
import { type Cell, PORTS } from './model.js';

/** Answers every ping and every call of a probe, but not for a server that has a fault as a whole. */
export function startResponder({ servers }: Cell, faults: string) {
  const sockets = servers.flatMap(({ address, rx }) =>
    Object.keys(rx).map((service) => {
      const socket = createSocket('udp4').bind(PORTS[service], address);
      return socket.on('message', (bytes, from) => {
        const packet = decodePacket(bytes);
        if (!packet || packet.type === PACKET_TYPES.ack || !rx[service] || existsSync(join(faults, `${address}@`)))
          return;
        const body = words(0, 0, 0, 0, rx[service].waiting.length, rx[service].idleThreads);
        socket.send(encodePacket({ ...packet, flags: FLAGS.lastPacket, body }), from.port, from.address);
      });
    }),
  );
  return { stop: () => sockets.forEach((socket) => socket.close()) };
}
