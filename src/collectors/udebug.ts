import type { Failure } from '../afs/failure.js';
import { PORTS, type Service } from '../afs/ports.js';
import { udebug as udebugOf } from '../afs/parsers/udebug.js';
import { dropBefore } from '../cell/cell.js';
import { isOlder, syncStatus } from '../cell/databases.js';
import { now } from '../clock.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';
import { refreshVersion } from './version.js';

export const udebug: ServerCollector<'udebug'> = {
  name: 'udebug',
  defaults: { interval: 30, timeout: 10 },
  tool: 'udebug',
  scope: 'server',
  services: ['vlserver', 'ptserver'],
  fallbackProbe: (host, service) => udebugOf(host, PORTS[service]),
  appliesTo: ({ services }) => services.has('vlserver'),
  async collect(poll) {
    const [volumes, users] = await Promise.all([readUbik(poll, 'vlserver'), readUbik(poll, 'ptserver')]);
    if (!volumes && !isFileServer(poll.server)) await refreshVersion(poll, 'vlserver');
    return volumes ?? users;
  },
  forget: (server, cutoff) => dropBefore(server.ubik, cutoff),
};

export async function readUbik(
  { server, ask, poller: { cell, discovery } }: Pick<ServerPoll, 'server' | 'ask' | 'poller'>,
  service: Service,
): Promise<Failure | undefined> {
  const synced = syncStatus(cell, service)?.version;
  const answer = await ask(service, (host) => udebugOf(host, PORTS[service]));
  if (!answer.ok) return answer.failure;
  const lagsSyncSite = synced !== undefined && isOlder(answer.value.version, synced);
  server.ubik.set(service, { value: { ...answer.value, lagsSyncSite }, at: now() });
  if (service === 'vlserver') await discovery.noteAddresses(server.host, answer.value.addresses);
  return undefined;
}
