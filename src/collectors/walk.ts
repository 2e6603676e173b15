import type { Command } from '../afs/command.js';
import { type Connections, rxConnections } from '../afs/connections.js';
import { PORTS, type Service } from '../afs/ports.js';
import { ownCallsAt } from '../afs/rx/own-calls.js';
import type { Server } from '../cell/cell.js';
import { noteHeldCalls } from '../cell/held-calls.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';

/** The most seconds that a walk takes. A paced walk of every connection needs longer, if nobody is waiting for it. */
export const WALK_FOR = { usually: 2, inBackground: 20 };

export type Walk = Connections & { isWhole: boolean };

const walkedAt = new WeakMap<Server, Map<string, number>>();

/** Lists a service's connections. Undefined if the last walk is not `every` seconds ago, or this one found nothing. */
export async function walkConnections(
  { server, ask, poller }: Pick<ServerPoll, 'server' | 'ask' | 'poller'>,
  service: Service,
  { all, every }: { all: boolean; every: number },
): Promise<Walk | undefined> {
  const times = walkedAt.get(server) ?? new Map<string, number>();
  const kind = `${service} ${String(all)}`;
  if (now() - (times.get(kind) ?? -Infinity) < every) return undefined;
  walkedAt.set(server, times.set(kind, now()));
  const port = PORTS[service];
  const walkOf = (address: string): Command<Connections> =>
    rxConnections(address, port, { all, tools: ownCallsAt({ address, port }).tools });
  const answer = await ask(service, walkOf, {
    pool: 'probe',
    timeout: all && !poller.context.once ? WALK_FOR.inBackground : WALK_FOR.usually,
  });
  const found = answer.ok ? answer.value : answer.partial;
  if (found && service === 'fileserver') noteHeldCalls(server, found.held);
  return found && { ...found, isWhole: answer.ok };
}
