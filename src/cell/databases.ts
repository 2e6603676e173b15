import type { Service } from '../afs/ports.js';
import type { DbVersion, UbikStatus } from '../afs/parsers/udebug.js';
import type { Cell, Server, VldbReading } from './cell.js';
import { confirmedDisagreements, listsNothing, lostEntries } from './probe-results.js';

export const DATABASES: readonly Service[] = ['vlserver', 'ptserver'];

export interface Ubik extends UbikStatus {
  /** Its version was older than one that the sync site had given before this server was asked. */
  lagsSyncSite?: boolean;
}

/**
 * Whether the database can be written. Undefined when no server answers, or when those that do follow a sync site that
 * can't be heard from here.
 */
export function hasQuorum(cell: Cell, service: Service): boolean | undefined {
  const heard = statuses(cell, service);
  if (heard.size === 0) return undefined;
  if ([...heard.values()].some((status) => status.hasQuorum && hasMajority(status))) return true;
  const followsUnheard = ({ syncHost, isSyncSite }: UbikStatus): boolean => {
    const site = syncHost === undefined ? undefined : cell.aliases.get(syncHost);
    return !isSyncSite && syncHost !== undefined && !(site && heard.has(site));
  };
  return [...heard.values()].some(followsUnheard) ? undefined : false;
}

/** With exactly half of the servers, the one of lowest address stays sync site, and no write works. */
export function hasMajority({ peers }: UbikStatus): boolean {
  const voters = peers.filter(({ isClone }) => !isClone);
  return 2 * (1 + voters.filter(({ up }) => up).length) > 1 + voters.length;
}

/** The servers that say that they are the sync site. Undefined when no server answers. */
export function syncSites(cell: Cell, service: Service): Server[] | undefined {
  const heard = statuses(cell, service);
  return heard.size === 0 ? undefined : [...heard].flatMap(([server, { isSyncSite }]) => (isSyncSite ? server : []));
}

/** The status of the sync site, if there is exactly one. */
export function syncStatus(cell: Cell, service: Service): Ubik | undefined {
  const [site, rival] = syncSites(cell, service) ?? [];
  return rival ? undefined : site?.ubik.get(service)?.value;
}

/**
 * Whether the server has the sync site's database. Versions read moments apart differ during any write, so a server
 * that the sync site keeps up to date is taken at the sync site's word. Between two sync sites nothing is known.
 */
export function isCurrent(cell: Cell, server: Server, service: Service): boolean | undefined {
  const heard = statuses(cell, service);
  const own = heard.get(server);
  if (!own || (syncSites(cell, service)?.length ?? 0) > 1) return undefined;
  if (own.isSyncSite) return own.hasQuorum;
  if (own.lagsSyncSite) return false;
  const sync = syncStatus(cell, service);
  const peer = sync?.peers.find(({ addresses }) => addresses.some((one) => cell.aliases.get(one) === server));
  if (peer) return peer.current;
  if (!sync && own.syncHost !== undefined && own.syncVersion) return !isOlder(own.version, own.syncVersion);
  // No write reaches it, so its copy is old as soon as another is newer.
  return [...heard.values()].some(({ version }) => isOlder(own.version, version)) ? false : undefined;
}

export function isOlder(version: DbVersion, other: DbVersion): boolean {
  return (version[0] - other[0] || version[1] - other[1]) < 0;
}

/** The last reading of the VLDB, if it is of a copy that was known to be current. Only that may accuse a volume. */
export function currentVldb(cell: Cell): VldbReading | undefined {
  const hasDiverged = (syncSites(cell, 'vlserver')?.length ?? 0) > 1;
  const isDamaged = lostEntries(cell) !== undefined || listsNothing(cell) || confirmedDisagreements(cell).length > 0;
  return hasDiverged || cell.vldb?.isDoubtful || isDamaged ? undefined : cell.vldb;
}

function statuses(cell: Cell, service: Service): Map<Server, Ubik> {
  const heard = new Map<Server, Ubik>();
  for (const server of cell.servers.values()) {
    const reading = server.ubik.get(service);
    if (reading && server.up.get(service) !== false) heard.set(server, reading.value);
  }
  return heard;
}
