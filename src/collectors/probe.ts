import { PORTS } from '../afs/ports.js';
import { errorOf } from '../afs/rx/file-service.js';
import { pingBurst } from '../afs/rx/ping.js';
import { xstat } from '../afs/parsers/xstat.js';
import { fileServers, type Server } from '../cell/cell.js';
import { isServing, type ProbeResult, PROBES_JUDGED, PROBES_KEPT } from '../cell/server-health.js';
import { now } from '../clock.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';
import { heldCalls } from '../cell/held-calls.js';
import { fullPackets, newClientCalls, volumeProbes } from '../cell/probe-results.js';
import { callCounts, CALLS_WINDOW } from '../cell/users-calls.js';
import { callAsNewClient, forgetNewClient } from './new-client.js';
import { probeRefusedVolumes } from './refused-volumes.js';
import { readUsersCalls } from './users-calls.js';

/** Finds out what a file server's users get: by calls that it must serve as it does theirs, and by its counters. */
export const probe: ServerCollector<'probe'> = {
  name: 'probe',
  // A site that polls threads more often wants to know as soon that a server is down.
  defaults: ({ rxdebug }) => ({ interval: Math.min(10, rxdebug.interval), timeout: Math.min(rxdebug.timeout, 60) }),
  scope: 'server',
  services: ['fileserver'],
  appliesTo: isFileServer,
  async collect(poll) {
    const { server, poller } = poll;
    const isOnce = poller.context.once;
    await Promise.all([
      probeServer(poll).then(() => (isOnce ? undefined : askMore(poll))),
      isOnce ? undefined : measureLoss(poll),
    ]);
    if (server.up.get('fileserver') !== false) return undefined;
    const message = `the fileserver on ${server.name} does not answer on UDP port ${PORTS.fileserver}`;
    return { reason: 'unreachable', message, command: `rxdebug ${server.host} ${PORTS.fileserver} -version` };
  },
  forget(server, cutoff) {
    server.bursts = [];
    // A failed probe is a result like any other, so the results are dropped only when the collector is turned off.
    if (cutoff !== Infinity) return;
    Object.assign(server, { probes: [], serving: undefined });
    forgetOwnCalls(server);
  },
};

async function probeServer(poll: ServerPoll): Promise<void> {
  const { server, poller } = poll;
  const result = await call(poll);
  server.probes = result ? [...server.probes, result].slice(-PROBES_KEPT) : [];
  if (poller.context.once) server.serving = result && result.error === undefined;
  else server.serving = result && isServing(server.probes, server.serving);
}

/** These are asked only of a server that has just served the probe. At any other they would lengthen the queue. */
async function askMore(poll: ServerPoll): Promise<void> {
  const { server, poller, fileService } = poll;
  const { probe, xstat: counters } = poller.context.config().collectors;
  callCounts.forget(server, now() - Math.max(CALLS_WINDOW * probe.interval, 2 * counters.interval));
  heldCalls.forget(server, now() - PROBES_JUDGED * probe.interval);
  const service = await fileService(server);
  if (!service) {
    forgetOwnCalls(server);
    return;
  }
  if (server.probes.at(-1)?.error !== undefined) return;
  await Promise.all([
    callAsNewClient(poll, service.address),
    readUsersCalls(poll, service.address),
    probeRefusedVolumes(poll, service),
  ]);
}

function forgetOwnCalls(server: Server): void {
  forgetNewClient(server);
  for (const slot of [newClientCalls, fullPackets, volumeProbes]) slot.forget(server);
}

/** Undefined if there is no way to make the call. */
async function call(poll: ServerPoll): Promise<ProbeResult | undefined> {
  const { server, poller, fileService } = poll;
  const service = await fileService(server);
  if (server.up.get('fileserver') === false) return { error: errorOf(undefined), seconds: 0 };
  if (!service) return standIn(poll);
  const startedAt = now();
  const error = errorOf(await service.getTime(poller.context.config().collectors.probe.timeout));
  return { error, seconds: now() - startedAt };
}

/** xstat needs a thread too, and may have a wrapper that gives it a route. */
async function standIn({ server, poller, ask }: ServerPoll): Promise<ProbeResult | undefined> {
  if (!poller.context.config().collectors.xstat.enabled) return undefined;
  const startedAt = now();
  const answer = await ask('fileserver', xstat);
  const result = { seconds: now() - startedAt, isStandIn: true };
  if (answer.ok) return result;
  // An xstat that no server has ever answered has no route either.
  const hasRoute = fileServers(poller.cell).some(({ runs }) => runs.get('xstat')?.lastSuccess !== undefined);
  const isSilence = answer.failure.reason === 'timeout' || answer.failure.reason === 'unreachable';
  return isSilence && (hasRoute || server.up.get('fileserver') === false)
    ? { ...result, error: errorOf(undefined) }
    : undefined;
}

async function measureLoss({ server, poller, fileService }: ServerPoll): Promise<void> {
  const service = await fileService(server);
  if (!service) return void (server.bursts = []);
  if (server.up.get('fileserver') === false) return;
  const burst = await pingBurst(poller.context.rx, { address: service.address, port: PORTS.fileserver });
  server.bursts = [...server.bursts, burst].slice(-PROBES_JUDGED);
}
