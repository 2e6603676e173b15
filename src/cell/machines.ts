import { isAddress } from '../afs/parsers/text.js';
import type { RegisteredServer } from '../afs/parsers/listaddrs.js';

/** Everything that names a server. Hosts are names or addresses. */
export interface HostSources {
  /** Absent when file servers are discovered. */
  configured?: string[];
  excluded: string[];
  databases: string[];
  /** Each is the addresses of one database server that is listed under several. */
  multihomed?: string[][];
  registered: RegisteredServer[];
  vldbHosts: string[];
  /** Other names to recognise, such as a policy's. */
  mentioned: string[];
  /** What DNS has said so far. */
  nameOf: ReadonlyMap<string, string>;
  addressesOf: ReadonlyMap<string, string[]>;
}

export interface Machine {
  name: string;
  addresses: string[];
  uuid?: string;
  aliases: string[];
  watchFiles: boolean;
  holdsDatabases: boolean;
  excluded: boolean;
}

interface Group {
  hosts: Set<string>;
  /** Each host's name in DNS, or else the host itself. */
  names: Set<string>;
  uuid?: string;
}

/** One machine for each server, however many addresses and names it has. */
export function machinesOf(sources: HostSources): Machine[] {
  const { configured, databases, excluded, registered, vldbHosts } = sources;
  const groups = groupHosts(sources);
  const aliases = aliasesOf(groups, sources);
  const fileHosts = new Set(configured ?? [...registered.flatMap(({ addresses }) => addresses), ...vldbHosts]);
  const taken = new Set<string>();
  return groups.map((group) => {
    const known = aliases.get(group) ?? [];
    const isAmong = (hosts: string[]): boolean => hosts.some((host) => known.includes(host));
    const addresses = [...group.hosts].filter((host) => isAddress(host));
    const names = [
      ...(configured ?? []).filter((host) => group.hosts.has(host)),
      ...databases.filter((host) => group.hosts.has(host) && !isAddress(host)),
      ...addresses.toSorted().flatMap((address) => sources.nameOf.get(address) ?? []),
      ...[...group.hosts].sort(),
    ];
    const name = names.find((one) => !taken.has(one)) ?? '';
    taken.add(name);
    return {
      name,
      addresses,
      uuid: group.uuid,
      aliases: known,
      watchFiles: known.some((alias) => fileHosts.has(alias)),
      holdsDatabases: isAmong(databases),
      excluded: isAmong(excluded),
    };
  });
}

function groupHosts(sources: HostSources): Group[] {
  const groups: Group[] = [];
  const nameOf = (host: string): string => sources.nameOf.get(host) ?? host;
  const add = (group: Group, hosts: Iterable<string>): void => {
    for (const host of hosts) {
      group.hosts.add(host);
      group.names.add(nameOf(host));
    }
  };
  const join = (all: string[], uuid?: string): void => {
    const hosts = all.filter((host) => host !== '0.0.0.0');
    if (hosts.length === 0) return;
    const names = hosts.map(nameOf);
    // A shared name joins only an unregistered host: two registered servers may have the same reverse name.
    const [group = { hosts: new Set<string>(), names: new Set<string>(), uuid }, ...others] = groups.filter(
      (one) =>
        hosts.some((host) => one.hosts.has(host)) || (uuid === undefined && names.some((name) => one.names.has(name))),
    );
    if (!groups.includes(group)) groups.push(group);
    add(group, hosts);
    for (const other of others.filter((one) => hosts.some((host) => one.hosts.has(host)))) {
      add(group, other.hosts);
      groups.splice(groups.indexOf(other), 1);
    }
  };
  for (const { addresses, uuid } of sources.registered) join(addresses, uuid);
  for (const addresses of sources.multihomed ?? []) join(addresses);
  for (const host of [...sources.vldbHosts, ...(sources.configured ?? []), ...sources.databases]) {
    join([host, ...(sources.addressesOf.get(host) ?? [])]);
  }
  return groups;
}

function aliasesOf(groups: Group[], sources: HostSources): Map<Group, string[]> {
  const owners = new Map<string, Group | 'ambiguous'>();
  const claim = (claims: [string, Group][]): void => {
    const settled = new Set(owners.keys());
    for (const [alias, group] of claims.filter(([one]) => !settled.has(one))) {
      owners.set(alias, (owners.get(alias) ?? group) === group ? group : 'ambiguous');
    }
  };
  const each = (aliases: (host: string) => string[]): [string, Group][] =>
    groups.flatMap((group) => [...group.hosts].flatMap(aliases).map((alias): [string, Group] => [alias, group]));
  const namesOf = (host: string): string[] =>
    [sources.nameOf.get(host) ?? host, host].filter((name) => !isAddress(name));
  const others = [...sources.mentioned, ...sources.excluded];
  const othersAt = indexBy(others, (other) => sources.addressesOf.get(other) ?? []);
  const othersCalled = indexBy(others, (other) => [shortName(other)]);

  // In order of trust: a weaker claim never takes an alias from a stronger one.
  claim(each((host) => [host]));
  claim(each(namesOf));
  claim(each((host) => namesOf(host).map(shortName)));
  claim(each((host) => othersAt.get(host) ?? []));
  claim(each((host) => namesOf(host).flatMap((name) => othersCalled.get(name) ?? [])));

  const aliases = new Map(groups.map((group): [Group, string[]] => [group, []]));
  for (const [alias, owner] of owners) if (owner !== 'ambiguous') aliases.get(owner)?.push(alias);
  return aliases;
}

function indexBy(hosts: string[], keysOf: (host: string) => string[]): Map<string, string[]> {
  const index = new Map<string, string[]>();
  for (const host of hosts) for (const key of keysOf(host)) index.set(key, [...(index.get(key) ?? []), host]);
  return index;
}

function shortName(name: string): string {
  return name.split('.', 1)[0] ?? name;
}
