import { isDeepStrictEqual } from 'node:util';
import { isAddress } from '../afs/parsers/text.js';
import { databasesIn, isClientFolder, type ListedHost, MOST_HOSTS } from '../afs/runner/cell-files.js';
import type { RegisteredServer } from '../afs/parsers/listaddrs.js';
import { type Service, USERS_NEED } from '../afs/ports.js';
import { type Cell, createServer, type Server } from '../cell/cell.js';
import { machinesOf, type Machine, type HostSources } from '../cell/machines.js';
import type { CellSettings } from '../cell/settings.js';
import { readHost } from '../config/values.js';
import type { SchedulerContext } from './cell-poller.js';
import { databasesInDns } from './cell-in-dns.js';
import { Names } from './names.js';
import { isInShard } from '../cell/shard.js';

const MOST_FORMER_ADDRESSES = 1000;

/** Who the cell's servers are: what the databases and DNS last said. It outlives their outages, and restarts. */
export class Discovery {
  registered: RegisteredServer[] = [];
  vldbHosts: string[] = [];
  databases: string[] = [];
  multihomed: string[][] = [];
  readonly names = new Names();
  /** Until this ends, a server with two addresses looks like two sync sites. */
  #joining?: Promise<void>;
  /** The names in the comments of CellServDB. */
  #listedNames: string[] = [];
  /** Addresses that were registered and no longer are, each with its server's UUID. */
  readonly #former = new Map<string, string | undefined>();

  constructor(
    private readonly cell: Cell,
    private readonly context: Pick<SchedulerContext, 'shard' | 'only' | 'onServers' | 'onHealth'>,
    private readonly settings: () => CellSettings,
  ) {}

  /** Takes what `vos listaddrs` says now. A server that was renumbered or retired is no longer sought where it was. */
  register(registered: RegisteredServer[]): void {
    for (const { uuid, addresses } of this.registered) for (const address of addresses) this.#former.set(address, uuid);
    for (const { addresses } of registered) for (const address of addresses) this.#former.delete(address);
    for (const address of [...this.#former.keys()].slice(0, -MOST_FORMER_ADDRESSES)) this.#former.delete(address);
    // The last reading of the VLDB may still name a server that `vos listaddrs` has just shown to be gone.
    const isGone = (host: string): boolean =>
      this.#former.has(host) && this.registered.some(({ addresses }) => addresses.includes(host));
    this.vldbHosts = this.vldbHosts.filter((host) => !isGone(host));
    this.registered = registered;
  }

  /** The address of the server that had this one, if it has been renumbered. */
  #current(host: string): string {
    const uuid = this.#former.get(host);
    return (uuid === undefined ? undefined : this.registered.find((one) => one.uuid === uuid)?.addresses[0]) ?? host;
  }

  /** Where vos would find them, unless they are configured. The last that were found stand if none is now. */
  async findDatabases(): Promise<void> {
    const { db_servers, folder, name } = this.settings();
    const { cell, hosts } =
      db_servers.length > 0 || folder === undefined ? { cell: name, hosts: [] } : databasesIn(folder, name);
    let found = db_servers;
    if (found.length === 0 && folder !== undefined) {
      found = isClientFolder(folder) ? await this.#byNames(hosts) : hosts.map(({ address }) => address);
    }
    if (found.length === 0) found = await this.#resolvable(await databasesInDns(cell));
    if (found.length > 0) this.databases = [...new Set(found)].slice(0, db_servers.length || MOST_HOSTS);
  }

  /** A host's name counts before its address, which in an old file is often no longer right. */
  async #byNames(hosts: ListedHost[]): Promise<string[]> {
    const names = hosts.map(({ name = '' }) => readHost(name));
    this.#listedNames = names.flatMap((name) => (name === undefined || isAddress(name) ? [] : name));
    await this.names.learn(this.#listedNames, () => undefined);
    return hosts.flatMap(({ address }, at) => {
      const name = names[at] ?? address;
      return isAddress(name) ? name : (this.names.addressesOf.get(name) ?? address);
    });
  }

  /** vos passes over a record whose host has no address. */
  async #resolvable(hosts: string[]): Promise<string[]> {
    await this.names.learn(hosts, () => undefined);
    const resolved = hosts.filter((host) => this.names.addressesOf.has(host));
    return resolved.length > 0 ? resolved : hosts;
  }

  /**
   * Takes the addresses that the database server at `host` gives as its own. Only listed ones count, since many
   * machines have the same private address besides.
   */
  async noteAddresses(host: string, addresses: string[]): Promise<void> {
    if (!addresses.includes(host)) return;
    const own = this.#listed(addresses).sort();
    const others = this.multihomed.filter((known) => !known.includes(host));
    const multihomed = own.length > 1 ? [...others, own] : others;
    if (!isDeepStrictEqual(multihomed.toSorted(), this.multihomed.toSorted())) {
      this.multihomed = multihomed;
      this.#joining = this.update();
    }
    await this.#joining;
  }

