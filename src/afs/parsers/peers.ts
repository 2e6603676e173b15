import type { Command, Parsed, Parser } from '../command.js';
import { addressAt, walkTable } from '../rx/debug.js';
import { DEBUG, type RxLine } from '../rx/line.js';
import { SOURCE_PORTS } from '../rx/own-calls.js';
import { rxdebug, WALK_LIMITS } from './rxdebug.js';
import { ownText } from './text.js';

/** One program that a service talks to. The counts start when they meet, and go a minute after their last connection. */
export interface RxPeer {
  address: string;
  port: number;
  /** The data packets that the service has sent it, and how many of them it had to send again. */
  packetsSent: number;
  resends: number;
  /** Smoothed, in seconds, and in steps of a millisecond. */
  roundTrip: number;
  bytesSent: number;
  bytesReceived: number;
}

/** Where each field of an entry begins. */
const ENTRY = { address: 0, port: 4, roundTrip: 24, packetsSent: 40, resends: 44, bytesSent: 76, bytesReceived: 84 };
/** A server with no free processor stalls for 20 ms on each peer, so it is better to read its table a part at a time. */
const PACE = { batch: 8, least: 0.003, share: 0.015 };
const TABLE = {
  what: DEBUG.peer,
  since: 'peers',
  entryBytes: 132,
  endMarkAt: ENTRY.address,
  pace: PACE,
} as const;
const PEER = new RegExp(
  [
    String.raw`^Peer at host ([\w.:[\]-]{1,64}), port (\d{1,5})`,
    String.raw`.*packets sent (\d{1,10})\s+packet resends (\d{1,10})`,
    String.raw`\s+bytes sent high (\d{1,10}) low (\d{1,10})`,
    String.raw`\s+bytes received high (\d{1,10}) low (\d{1,10})`,
    String.raw`\s+rtt (\d{1,10}) msec`,
  ].join(''),
);
const MOST_CHARACTERS_OF_A_PEER = 1000;

/**
 * Walks a service's peers, less the exporters' usual ports. If its time runs out, `partial` has those found by then.
 * `from` is the entry to begin with. rxdebug always begins with the first.
 */
export function rxPeers(host: string, port: number, from = 0): Command<RxPeer[]> {
  return { ...rxdebug(host, port, ['-noconns', '-peers'], parser), ...WALK_LIMITS, overRx: (line) => walk(line, from) };
}

async function walk(line: RxLine, from: number): Promise<Parsed<RxPeer[]>> {
  const peers: RxPeer[] = [];
  const isWhole = await walkTable(line, { ...TABLE, from }, (entry) =>
    peers.push({
      address: addressAt(entry, ENTRY.address),
      port: entry.readUInt16BE(ENTRY.port),
      packetsSent: entry.readUInt32BE(ENTRY.packetsSent),
      resends: entry.readUInt32BE(ENTRY.resends),
      // The server counts in eighths of a millisecond.
      roundTrip: (entry.readUInt32BE(ENTRY.roundTrip) >>> 3) / 1000,
      bytesSent: Number(entry.readBigUInt64BE(ENTRY.bytesSent)),
      bytesReceived: Number(entry.readBigUInt64BE(ENTRY.bytesReceived)),
    }),
  );
  return outcome(peers, isWhole);
}

function parser(): Parser<RxPeer[]> {
  const peers: RxPeer[] = [];
  let [text, begun, done] = ['', 0, false];
  return {
    line(line) {
      if (line.startsWith('Peer at host ')) [text, begun] = ['', begun + 1];
      text = (text + line).slice(0, MOST_CHARACTERS_OF_A_PEER);
      const peer = /^\s*rtt /.test(line) ? readPeer(text) : undefined;
      if (peer) peers.push(peer);
      done ||= line === 'Done.';
    },
    records: () => peers.length,
    end: () => outcome(peers, done && peers.length === begun),
  };
}

function readPeer(text: string): RxPeer | undefined {
  const [, address, ...figures] = PEER.exec(text) ?? [];
  if (address === undefined) return undefined;
  const figure = (at: number): number => Number(figures[at]);
  return {
    address: ownText(address),
    port: figure(0),
    packetsSent: figure(1),
    resends: figure(2),
    roundTrip: figure(7) / 1000,
    bytesSent: figure(3) * 2 ** 32 + figure(4),
    bytesReceived: figure(5) * 2 ** 32 + figure(6),
  };
}

function outcome(found: RxPeer[], isWhole: boolean): Parsed<RxPeer[]> {
  // A new peer moves those after it on by one, so the walk may have met one of them twice.
  const distinct = new Map(found.map((peer) => [`${peer.address} ${peer.port}`, peer]));
  const value = [...distinct.values()].filter(({ port }) => !SOURCE_PORTS.includes(port));
  if (isWhole) return { value };
  return {
    problem: 'its list of peers is cut off, or in an unknown form',
    partial: value.length > 0 ? value : undefined,
  };
}
