import { PORTS } from '../ports.js';
import { isOwnEpoch, ownAddresses, SOURCE_PORTS, type ToolCalls } from '../rx/own-calls.js';
import type { Client } from './rxdebug.js';

const TOP_CLIENTS = 5;
export const MOST_HELD = 200;
const SERVER_PORTS: number[] = Object.values(PORTS);
const CACHE_MANAGER_PORT = 7001;

/** What a walk has found. No figure but `exporters` includes a call of any exporter's, or of this one's tools. */
export interface Connections {
  /** The calls that wait for a thread. */
  blocked: number;
  /** The calls that wait and came from an exporter's socket: this one's, or the other's of a pair. */
  exporters: number;
  /** The five hosts with the most incoming calls, active or waiting. */
  clients: Client[];
  /** The calls that have a thread, and how many of those are waiting for a client. */
  active: number;
  waitingForClients: number;
  /** Some of the calls that have a thread and do not wait for their client. */
  held: HeldCall[];
}

export interface HeldCall {
  address: string;
  /** The same in each walk that meets this call. */
  call: string;
  /** Of the last packet that the server sent on its connection. It rises for as long as a transfer moves. */
  serial: number;
}

export interface Connection {
  address: string;
  port: number;
  epoch: number;
  cid: number;
  serial: number;
  isIncoming: boolean;
}

/** The latest call on one of a connection's channels. */
export interface Call {
  channel: number;
  number: number;
  isWaiting: boolean;
  isActive: boolean;
  /** The thread waits for the client to send more, or to take more. */
  waitsForClient: boolean;
}

/** One address and port, which is one program. */
interface Caller {
  address: string;
  port: number;
  isExporter: boolean;
  blocked: number;
  active: number;
  waitingForClient: number;
  held: HeldCall[];
}

/** Adds up the calls of a walk, whichever way it travels. */
export class ConnectionTally {
  readonly #callers = new Map<string, Caller>();

  constructor(private readonly tools: ToolCalls) {}

  add({ address, port, epoch, cid, serial, isIncoming }: Connection, call: Call): void {
    const key = `${address} ${port}`;
    const none = { blocked: 0, active: 0, waitingForClient: 0, held: [] };
    // The epoch of a 1.1 exporter has no mark.
    const caller: Caller = this.#callers.get(key) ?? {
      address,
      port,
      isExporter: SOURCE_PORTS.includes(port),
      ...none,
    };
    this.#callers.set(key, caller);
    if (call.isWaiting) caller.blocked++;
    if (!isIncoming) {
      // The thread of some call is held until this client has answered.
      if (call.isActive && !SERVER_PORTS.includes(port)) caller.waitingForClient++;
      return;
    }
    caller.isExporter ||= isOwnEpoch(epoch);
    if (call.isActive) caller.active++;
    if (call.isActive && call.waitsForClient) caller.waitingForClient++;
    else if (call.isActive)
      caller.held.push({ address, call: [port, epoch, cid, call.channel, call.number].join('/'), serial });
  }

  result(): Connections {
    const all = [...this.#callers.values()];
    const users = withoutTools(
      all.filter(({ isExporter }) => !isExporter),
      this.tools,
    );
    const sum = (callers: Caller[], count: 'blocked' | 'active' | 'waitingForClient'): number =>
      callers.reduce((total, caller) => total + caller[count], 0);
    return {
      blocked: sum(users, 'blocked'),
      exporters: sum(
        all.filter(({ isExporter }) => isExporter),
        'blocked',
      ),
      clients: top(users),
      active: sum(users, 'active'),
      waitingForClients: Math.min(sum(users, 'active'), sum(users, 'waitingForClient')),
      held: users.flatMap(({ held }) => held).slice(0, MOST_HELD),
    };
  }
}

/**
 * The exporter knows how many calls its tools have here, but not their ports. Each is the only call of a program that
 * is no cache manager, and that runs on this machine unless a wrapper has taken it elsewhere.
 */
function withoutTools(callers: Caller[], { waiting, listing }: ToolCalls): Caller[] {
  if (waiting + listing === 0) return callers;
  const addresses = ownAddresses();
  const elsewhere = ({ address }: Caller): number => Number(!addresses.includes(address));
  const likely = callers
    .filter(({ port, blocked, active }) => port !== CACHE_MANAGER_PORT && blocked + active === 1)
    .sort((a, b) => elsewhere(a) - elsewhere(b) || b.active - a.active);
  const queued = likely.filter(({ blocked }) => blocked > 0).slice(0, waiting);
  const listings = likely.filter((caller) => !queued.includes(caller) && !elsewhere(caller)).slice(0, listing);
  return callers.filter((caller) => !queued.includes(caller) && !listings.includes(caller));
}

function top(callers: Caller[]): Client[] {
  const byHost = new Map<string, number>();
  for (const { address, blocked, active } of callers)
    byHost.set(address, (byHost.get(address) ?? 0) + blocked + active);
  return Array.from(byHost, ([address, calls]) => ({ address, calls }))
    .filter(({ calls }) => calls > 0)
    .sort((a, b) => b.calls - a.calls || (a.address < b.address ? -1 : 1))
    .slice(0, TOP_CLIENTS);
}
