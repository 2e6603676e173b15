import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import { type Cell, fileServers, type Server } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';

/** A server's listings, held still while a check reads them. */
export interface Disk {
  server: string;
  listings: ReadonlyMap<string, Listing>;
  /** When its last listing ended, if that reached every partition: one that is not here does not exist. */
  whole?: { startedAt: number; at: number };
}

export interface Disks {
  all: Disk[];
  /** Undefined when the site's server is not watched from here. */
  at(site: Site): Disk | undefined;
  volumeAt(site: Site | undefined, id: number | undefined): KnownVolume | undefined;
}

/** `fresh` leaves out what is only kept from before a listing that failed. */
export function disksOf(cell: Cell, { fresh }: { fresh: boolean }): Disks {
  const byServer = new Map(fileServers(cell).map((server) => [server, diskOf(server, fresh)]));
  const byHost = new Map([...cell.aliases].map(([host, server]) => [host, byServer.get(server)]));
  const at = (site: Site): Disk | undefined => byHost.get(site.host);
  return {
    all: [...byServer.values()],
    at,
    volumeAt: (site, id) =>
      site && id !== undefined ? at(site)?.listings.get(site.partition)?.volumes.find(id) : undefined,
  };
}

function diskOf({ name, listings, listed, up }: Server, fresh: boolean): Disk {
  if (fresh && (!listed || up.get('volserver') === false)) return { server: name, listings: new Map() };
  const kept = [...listings].filter(([, { startedAt }]) => !fresh || startedAt >= (listed?.startedAt ?? 0));
  return { server: name, listings: new Map(kept), whole: listed?.whole ? listed : undefined };
}

export function homeOf({ sites }: VldbEntry): Site | undefined {
  return sites.find(({ kind }) => kind === 'rw');
}
