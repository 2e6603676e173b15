import { setTimeout as sleep } from 'node:timers/promises';
import { Collection } from '../app/collection.js';
import type { Config } from '../app/config.js';
import { fileServers, type Server } from '../cell/cell.js';
import { clientRates } from '../cell/clients.js';
import { logsReadings } from '../cell/logs.js';
import { showingUsers } from '../cell/logs-settings.js';
import { now } from '../clock.js';
import { COLLECTORS } from '../collectors/index.js';
import type { CollectorName } from '../collectors/settings.js';
import { inSlices } from '../sliced.js';
import { PassingError } from '../text/input-error.js';
import { activityView, type ActivityView } from '../web/facts/activity.js';
import { serverCalled } from '../web/facts/selection.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { exitOnSignals, without } from './one-reading.js';
import { loadConfig, prepareForTools } from './setup.js';
import type { TopFlags } from './top.js';

/** In seconds: between two walks, and the longest wait for the first rates. */
const SPAN = 4;
const PATIENCE = 30;

/** Watches the cell for as long as the process runs. It settles once there are rates, and gives the way to read them. */
export async function startWatching(
  flags: Flags,
  { server: only, by }: TopFlags,
  query: URLSearchParams,
): Promise<() => Promise<ActivityView>> {
  const config = narrowed(loadConfig(flags), by);
  prepareForTools();
  exitOnSignals();
  const log = createLog({ ...flags, 'log.level': flags['log.level'] === 'debug' ? 'debug' : 'error' });
  const collection = new Collection(config, { shard: flags.shard, only: only ? [only] : undefined, once: false, log });
  const deadline = now() + PATIENCE;
  await Promise.race([collection.scheduler.swept(), sleep(PATIENCE * 500)]);
  const reports = collection.reports();
  const fault = reports.map(({ cell }) => cell.runs.get('discovery')?.failure).find(Boolean);
  if (fault && reports.every(({ cell }) => fileServers(cell).length === 0)) {
    throw new PassingError(`no file server was found: ${fault.message}`);
  }
  const servers = only ? [serverCalled(reports, only).server] : reports.flatMap(({ cell }) => fileServers(cell));

  await sleep(SPAN * 1000);
  const since = now();
  const lacksClients = (server: Server): boolean =>
    config.collectors.peers.enabled && !clientRates.get(server) && !server.runs.get('peers')?.failure;
  // A rate takes a second listing, which the scheduler allows only after a rest.
  const lacksVolumes = (server: Server): boolean => {
    const { at = 0, failure } = server.runs.get('listvol') ?? {};
    return config.collectors.listvol.enabled && at < since && !failure && !logsReadings.get(server)?.top;
  };
  while (now() < deadline && servers.some((server) => lacksClients(server) || lacksVolumes(server))) {
    for (const server of servers.filter(lacksVolumes)) collection.scheduler.runEarly('listvol', server);
    await sleep(250);
  }
  return () => inSlices(activityView(collection, query));
}

function narrowed(config: Config, by: TopFlags['by']): Config {
  const hasLogs = config.cells.some(({ logs_url }) => logs_url);
  const needed: CollectorName[] = ['discovery', 'rxdebug', 'logs'];
  if (by === undefined || by === 'client') needed.push('peers');
  // The audit logs give only a volume's id.
  if (by === undefined || by === 'volume') needed.push('listvol', ...(hasLogs ? (['vldb'] as const) : []));
  const { peers, logs } = config.collectors;
  return without(
    {
      ...config,
      // Whoever runs this has the configuration, and with it the followers' password.
      cells: config.cells.map((cell) => showingUsers(cell, () => true)),
      collectors: { ...config.collectors, peers: { ...peers, interval: SPAN }, logs: { ...logs, interval: SPAN } },
    },
    ...COLLECTORS.flatMap(({ name }) => (needed.includes(name) ? [] : name)),
  );
}
