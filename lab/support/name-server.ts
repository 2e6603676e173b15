import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import dns from 'dns-packet';
import type { Lab } from './lab.js';

/** The lab's name server, which knows the cell by an AFSDB record alone. */
export async function serveAfsdb(lab: Lab) {
  const socket = createSocket('udp4', (bytes, from) => {
    const { id, questions } = dns.decode(bytes);
    const [{ name, type }] = questions;
    // Subtype 1, the label fs1, and a pointer to the cell's name in the question.
    const data = Buffer.from('\0\x01\x03fs1\xc0\x0c', 'latin1');
    const answers = type === 'AFSDB' && name === lab.name ? [{ name, type, ttl: 60, data }] : [];
    const flags = dns.AUTHORITATIVE_ANSWER | dns.RECURSION_AVAILABLE;
    socket.send(dns.encode({ type: 'response', id, flags, questions, answers }), from.port, from.address);
  });
  await once(socket.bind(53, lab.address(254)), 'listening');
  return { stop: () => void socket.close() };
}
