import type { Command } from '../afs/command.js';
import { type Connections, rxConnections } from '../afs/parsers/connections.js';
import { PORTS, type Service } from '../afs/ports.js';
import { ownCallsAt } from '../afs/rx/own-calls.js';
import type { Server } from '../cell/cell.js';
import { noteHeldCalls } from '../cell/held-calls.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';
import type { Poller } from './poller.js';

/** The most seconds that a walk takes. */
export const WALK_FOR = 2;
/** The same for a paced walk that nothing waits for. A server in trouble answers slowly, so the pauses are long. */
const UNHURRIED_WALK_FOR = 10;

export type Walk = Connections & { isWhole: boolean };

/** Whether a walk of connections starts no tool. Only such a walk is paced. */
export function walksCheaply(poller: Pick<Poller, 'isCheap'>, server: Server, service: Service): boolean {
  return poller.isCheap(server, service, (address) => rxConnections(address, PORTS[service]));
}

/** Unhurried walks are timed apart, so that they never put off the walk that names the clients whose calls wait. */
const walkedAt = new WeakMap<Server, Map<string, number>>();

/** Lists the connections that have calls. Undefined if the last such walk is not `every` seconds ago, or this one failed. */
export async function walkConnections(
  { server, ask, poller }: ServerPoll,
  service: Service,
  { every = 0, isUnhurried = false },
): Promise<Walk | undefined> {
  const times = walkedAt.get(server) ?? new Map<string, number>();
  const kind = isUnhurried ? `${service}, unhurried` : service;
  if (now() - (times.get(kind) ?? -Infinity) < every) return undefined;
  walkedAt.set(server, times.set(kind, now()));
  const port = PORTS[service];
  const walkOf = (address: string): Command<Connections> =>
    rxConnections(address, port, { tools: ownCallsAt({ address, port }).tools });
  const timeout = isUnhurried && walksCheaply(poller, server, service) ? UNHURRIED_WALK_FOR : WALK_FOR;
  const answer = await ask(service, walkOf, { pool: 'probe', timeout });
  const found = answer.ok ? answer.value : answer.partial;
  if (found && service === 'fileserver')
    noteHeldCalls(server, found.held, { isWhole: answer.ok, waitingForClients: found.waitingForClients });
  return found && { ...found, isWhole: answer.ok };
}
