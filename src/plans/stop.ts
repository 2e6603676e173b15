// What it would cost to stop servers, given those that are down already.
import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import type { Service } from '../afs/ports.js';
import { type Cell, type Server, serverName } from '../cell/cell.js';
import { currentVldb, DATABASES, isCurrent, syncSites, syncStatus } from '../cell/databases.js';
import { isInUse } from '../cell/vldb-table.js';
import { nameOf } from '../checks/availability.js';
import { now } from '../clock.js';
import type { Sliced } from '../sliced.js';
import { matcherOf } from '../text/bounded-match.js';
import { counted, formatCount, formatDuration, listed } from '../text/format.js';
import { largeBatchesOf } from './batches.js';
import { serverNamed } from './draft.js';
import type { Ground } from './plan.js';
import { isSound } from './spots.js';

const MOST_NAMED = 1000;
const FRESH_SECONDS = 60;
const DATABASE_WORDS: Partial<Record<Service, { name: string; reads: string; writes: string }>> = {
  vlserver: { name: 'VLDB', reads: 'clients cannot find volumes', writes: 'no volume can be made, moved or released' },
  ptserver: {
    name: 'protection database',
    reads: "file servers cannot learn users' rights",
    writes: 'no user or group can be changed',
  },
};

export interface Cost {
  kind:
    | 'only_site'
    | 'last_replica'
    | 'read_write'
    | 'last_database'
    | 'quorum'
    | 'transactions'
    | 'unknown'
    | 'sync_site'
    | 'one_replica_left'
    | 'already_down'
    | 'old_reading';
  /** Users would lose something, or may. The others are only to be known. */
  isLoss: boolean;
  summary: string;
  service?: Service;
  /** How many volumes, transactions or servers, and the names of the first thousand. */
  count?: number;
  names?: string[];
}

export interface StopPlan {
  action: 'stop';
  cell: string;
  servers: string[];
  isSafe: boolean;
  costs: Cost[];
}

type VolumeCost = 'only_site' | 'last_replica' | 'read_write' | 'one_replica_left';

const VOLUME_SUMMARIES: Record<VolumeCost, (count: number) => string> = {
  only_site: (count) => `${counted(count, 'volume')} with no other site would be out of reach`,
  last_replica: (count) => `${counted(count, 'volume')} would have no replica left that is known to serve`,
  read_write: (count) => `${counted(count, 'replicated volume')} could not be written or released`,
  one_replica_left: (count) => `${counted(count, 'volume')} would be served by one replica alone`,
};

export function* planStop({ cell, settings }: Ground, hosts: readonly string[]): Sliced<StopPlan> {
  const servers = [...new Set(hosts.map((host) => serverNamed(cell, host)))];
  const down = [...cell.servers.values()].filter(
    ({ up, serving }) => serving === false || [...up.values()].includes(false),
  );
  const costs = [
    ...(yield* volumeCosts({ cell, settings }, servers)),
    ...DATABASES.flatMap((service) => databaseCosts(cell, service, servers)),
    ...servers.flatMap((server) => transactionCosts(cell, server)),
  ];
  if (down.length > 0) {
    const names = down.map(({ name }) => name);
    costs.push({
      kind: 'already_down',
      isLoss: false,
      summary: 'Already down, wholly or in part',
      count: names.length,
      names,
    });
  }
  const age = now() - (cell.vldb?.at ?? now());
  if (age > FRESH_SECONDS) {
    const summary = `The VLDB was read ${formatDuration(age)} ago, so a volume that has moved since is not counted`;
    costs.push({ kind: 'old_reading', isLoss: false, summary });
  }
  return {
    action: 'stop',
    cell: cell.name,
    servers: servers.map(({ name }) => name),
    isSafe: !costs.some(({ isLoss }) => isLoss),
    costs: costs.sort((a, b) => Number(b.isLoss) - Number(a.isLoss)),
  };
}

function unknown(summary: string, service?: Service): Cost {
  return { kind: 'unknown', isLoss: true, summary, service };
}

