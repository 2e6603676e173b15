import type { Command, Parser } from './command.js';
import { PORTS } from './ports.js';
import { SOURCE_PORTS } from './rx/own-calls.js';
import { type Client, rxdebug } from './rxdebug.js';
import { ownText } from './text.js';

const TOP_CLIENTS = 5;
const CONNECTION = /^Connection from host ([\w.:[\]-]{1,64}),(?: port (\d{1,5}),)?/;
/** The thread waits for the client to send more, or to take more. */
const WAITS_FOR_CLIENT = /\b(reader_wait|window_alloc|window_send|wait_packets)\b/;
const SERVER_PORTS: number[] = Object.values(PORTS);

export interface Connections {
  /** The calls that wait for a thread. */
  blocked: number;
  /** The five hosts with the most incoming calls, active or waiting. */
  clients: Client[];
  /** The five hosts that have made the most calls over the connections listed. */
  busiest: Client[];
  /** The calls that have a thread, and how many of those are waiting for a client. */
  active: number;
  waitingForClients: number;
}

/**
 * Walks the connections that have calls, or with `all` every one. Each costs the server a round trip, so the caller
 * gives it little time: `partial` has what it found by then.
 */
export function rxConnections(host: string, port: number, { all } = { all: false }): Command<Connections> {
  return { ...rxdebug(host, port, all ? ['-allconnections'] : [], parser), maxBytes: 256 * 2 ** 20 };
}

function parser(): Parser<Connections> {
  const [current, made] = [new Map<string, number>(), new Map<string, number>()];
  const counts = { connections: 0, blocked: 0, active: 0, streaming: 0, callbacks: 0 };
  let peer: { host: string; port: number; isIncoming: boolean } | undefined;
  let done = false;

  function readCall(line: string): void {
    const [isWaiting, isActive] = [line.includes('waiting_for'), line.includes('state active')];
    if (isWaiting) counts.blocked++;
    if (!peer || SOURCE_PORTS.includes(peer.port)) return;
    if (!peer.isIncoming) {
      // The thread of some call is held until this client has answered.
      if (isActive && !SERVER_PORTS.includes(peer.port)) counts.callbacks++;
      return;
    }
    add(made, peer.host, Number(/# (\d{1,10}),/.exec(line)?.[1] ?? 0));
    if (isWaiting || isActive) add(current, peer.host, 1);
    if (isActive) counts.active++;
    if (isActive && WAITS_FOR_CLIENT.test(line)) counts.streaming++;
  }

  return {
    line(line) {
      if (line.startsWith('Connection from host ')) {
        const [, host, port] = CONNECTION.exec(line) ?? [];
        peer = host === undefined ? undefined : { host: ownText(host), port: Number(port), isIncoming: false };
        counts.connections++;
      } else if (line.includes('server conn')) {
        if (peer) peer.isIncoming = true;
      } else if (/^\s*call \d+: /.test(line)) readCall(line);
      done ||= line === 'Done.';
    },
    records: () => counts.connections,
    end() {
      const { blocked, active, streaming, callbacks } = counts;
      const waitingForClients = Math.min(active, streaming + callbacks);
      const value = { blocked, clients: top(current), busiest: top(made), active, waitingForClients };
      if (done) return { value };
      return { problem: 'it is cut off before "Done."', partial: counts.connections > 0 ? value : undefined };
    },
  };
}

function add(callsByHost: Map<string, number>, host: string, calls: number): void {
  if (calls > 0) callsByHost.set(host, (callsByHost.get(host) ?? 0) + calls);
}

function top(callsByHost: Map<string, number>): Client[] {
  return Array.from(callsByHost, ([address, calls]) => ({ address, calls }))
    .sort((a, b) => b.calls - a.calls || (a.address < b.address ? -1 : 1))
    .slice(0, TOP_CLIENTS);
}
