import * as z from 'zod';
import type { Cell, Server } from '../cell/cell.js';

export const savedHost = z.object({
  name: z.string(),
  uuid: z.string().optional(),
  addresses: z.array(z.string()),
  /** It was registered or held volumes. */
  isMember: z.boolean(),
});

/** A server through time. Its name follows DNS and the configuration, and its addresses can change, too. */
export interface Host extends z.output<typeof savedHost> {
  /** Absent while the cell has no such server. */
  server?: Server;
  /** This process lists it, or did until it left the cell. */
  isWatched: boolean;
  /** When this process first met it, on the steady clock. It is absent for one that was remembered. */
  metAt?: number;
  sites: Map<string, Site>;
}

/** A partition through time. */
export interface Site {
  index: number;
  host: Host;
  partition: string;
  /** How many rows of the ledger are here. */
  rows: number;
  /** Of the last listing that was taken in, by the system clock. */
  listedAt?: number;
  /** A running sum of what volumes grew while they were here. A move adds nothing to it. */
  grownBytes: number;
  /** The size of the replicas that share no blocks with a parent. */
  replicaBytes: number;
}

export function labelOf({ host, partition }: Site): string {
  return `${host.name}:${partition}`;
}

/** The servers and partitions that the ledger refers to, matched to the cell's servers as they are called now. */
export class Sites {
  readonly hosts: Host[] = [];
  readonly all: Site[] = [];
  /** When a server last changed its addresses, on the steady clock. An older VLDB may name it wrongly. */
  renumberedAt = -Infinity;
  readonly #lists: Site[][] = [[]];
  readonly #listIndexes = new Map([['', 0]]);

  at(index: number): Site {
    const site = this.all[index];
    if (!site) throw new RangeError(`no site ${index}`);
    return site;
  }

  on(host: Host, partition: string): Site {
    let site = host.sites.get(partition);
    if (!site) {
      site = { index: this.all.length, host, partition, rows: 0, grownBytes: 0, replicaBytes: 0 };
      host.sites.set(partition, site);
      this.all.push(site);
    }
    return site;
  }

  /** The host of that name, which is added if there is none. */
  named(name: string): Host {
    return this.hosts.find((host) => host.name === name) ?? this.#add(name);
  }

  /** The reverse of `labelOf`. */
  labelled(label: string): Site {
    const colon = label.lastIndexOf(':');
    return this.on(this.named(label.slice(0, colon)), label.slice(colon + 1));
  }

  hostOf(server: Server): Host {
    return this.hosts.find((host) => host.server === server) ?? this.named(server.name);
  }

  /** A number that stands for this set of sites. Volumes share a few thousand such sets. */
  indexOfList(sites: Site[]): number {
    const sorted = [...new Set(sites)].sort((a, b) => a.index - b.index);
    const key = sorted.map(({ index }) => index).join();
    const index = this.#listIndexes.get(key) ?? this.#lists.push(sorted) - 1;
    this.#listIndexes.set(key, index);
    return index;
  }

  listAt(index: number): Site[] {
    return this.#lists[index] ?? [];
  }

  /** Finds each host among the cell's servers. It is true if a name, an address or a server is new. */
  match(cell: Cell, time: number): boolean {
    const servers = [...cell.servers.values()];
    const before = JSON.stringify(this.saved());
    const owner = (host: Host): Server | undefined =>
      servers.find(({ uuid }) => uuid !== undefined && uuid === host.uuid) ??
      [...host.addresses, host.name].map((alias) => cell.aliases.get(alias)).find(Boolean);
    for (const host of this.hosts) {
      host.server = host.server && servers.includes(host.server) ? host.server : owner(host);
    }
    for (const server of servers) {
      if (!this.hosts.some((host) => host.server === server))
        Object.assign(this.#add(server.name), { server, metAt: time });
    }
    for (const host of this.hosts) {
      if (!host.server) continue;
      const { name, uuid = host.uuid, addresses, services } = host.server;
      if (addresses.length > 0 && host.addresses.some((one) => !addresses.includes(one))) this.renumberedAt = time;
      Object.assign(host, { name, uuid, isWatched: services.has('fileserver') });
      if (addresses.length > 0) host.addresses = addresses;
    }
    return JSON.stringify(this.saved()) !== before;
  }

  /** Those that are worth keeping: a server that has left, and that nothing refers to, is forgotten. */
  saved(): z.output<typeof savedHost>[] {
    return this.hosts
      .filter(({ server, isMember, sites }) => server ?? (isMember || [...sites.values()].some(({ rows }) => rows > 0)))
      .map(({ name, uuid, addresses, isMember }) => ({ name, uuid, addresses, isMember }));
  }

  #add(name: string): Host {
    const host: Host = { name, addresses: [], isMember: false, isWatched: true, sites: new Map() };
    this.hosts.push(host);
    return host;
  }
}
