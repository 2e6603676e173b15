import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { Resolver } from 'node:dns/promises';
import { readFile } from 'node:fs/promises';
import { isIPv6 } from 'node:net';
import { within } from '../afs/rx/resend.js';
import { readHost } from '../config/values.js';

const TIMEOUT = 1.5;
/** Subtype 2 is DCE's. */
const AFS_SUBTYPE = 1;

/** The cell's database servers, as vos finds them: by SRV records, else by AFSDB ones. None if DNS does not answer. */
export async function databasesInDns(cell: string): Promise<string[]> {
  const resolver = new Resolver({ timeout: TIMEOUT * 1000, tries: 1 });
  const bySrv = async (name: string): Promise<string[]> =>
    (await resolver.resolveSrv(`_afs3-vlserver._udp.${name}`).catch(() => [])).map((record) => record.name);
  const byAfsdb = async (name: string): Promise<string[]> => {
    for (const server of resolver.getServers()) {
      const hosts = await askAfsdb(server, name);
      if (hosts) return hosts;
    }
    return [];
  };
  const names = [cell, ...(await searchDomains()).map((domain) => `${cell}.${domain}`)];
  for (const ask of [bySrv, byAfsdb]) {
    const found = (await Promise.all(names.map(ask))).find((hosts) => hosts.length > 0);
    if (found) return [...new Set(found.flatMap((host) => readHost(host) ?? []))].sort();
  }
  return [];
}

async function searchDomains(): Promise<string[]> {
  const text = await readFile('/etc/resolv.conf', 'utf8').catch(() => '');
  const line = process.env.LOCALDOMAIN ?? [...text.matchAll(/^(?:search|domain)\s+(.*)/gm)].at(-1)?.[1] ?? '';
  return line
    .split(/\s+/)
    .flatMap((domain) => readHost(domain) ?? [])
    .slice(0, 6);
}

/** Node's resolver does not know this type of record. Undefined if the name server gives no usable answer. */
async function askAfsdb(server: string, name: string): Promise<string[] | undefined> {
  const { default: dns } = await import('dns-packet');
  const [, host = server, port = 53] = /^\[(.*)\]:(\d+)$/.exec(server) ?? /^([\d.]+):(\d+)$/.exec(server) ?? [];
  const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
  const id = randomInt(2 ** 16);
  const answered = new Promise<string[] | undefined>((resolve) => {
    socket.on('error', () => resolve(undefined));
    socket.on('message', (bytes) => {
      try {
        const { id: answerId, flags = 0, answers = [] } = dns.decode(bytes);
        const isNameServerFault = ![0, 3].includes(flags & 0xf);
        if (answerId === id)
          resolve(isNameServerFault ? undefined : answers.flatMap((record) => hostOf(record, bytes)));
      } catch {
        resolve(undefined);
      }
    });
  });
  // The host may point into the rest of the message, so it is read in its place there.
  const hostOf = (record: { type: string; data?: unknown }, message: Buffer): string[] => {
    const { type, data } = record;
    if (type !== 'AFSDB' || !Buffer.isBuffer(data) || data.readUInt16BE() !== AFS_SUBTYPE) return [];
    const { name: names } = dns as unknown as { name: { decode(bytes: Buffer, offset: number): string } };
    return [names.decode(message, data.byteOffset - message.byteOffset + 2)];
  };
  const question = dns.encode({
    type: 'query',
    id,
    flags: dns.RECURSION_DESIRED,
    questions: [{ type: 'AFSDB', name }],
  });
  socket.once('connect', () => socket.send(question)).connect(Number(port), host);
  return within(TIMEOUT, answered).finally(() => socket.close());
}