function* volumeCosts({ cell, settings }: Omit<Ground, 'limits'>, servers: Server[]): Sliced<Cost[]> {
  const vldb = currentVldb(cell)?.value;
  if (!vldb) return [unknown('No current VLDB has been read, so it is not known which volumes would be out of reach')];
  const hosts = new Set([...vldb.hosts].filter((host) => servers.some(({ name }) => name === serverName(cell, host))));
  const canaries = matcherOf(settings.canary_volumes);
  const found = new Map<VolumeCost, { count: number; names: string[] }>();
  const add = (kind: VolumeCost, name: string): void => {
    const tally = found.get(kind) ?? { count: 0, names: [] };
    if (tally.count++ < MOST_NAMED) tally.names.push(name);
    found.set(kind, tally);
  };
  for (const batch of largeBatchesOf(vldb)) {
    const entries = batch.filter(({ sites }) => sites.some((site) => hosts.has(site.host)));
    const matches = settings.canary_volumes.length > 0 ? canaries(entries.map(({ name }) => name)) : [];
    // No user misses a canary.
    for (const entry of entries.filter((_, at) => !matches[at]?.length)) {
      const replicas = entry.sites.filter((site) => site.kind === 'ro' && isInUse(site));
      if (entry.sites.some(({ kind, host }) => kind === 'rw' && hosts.has(host)))
        add(replicas.length > 0 ? 'read_write' : 'only_site', entry.name);
      if (!replicas.some(({ host }) => hosts.has(host))) continue;
      // Clients do not fall back on the read/write volume when every replica is gone.
      const left = replicas.filter((site) => !hosts.has(site.host) && serves(cell, entry, site)).length;
      if (left < 2) add(left === 0 ? 'last_replica' : 'one_replica_left', entry.name);
    }
    yield;
  }
  return (Object.keys(VOLUME_SUMMARIES) as VolumeCost[]).flatMap((kind) => {
    const tally = found.get(kind);
    return tally
      ? { kind, isLoss: kind !== 'one_replica_left', summary: VOLUME_SUMMARIES[kind](tally.count), ...tally }
      : [];
  });
}

/** It was seen on-line, on a server that serves, and no probe has failed to read it. */
function serves(cell: Cell, { name, roId = 0 }: VldbEntry, { host, partition }: Site): boolean {
  const server = cell.aliases.get(host);
  const listing = server?.listings.get(partition);
  if (!server || !listing || !isSound(server, partition)) return false;
  const probed = cell.criticalVolumes.get(name)?.sites.find((site) => site.host === host && site.kind === 'ro');
  const volume = listing.volumes.find(roId);
  return volume !== undefined && volume.online && !volume.needsSalvage && probed?.result?.cause === undefined;
}

function databaseCosts(cell: Cell, service: Service, stopped: Server[]): Cost[] {
  const holders = [...cell.servers.values()].filter(({ holdsDatabases }) => holdsDatabases);
  const words = DATABASE_WORDS[service];
  const sync = syncStatus(cell, service);
  const [syncSite] = sync ? (syncSites(cell, service) ?? []) : [];
  const peerOf = (server: Server): NonNullable<typeof sync>['peers'][number] | undefined =>
    sync?.peers.find(({ addresses }) => addresses.some((address) => cell.aliases.get(address) === server));
  if (!words || !stopped.some((server) => holders.includes(server) || peerOf(server))) return [];

  const answering = holders.filter((server) => server.ubik.has(service) && server.up.get(service) !== false);
  const left = answering.filter((server) => !stopped.includes(server) && isCurrent(cell, server, service) === true);
  const cost = (kind: Cost['kind'], summary: string): Cost => ({
    kind,
    isLoss: kind !== 'sync_site',
    summary,
    service,
  });
  if (answering.length === 0)
    return [unknown(`No server of the ${words.name} has been heard, so its quorum is not known`, service)];
  if (answering.every((server) => stopped.includes(server)))
    return [cost('last_database', `No server of the ${words.name} would be left: ${words.reads}`)];
  if (!sync || !syncSite)
    return [unknown(`The ${words.name} has no one sync site now; wait for its election`, service)];

  // The sync site knows of every voter, even of one that the clients' CellServDB lacks.
  const voters = 1 + sync.peers.filter(({ isClone }) => !isClone).length;
  const starting = answering.filter(
    (server) => server !== syncSite && !stopped.includes(server) && server.ubik.get(service)?.value.hasYetToVote,
  );
  const votes = left.filter(
    (server) => server === syncSite || (peerOf(server)?.up && !peerOf(server)?.isClone && !starting.includes(server)),
  ).length;
  if (2 * votes <= voters) {
    const count = `${formatCount(votes)} of ${counted(voters, 'voting server')} up and current`;
    const wait =
      starting.length > 0 ? ` (${listed(starting.map(({ name }) => name))} will vote 75 s after starting)` : '';
    return [cost('quorum', `The ${words.name} would have no quorum, with ${count}${wait}: ${words.writes}`)];
  }
  if (!stopped.includes(syncSite)) return [];
  const pause = `until the others have elected a new one, which takes a few minutes, ${words.writes}`;
  return [cost('sync_site', `${syncSite.name} is the sync site of the ${words.name}: ${pause}`)];
}

function transactionCosts(cell: Cell, server: Server): Cost[] {
  const { name, services, transactions, up, holdsDatabases } = server;
  if (up.get('volserver') === false) return [];
  if (!transactions) {
    const isOnlyDatabase = holdsDatabases && !services.has('volserver') && server.uuid === undefined;
    return isOnlyDatabase ? [] : [unknown(`The transactions of ${name} have not been read, so work may be under way`)];
  }
  const names = transactions.value.map(
    ({ volumeId, procedure }) =>
      `${procedure} of ${volumeId === undefined ? 'a new volume' : nameOf(cell, server, volumeId).name}`,
  );
  const summary = `${counted(names.length, 'transaction')} under way on ${name} would be broken off`;
  return names.length > 0 ? [{ kind: 'transactions', isLoss: true, summary, count: names.length, names }] : [];
}
