import type { Command, Parsed, Parser } from '../command.js';
import { type Connection, type Connections, ConnectionTally } from './connection-tally.js';
import { addressAt, walkTable } from '../rx/debug.js';
import { DEBUG, type RxLine } from '../rx/line.js';
import type { ToolCalls } from '../rx/own-calls.js';
import { rxdebug, WALK_LIMITS } from './rxdebug.js';
import { counterIn, ownText } from './text.js';

export type { Connections } from './connection-tally.js';

const CONNECTION =
  /^Connection from host ([\w.:[\]-]{1,64}),(?: port (\d{1,5}),)?(?: (?:Cuid (\w{1,8})\/|cid )(\w{1,8}))?/;
const WAITS_FOR_CLIENT = /\b(reader_wait|window_alloc|window_send|wait_packets)\b/;

/** Where each field of an entry begins. Those of a call come once for each of the four channels. */
const ENTRY = { address: 0, cid: 4, serial: 8, callNumbers: 12, port: 32, type: 35, states: 40, flags: 48, epoch: 132 };
const ENTRY_BYTES = 176;
const [INCOMING, ACTIVE] = [1, 2];
const CALL_FLAGS = { waitsForClient: 0x0f, waitsForThread: 0x10 };

export interface WalkOptions {
  tools?: ToolCalls;
}

/** Walks those connections of a service that have calls. If its time runs out, `partial` has what it found by then. */
export function rxConnections(
  host: string,
  port: number,
  { tools = { waiting: 0, listing: 0 } }: WalkOptions = {},
): Command<Connections> {
  return {
    ...rxdebug(host, port, [], () => parser(new ConnectionTally(tools))),
    ...WALK_LIMITS,
    overRx: (line) => walk(line, new ConnectionTally(tools)),
  };
}

async function walk(line: RxLine, tally: ConnectionTally): Promise<Parsed<Connections>> {
  const seen = new Set<string>();
  const table = {
    what: DEBUG.busyConnection,
    since: 'callsWaiting',
    entryBytes: ENTRY_BYTES,
    endMarkAt: ENTRY.cid,
  } as const;
  const isWhole = await walkTable(line, table, (entry) => {
    const identity = {
      address: addressAt(entry, ENTRY.address),
      port: entry.readUInt16BE(ENTRY.port),
      epoch: entry.readUInt32BE(ENTRY.epoch),
      cid: entry.readUInt32BE(ENTRY.cid),
      isIncoming: entry[ENTRY.type] === INCOMING,
    };
    // A new connection moves those after it on by one, so the walk may meet one of them again.
    const id = Object.values(identity).join(' ');
    if (seen.has(id)) return;
    seen.add(id);
    const connection = { ...identity, serial: entry.readUInt32BE(ENTRY.serial) };
    for (let channel = 0; channel < 4; channel++) {
      const flags = entry.readUInt8(ENTRY.flags + channel);
      tally.add(connection, {
        channel,
        number: Math.max(0, entry.readInt32BE(ENTRY.callNumbers + 4 * channel)),
        isWaiting: (flags & CALL_FLAGS.waitsForThread) !== 0,
        isActive: entry[ENTRY.states + channel] === ACTIVE,
        waitsForClient: (flags & CALL_FLAGS.waitsForClient) !== 0,
      });
    }
  });
  return outcome(tally, isWhole, seen.size);
}

function parser(tally: ConnectionTally): Parser<Connections> {
  let connection: Connection | undefined;
  let connections = 0;
  let done = false;
  return {
    line(line) {
      if (line.startsWith('Connection from host ')) {
        const [, host = 'unknown', port, epoch = '0', cid = '0'] = CONNECTION.exec(line) ?? [];
        const id = { epoch: parseInt(epoch, 16), cid: parseInt(cid, 16) };
        connection = { address: ownText(host), port: Number(port), ...id, serial: 0, isIncoming: false };
        connections++;
      } else if (connection && line.includes('server conn')) {
        connection.isIncoming = true;
        connection.serial = counterIn(line, /serial (-?\d{1,10}),/) ?? 0;
      } else if (connection && /^\s*call \d+: /.test(line)) {
        tally.add(connection, {
          channel: Number(/\d+/.exec(line)?.[0]),
          number: Number(/# (\d{1,10}),/.exec(line)?.[1] ?? 0),
          isWaiting: line.includes('waiting_for'),
          isActive: line.includes('state active'),
          waitsForClient: WAITS_FOR_CLIENT.test(line),
        });
      }
      done ||= line === 'Done.';
    },
    records: () => connections,
    end: () => outcome(tally, done, connections),
  };
}

function outcome(tally: ConnectionTally, isWhole: boolean, connections: number): Parsed<Connections> {
  if (isWhole) return { value: tally.result() };
  return { problem: 'it is cut off before "Done."', partial: connections > 0 ? tally.result() : undefined };
}
