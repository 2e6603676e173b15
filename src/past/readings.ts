import type { Site as VldbSite } from '../afs/parsers/listvldb.js';
import type { Cell, VldbReading } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import type { Listing } from '../cell/listing.js';
import { type Disk, disksOf } from '../checks/disks.js';
import type { Host, Site, Sites } from './sites.js';

/** Where a VLDB entry has its volumes. `replicas` is an index of `Sites.listAt`. */
export interface Placement {
  home?: Site;
  replicas: number;
}

/** The readings that can be trusted now, held still for one comparison. What failed or is in doubt is absent. */
export class Readings {
  readonly vldb?: VldbReading;
  /** The list of registered servers has been read by this process. */
  readonly knowsServers: boolean;
  readonly #disks: Map<string, Disk>;
  readonly #aliases: Cell['aliases'];
  readonly #placements = new Map<VldbSite[], Placement>();

  constructor(
    cell: Cell,
    private readonly sites: Sites,
    isOneReading: boolean,
  ) {
    this.#disks = new Map(disksOf(cell, { fresh: true }).all.map((disk) => [disk.server, disk]));
    this.#aliases = cell.aliases;
    const vldb = currentVldb(cell);
    const discovery = cell.runs.get('discovery');
    this.knowsServers = discovery?.lastSuccess !== undefined;
    // An address that nobody has registered may be the new one of a known server, until the registrations are read again.
    const isStranger = ({ uuid, metAt = -Infinity, addresses }: Host): boolean =>
      uuid === undefined && metAt >= (discovery?.at ?? Infinity) && addresses.some((one) => vldb?.value.hosts.has(one));
    const hasStranger = ledgerHasMembers(sites) && sites.hosts.some(isStranger);
    if (vldb && (isOneReading || (vldb.startedAt > sites.renumberedAt && !hasStranger))) this.vldb = vldb;
  }

  diskOf({ server }: Host): Disk | undefined {
    return server && this.#disks.get(server.name);
  }

  listingAt({ host, partition }: Site): Listing | undefined {
    return this.diskOf(host)?.listings.get(partition);
  }

  /** Every partition that has been listed. */
  listings(): [Site, Listing][] {
    // Two hosts may have proved to be one server.
    const hosts = this.sites.hosts.filter((host) => host.server && this.sites.hostOf(host.server) === host);
    return hosts.flatMap((host) =>
      [...(this.diskOf(host)?.listings ?? [])].map(([partition, listing]): [Site, Listing] => [
        this.sites.on(host, partition),
        listing,
      ]),
    );
  }

  /** Whether the volume is known not to be there. */
  lacks(site: Site, id: number): boolean {
    const listing = this.listingAt(site);
    if (listing) return !listing.volumes.has(id) && !listing.unlisted.has(id);
    return this.diskOf(site.host)?.whole !== undefined;
  }

  /** Its volumes can be told of only as they were last known. A disk that is not mounted shows as an empty partition. */
  isUnread(site: Site): boolean {
    const listing = this.listingAt(site);
    return !listing || (site.rows > 1 && listing.volumes.size + listing.unlisted.size === 0);
  }

  /** The VLDB has no volume there, as on a server that was emptied and turned off but is still registered. */
  isVacant({ server }: Host): boolean {
    return this.vldb !== undefined && ![...this.vldb.value.hosts].some((one) => this.#aliases.get(one) === server);
  }

  placementOf(listed: VldbSite[]): Placement {
    let placement = this.#placements.get(listed);
    if (!placement) {
      const ofKind = (wanted: VldbSite['kind']): Site[] =>
        listed.filter(({ kind }) => kind === wanted).map((site) => this.#siteOf(site));
      placement = { home: ofKind('rw')[0], replicas: this.sites.indexOfList(ofKind('ro')) };
      this.#placements.set(listed, placement);
    }
    return placement;
  }

  #siteOf({ host: address, partition }: VldbSite): Site {
    const server = this.#aliases.get(address);
    const host = server ? this.sites.hostOf(server) : this.sites.named(address);
    if (!host.server) host.isWatched = false;
    return this.sites.on(host, partition);
  }
}

function ledgerHasMembers({ hosts }: Sites): boolean {
  return hosts.some(({ isMember }) => isMember);
}
