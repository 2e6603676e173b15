import { type Connections, rxConnections } from '../afs/connections.js';
import { PORTS, type Service } from '../afs/ports.js';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';

/** A walk costs the server a round trip for each connection, just when it has least to spare. */
const WALK_FOR = 2;

export type Walk = Connections & { isWhole: boolean };

const walkedAt = new WeakMap<Server, Map<string, number>>();

/** Lists a service's connections for two seconds at most. Undefined if the last walk is not `every` seconds ago, or this one found nothing. */
export async function walkConnections(
  { server, ask }: Pick<ServerPoll, 'server' | 'ask'>,
  service: Service,
  { all, every }: { all: boolean; every: number },
): Promise<Walk | undefined> {
  const times = walkedAt.get(server) ?? new Map<string, number>();
  const kind = `${service} ${String(all)}`;
  if (now() - (times.get(kind) ?? -Infinity) < every) return undefined;
  walkedAt.set(server, times.set(kind, now()));
  const answer = await ask(service, (host) => rxConnections(host, PORTS[service], { all }), {
    pool: 'probe',
    timeout: WALK_FOR,
  });
  if (answer.ok) return { ...answer.value, isWhole: true };
  return answer.partial && { ...answer.partial, isWhole: false };
}
