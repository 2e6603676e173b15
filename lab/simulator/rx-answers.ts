// What a server sends for the questions that the stand-ins of rxdebug and xstat_fs_test print.
import { words } from '../../src/afs/rx/packet.js';
import { xdrString } from '../../src/afs/rx/xdr.js';
import type { Cell, Rx, Server } from './model.js';

const NOT_SUPPORTED = -8;

export function debugAnswer(rx: Rx, what: number, index: number) {
  if (what === 1) return heading(rx);
  if (what === 2 || what === 3) return connection(rx.waiting[index], index);
  if (what === 5) return peer(rx.peers?.[index]);
  return what === 4 ? stats(rx) : words(NOT_SUPPORTED, NOT_SUPPORTED);
}

/** The answer of a sound bosserver to a stranger, or the code that it aborts the call with. */
export function bosAnswer({ name, servers }: Cell, call: number, index: number): Buffer | number {
  const nth = (names: string[], end: number) => (index < names.length ? xdrString(names[index]) : end);
  if (call === 89) return nth(['admin'], 1);
  if (call === 94) return xdrString(name);
  if (call === 95)
    return nth(
      servers.flatMap(({ ubik, address }) => (ubik ? address : [])),
      39_429,
    );
  if (call === 111) return words(16, 0, 0, 0, 0);
  return call === 115 ? words(0) : 39_430;
}

export function versionAnswer({ version }: Server) {
  return Buffer.concat([Buffer.from(version)], 65);
}

/** As a server with 32-bit times sends it. */
export function xstatAnswer({ rx, instances, callbacks }: Server, collection: number) {
  const { calls } = rx.fileserver;
  const data =
    collection === 2
      ? wordsAt(424, {
          ...{ 3: calls, 4: 8, 8: calls, 9: 14, 12: calls, 13: 6, 15: calls, 16: 3, 60: 12, 64: 30 },
          ...{ 98: instances.at(-1)?.started ?? 1, 100: 500, 101: 500, 103: 250_000 },
          ...{ 380: 500, 381: 500, 390: 4096, 402: 500, 403: 500, 412: 4096 },
        })
      : wordsAt(16, { 4: callbacks.evictions, 7: callbacks.used, 8: callbacks.slots });
  return Buffer.concat([words(2, 0, data.length / 4), data]);
}

function heading({ calls, waiting, idleThreads, waited }: Rx) {
  const version = 'S'.charCodeAt(0) << 8;
  return wordsAt(14, [248, 0, calls, version, waiting.length, waiting.length > 0 ? 2 : idleThreads, waited, 529]);
}

function stats({ calls, waiting }: Rx) {
  return wordsAt(71, { 11: calls * 3, 28: calls * 3, 56: waiting.length, 57: 2 });
}

function connection(client: string | undefined, index: number) {
  if (client === undefined) return wordsAt(44, { 1: -1 });
  const firstCallWaits = { 3: 1, 10: 0x01000000, 12: 0x30000000 };
  return wordsAt(44, {
    0: numberOf(client),
    1: 0x71a64930 + 4 * index,
    8: (7001 << 16) + 1,
    33: 0xb3c8da5d,
    ...firstCallWaits,
  });
}

function peer(known: NonNullable<Rx['peers']>[number] | undefined) {
  if (!known) return wordsAt(33, { 0: -1 });
  const { address, packets, sent, received } = known;
  const bytes = { 19: sent / 2 ** 32, 20: sent, 21: received / 2 ** 32, 22: received };
  return wordsAt(33, { 0: numberOf(address), 1: 7001 << 16, 10: packets, ...bytes });
}

function numberOf(address: string) {
  return Buffer.from(address.split('.').map(Number)).readUInt32BE();
}

function wordsAt(length: number, values: Record<number, number>) {
  return words(...Array.from({ length }, (_, at) => values[at] ?? 0));
}
