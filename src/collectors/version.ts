import { PORTS, type Service } from '../afs/ports.js';
import { rxVersion } from '../afs/parsers/rxdebug.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';

const VERSION_KEPT = 600;

/** A server that refuses to tell its version is not failing, and is not asked again at every poll. */
export async function refreshVersion({ server, ask }: ServerPoll, service: Service): Promise<void> {
  if (server.version && now() - server.version.at < VERSION_KEPT) return;
  const answer = await ask(service, (host) => rxVersion(host, PORTS[service]));
  server.version = { value: answer.ok ? answer.value : (server.version?.value ?? ''), at: now() };
}
