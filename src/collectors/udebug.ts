import type { Failure } from '../afs/failure.js';
import { PORTS, type Service } from '../afs/ports.js';
import { udebug as udebugOf } from '../afs/udebug.js';
import { dropBefore } from '../cell/cell.js';
import { now } from '../clock.js';
import { failureOf, isFileServer, type ServerCollector, type ServerPoll } from './collector.js';
import { refreshVersion } from './version.js';

export const udebug: ServerCollector = {
  name: 'udebug',
  scope: 'server',
  services: ['vlserver', 'ptserver'],
  appliesTo: ({ services }) => services.has('vlserver'),
  async collect(poll) {
    const [volumes, users] = await Promise.all([readUbik(poll, 'vlserver'), readUbik(poll, 'ptserver')]);
    if (!volumes && !isFileServer(poll.server)) await refreshVersion(poll, 'vlserver');
    return volumes ?? users;
  },
  forget: (server, cutoff) => dropBefore(server.ubik, cutoff),
};

async function readUbik({ server, ask }: ServerPoll, service: Service): Promise<Failure | undefined> {
  const answer = await ask(service, (host) => udebugOf(host, PORTS[service]));
  if (answer.ok) server.ubik.set(service, { value: answer.value, at: now() });
  return failureOf(answer);
}
