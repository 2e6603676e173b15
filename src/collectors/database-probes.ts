import { PORTS, type Service } from '../afs/ports.js';
import type { CallResult } from '../afs/rx/connection.js';
import { databaseErrorOf, DatabaseService, isNoEntry } from '../afs/rx/database-services.js';
import { ping } from '../afs/rx/ping.js';
import { type Cell, type Server } from '../cell/cell.js';
import { DATABASES, isCurrent } from '../cell/databases.js';
import { type DatabaseProbe, databaseProbes, witnessesOnDisk } from '../cell/probe-results.js';
import { type ProbeResult, PROBES_JUDGED } from '../cell/server-health.js';
import { now } from '../clock.js';
import { detach } from '../text/detach.js';
import type { Poller } from './poller.js';
import { compareWithListing } from './vldb-lookups.js';

/** In seconds. The call before it has already had its whole timeout. */
const PING_TIMEOUT = 1.5;

interface Route {
  service: DatabaseService;
  hasAnswered: boolean;
  hasServed?: boolean;
  lookups: ProbeResult[];
}

/** Kept by poller, so that they go with their cell. */
const routes = new WeakMap<Poller, Map<string, Route>>();

/** Looks something up at each database server, as a client would. Every shard does, since its servers depend on them. */
export async function probeDatabases(poller: Poller): Promise<void> {
  const servers = [...poller.cell.servers.values()].filter(
    ({ holdsDatabases, isWatched, addresses }) => holdsDatabases && isWatched && addresses.length > 0,
  );
  const before = routes.get(poller) ?? new Map<string, Route>();
  const current = new Map<string, Route>();
  routes.set(poller, current);
  const probing = servers.map(async (server) => {
    const results = DATABASES.map(async (service) => {
      const key = `${server.host} ${service}`;
      const route = before.get(key) ?? {
        service: new DatabaseService(poller.context.rx, server.host, service),
        hasAnswered: false,
        lookups: [],
      };
      current.set(key, route);
      const result = await probe(poller, server, service, route);
      return [service, result && { ...result, lookups: route.lookups }] as const;
    });
    databaseProbes.set(server, Object.fromEntries(await Promise.all(results)));
  });
  for (const [key, { service }] of before) if (!current.has(key)) service.close();
  for (const server of poller.cell.servers.values()) if (!servers.includes(server)) databaseProbes.forget(server);
  await Promise.all(probing);

  // A copy that lags may rightly differ from the one that was listed.
  const sound = servers.find((server) => {
    const probe = databaseProbes.get(server)?.vlserver;
    return probe && probe.error === undefined && isCurrent(poller.cell, server, 'vlserver') !== false;
  });
  const route = sound && current.get(`${sound.host} vlserver`);
  if (route && poller.context.shard.number === 1) await compareWithListing(poller, route.service);
}

/** Undefined where the exporter's own packets do not reach the service. */
async function probe(
  poller: Poller,
  server: Server,
  service: Service,
  route: Route,
): Promise<DatabaseProbe | undefined> {
  const { rx, config } = poller.context;
  const { timeout } = config().collectors.probe;
  const silent = { error: databaseErrorOf(undefined), isSilent: true };
  if (server.up.get(service) === false) return silent;
  const answersPing = async (): Promise<boolean> => {
    const limits = { timeout: Math.min(timeout, PING_TIMEOUT), headStart: 0 };
    return (await ping(rx, { addresses: [server.host], port: PORTS[service] }, limits)) !== undefined;
  };
  if (!route.hasAnswered && !(await answersPing())) return undefined;
  route.hasAnswered = true;

  const witnesses = witnessesOf(poller.cell);
  const startedAt = now();
  let result: CallResult;
  if (service === 'ptserver') result = await route.service.lookUpAnonymous(timeout);
  for (const name of service === 'vlserver' ? witnesses.names : []) {
    result = await route.service.lookUpVolume(name, timeout);
    if (!isNoEntry(result)) break;
  }
  if (result === undefined && !(await answersPing())) {
    // The first shard also asks through the tools, so it knows if the server is up and only our own route has failed.
    if (server.up.has(service)) route.hasAnswered = false;
    return server.up.get(service) === true ? undefined : silent;
  }
  route.hasServed ||= result === 0;
  if (result === 0) route.lookups = [...route.lookups, { seconds: now() - startedAt }].slice(-PROBES_JUDGED);
  if (!isNoEntry(result) || witnesses.listedAt === undefined)
    return { error: databaseErrorOf(result, route.hasServed) };
  const since = databaseProbes.get(server)?.vlserver?.unknown?.since ?? now();
  const isEstablished = poller.cell.criticalVolumes.size > 0 || poller.context.once || witnesses.listedAt > since;
  return { unknown: { names: witnesses.names, since, isEstablished } };
}

/**
 * Volumes that a sound VLDB knows, the likeliest first. `listedAt` is when the oldest of those on the disks was listed,
 * and is absent if the disks have too few to go by.
 */
function witnessesOf(cell: Cell): { names: string[]; listedAt?: number } {
  const table = cell.vldb?.value;
  const inVldb = table?.size ? [0, table.size - 1].map((row) => detach(table.at(row).name)) : [];
  const onDisk = witnessesOnDisk(cell);
  const critical = [...cell.criticalVolumes.keys()].slice(0, 2);
  const names = [...new Set([...critical, ...inVldb, ...onDisk.map(({ name }) => name)])];
  return {
    names: names.length > 0 ? names : ['root.cell'],
    listedAt: onDisk.length === 0 ? undefined : Math.min(...onDisk.map(({ listedAt }) => listedAt)),
  };
}