  #listed(addresses: string[]): string[] {
    const listed = this.databases.flatMap((host) => this.names.addressesOf.get(host) ?? host);
    return addresses.filter((address) => listed.includes(address));
  }

  /** The addresses that a CellServDB should list. */
  databaseAddresses(): string[] {
    return this.databases.flatMap((host) => (isAddress(host) ? host : (this.names.addressesOf.get(host)?.[0] ?? [])));
  }

  /** Has every name and address looked up again when it is next needed. */
  askDnsAgain(): void {
    const { hosts, others } = this.#hosts();
    this.names.expire(new Set([...hosts, ...others, ...this.#listedNames]));
  }

  #hosts(): { hosts: string[]; others: string[] } {
    const { configured = [], databases, registered, vldbHosts, mentioned, excluded } = this.#sources();
    const hosts = [...configured, ...databases, ...registered.flatMap(({ addresses }) => addresses), ...vldbHosts];
    return { hosts, others: [...mentioned, ...excluded] };
  }

  /** Brings the cell's servers in line with what is known now. */
  async update(): Promise<void> {
    const apply = (): void => this.#apply(machinesOf(this.#sources()));
    const { configured = [], registered, vldbHosts } = this.#sources();
    const { hosts, others } = this.#hosts();
    await this.names.learn(
      hosts.filter((host) => host !== '0.0.0.0'),
      apply,
    );
    // A silence may know the server that was asked for by another of its names.
    const asked = this.context.only?.flatMap((host) => this.names.addressesOf.get(host) ?? []) ?? [];
    await this.names.learn(asked, apply);
    // A host that goes by none of a server's own names may still be an alias in DNS.
    const machines = machinesOf(this.#sources());
    const known = new Set(machines.flatMap(({ aliases }) => aliases));
    const isKnowable = registered.length + vldbHosts.length + configured.length > 0;
    const unknown = isKnowable ? others.filter((host) => !known.has(host) && !isAddress(host)) : [];
    if (unknown.length > 0) await this.names.learn(unknown, apply).then(apply);
    else this.#apply(machines);
  }

  #sources(): HostSources {
    const { servers, exclude_servers, policy, backups } = this.settings();
    const policyHosts = policy?.classes.flatMap(({ sites }) => sites.map(({ host }) => host)) ?? [];
    return {
      configured: servers.length > 0 ? servers.map((host) => this.#current(host)) : undefined,
      excluded: exclude_servers,
      databases: this.databases,
      multihomed: this.multihomed.filter((addresses) => this.#listed(addresses).length > 1),
      registered: this.registered,
      vldbHosts: this.vldbHosts.map((host) => this.#current(host)),
      mentioned: [
        ...new Set([...(this.context.only ?? []), ...policyHosts, ...backups.flatMap(({ server }) => server ?? [])]),
      ],
      nameOf: this.names.nameOf,
      // DNS may lag behind the VLDB.
      addressesOf: new Map(
        [...this.names.addressesOf].map(([name, all]) => [name, all.map((one) => this.#current(one))]),
      ),
    };
  }

  #apply(machines: Machine[]): void {
    const { cell } = this;
    const unclaimed = new Set(cell.servers.values());
    const aliases = new Map<string, Server>();
    const servers = machines.map((machine) => {
      const server = this.#claim(unclaimed, machine);
      for (const alias of machine.aliases) aliases.set(alias, server);
      return server;
    });
    // What was read before a server was renumbered still names it by its old address.
    for (const address of this.#former.keys()) {
      const server = aliases.get(this.#current(address));
      if (server && !aliases.has(address)) aliases.set(address, server);
    }
    const isSame =
      aliases.size === cell.aliases.size &&
      servers.every((server) => cell.servers.get(server.name) === server) &&
      [...aliases].every(([alias, server]) => cell.aliases.get(alias) === server);
    if (!isSame) cell.aliases = aliases;
    servers.sort((a, b) => (a.name < b.name ? -1 : 1));
    cell.servers = new Map(servers.map((server) => [server.name, server]));
    this.context.onServers();
  }

  /** The server that this machine was known as, so that a new name or address loses nothing. */
  #claim(unclaimed: Set<Server>, machine: Machine): Server {
    const { addresses, uuid, holdsDatabases } = machine;
    const server =
      [...unclaimed].find((one) => one.name === machine.name) ??
      [...unclaimed].find((one) => one.addresses.some((address) => addresses.includes(address))) ??
      [...unclaimed].find((one) => uuid !== undefined && one.uuid === uuid) ??
      createServer(machine.name);
    // If DNS names a server while it is down, a new label would end its page and send another.
    const isPaged = addresses.includes(server.name) && USERS_NEED.some((service) => server.up.get(service) === false);
    const name = isPaged ? server.name : machine.name;
    unclaimed.delete(server);
    Object.assign(server, this.cell.savedCounters.get(name));
    this.cell.savedCounters.delete(name);
    const host = addresses.includes(server.host) ? server.host : (addresses[0] ?? name);
    const isRenumbered = server.runs.size > 0 && server.host !== host;
    const isWatched = !machine.excluded && (machine.watchFiles || holdsDatabases);
    Object.assign(server, {
      name,
      addresses,
      uuid,
      holdsDatabases,
      host,
      isWatched,
      services: this.#services(machine),
    });
    if (isRenumbered) this.context.onHealth(server, 'renumbered');
    return server;
  }

  #services(machine: Machine): Set<Service> {
    const services: Service[] = [];
    if (machine.excluded) return new Set();
    const isWanted = this.context.only?.some((host) => machine.aliases.includes(host)) ?? true;
    if (isWanted && isInShard(machine, this.context.shard)) {
      if (machine.watchFiles) services.push('fileserver', 'volserver');
      if (machine.watchFiles || machine.holdsDatabases) services.push('bosserver');
    }
    // Quorum is a matter of all the database servers together.
    if (machine.holdsDatabases && this.context.shard.number === 1) services.push('vlserver', 'ptserver');
    return new Set(services);
  }
}
