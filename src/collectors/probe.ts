import { PORTS } from '../afs/ports.js';
import { errorOf } from '../afs/rx/file-service.js';
import { pingBurst } from '../afs/rx/ping.js';
import { xstat } from '../afs/xstat.js';
import { fileServers } from '../cell/cell.js';
import { isServing, type ProbeResult, PROBES_JUDGED, PROBES_KEPT } from '../cell/server-health.js';
import { now } from '../clock.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';

/** Makes a call that a file server must serve as it does a client's, and measures the loss of packets on the way. */
export const probe: ServerCollector<'probe'> = {
  name: 'probe',
  // A site that polls threads more often wants to know as soon that a server is down.
  defaults: ({ rxdebug }) => ({ interval: Math.min(10, rxdebug.interval), timeout: Math.min(rxdebug.timeout, 60) }),
  scope: 'server',
  services: ['fileserver'],
  appliesTo: isFileServer,
  async collect(poll) {
    const { server, poller } = poll;
    const [result] = await Promise.all([call(poll), poller.context.once ? undefined : measureLoss(poll)]);
    server.probes = result ? [...server.probes, result].slice(-PROBES_KEPT) : [];
    if (poller.context.once) server.serving = result && result.error === undefined;
    else server.serving = result && isServing(server.probes, server.serving);
    if (server.up.get('fileserver') !== false) return undefined;
    const message = `the fileserver on ${server.name} does not answer on UDP port ${PORTS.fileserver}`;
    return { reason: 'unreachable', message, command: `rxdebug ${server.host} ${PORTS.fileserver} -version` };
  },
  forget(server, cutoff) {
    server.bursts = [];
    // A failed probe is a result like any other, so the results go only when the collector does.
    if (cutoff === Infinity) Object.assign(server, { probes: [], serving: undefined });
  },
};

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
