import type { Failure } from '../afs/failure.js';
import { PORTS, type Service } from '../afs/ports.js';
import { hasSpareThreads } from '../afs/rx/debug.js';
import { noteCounts, ownCallsAt } from '../afs/rx/own-calls.js';
import { type RxHeading, rxHeading } from '../afs/parsers/rxdebug.js';
import { dropBefore, type Server } from '../cell/cell.js';
import { record } from '../cell/history.js';
import { latestCallsTake, PACKET_COUNTS_KEPT, slowestOperations } from '../cell/server-health.js';
import { latestStats } from '../cell/users-calls.js';
import { now } from '../clock.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';
import { volserverHeading } from './in-flight.js';
import { refreshVersion } from './version.js';
import { walkConnections } from './walk.js';

/** Once users' calls take this many seconds, walks tell whether the server or a client is the slow one. */
const SLOW_CALLS = 0.25;
/** In intervals of this collector. */
const WALK_EVERY = 2.5;
const WALKS_KEPT = 8;

/** How many of the heading's waiting calls the last walk found to be neither users' nor this process's. */
const surplus = new WeakMap<Server, Partial<Record<Service, number>>>();

export const rxdebug: ServerCollector<'rxdebug'> = {
  name: 'rxdebug',
  defaults: { interval: 10, timeout: 5 },
  tool: 'rxdebug',
  scope: 'server',
  services: ['fileserver', 'volserver'],
  appliesTo: isFileServer,
  async collect(poll) {
    const [files, volumes] = await Promise.all([readThreads(poll, 'fileserver'), readThreads(poll, 'volserver')]);
    if (!files) await refreshVersion(poll, 'fileserver');
    return files ?? volumes;
  },
  forget(server, cutoff) {
    dropBefore(server.rx, cutoff);
    if (!server.rx.has('fileserver')) server.packetCounts = [];
  },
};

async function readThreads(poll: ServerPoll, service: Service): Promise<Failure | undefined> {
  const { server, ask } = poll;
  const asking = ask(service, (host) => rxHeading(host, PORTS[service], { stats: true }));
  const answer = await (service === 'volserver' ? volserverHeading.offer(server, asking) : asking);
  if (!answer.ok) return answer.failure;
  const heading = answer.value;
  server.queues.set(service, { value: heading, at: now() });
  const peer = { address: server.host, port: PORTS[service] };
  noteCounts(peer, heading);
  const { bySockets, tools } = ownCallsAt(peer);
  const waiting = Math.max(0, heading.callsWaiting - bySockets - tools.waiting);
  const noteSurplus = (calls: number): unknown => surplus.set(server, { ...surplus.get(server), [service]: calls });
  const knownSurplus = Math.min(waiting, surplus.get(server)?.[service] ?? 0);
  noteSurplus(knownSurplus);
  const blocked = waiting - knownSurplus;
  const clientsBefore = blocked > 0 ? server.rx.get(service)?.value.clients : undefined;
  server.rx.set(service, { value: { ...heading, blocked, clients: clientsBefore ?? [] }, at: now() });
  if (service === 'fileserver') recordHistory(server, heading, blocked);

  const isSlow = service === 'fileserver' && hasSlowCalls(server);
  const every = WALK_EVERY * poll.poller.context.config().collectors.rxdebug.interval;
  const walk = waiting > 0 || isSlow ? await walkConnections(poll, service, { every }) : undefined;
  if (!walk) return undefined;
  const { clients, active, waitingForClients } = walk;
  if (waiting > 0) {
    // The heading's count can drift, and includes the calls of the other exporter of a pair.
    const hasDrifted = walk.blocked === 0 && (walk.isWhole || hasSpareThreads(heading));
    const found = hasDrifted ? waiting : Math.min(waiting, Math.max(0, walk.exporters - bySockets));
    noteSurplus(found);
    const value = { ...heading, blocked: walk.isWhole ? walk.blocked : waiting - found, clients };
    server.rx.set(service, { value, at: now() });
  }
  if (service === 'fileserver')
    server.activeCalls = [...server.activeCalls, { at: now(), active, waitingForClients }].slice(-WALKS_KEPT);
  return undefined;
}

/** The probe's readings show it a minute or two before the xstat collector's do, and sooner after a restart. */
function hasSlowCalls(server: Server): boolean {
  const times = [slowestOperations(server.performance).at(-1)?.meanSeconds, latestCallsTake(latestStats(server))];
  return times.some((seconds = 0) => seconds > SLOW_CALLS);
}

function recordHistory(
  server: Server,
  { stats: { dataPacketsSent: sent, resends: resent, abortsRead: aborted } = {} }: RxHeading,
  blocked: number,
): void {
  const at = now();
  record(server.blockedHistory, { at, value: blocked }, Math.max);
  server.activeCalls = server.activeCalls.filter((walk) => walk.at >= (server.performance[0]?.at ?? at));
  server.packetCounts =
    sent === undefined || resent === undefined
      ? []
      : [...server.packetCounts, { sent, resent, aborted }].slice(-PACKET_COUNTS_KEPT);
}
