/** How a cell's servers are set up, side by side, and which of the differences hurt users. */
import { basename } from 'node:path';
import type { CellHosts } from '../afs/parsers/bos-settings.js';
import { isAddress } from '../afs/parsers/text.js';
import { accessReadings } from '../cell/access.js';
import { type Cell, type Server, watchedServers } from '../cell/cell.js';
import { syncSites } from '../cell/databases.js';

/** The programs whose flags are worth comparing. The demand-attach ones count as the same. */
const PROGRAM = /^(?:da)?(fileserver|volserver|salvageserver|salvager|vlserver|ptserver|buserver)$/;

/** The alerts are judged every few seconds, and the lists are read every few minutes. */
const resolved = new WeakMap<string[], { aliases: Cell['aliases']; names: string[] }>();

export interface Misconfiguration {
  server: Server;
  setting: 'cell_name' | 'database_servers';
  has: string[];
  expected: string[];
}

/** What is known of a server's set-up, by the words that a page shows. */
export function setupOf(cell: Cell, server: Server): Map<string, string> {
  const { cellHosts, restartTimes, restricted, userList } = accessReadings.get(server) ?? {};
  const programs = (server.instances?.value ?? [])
    .flatMap(({ commands = [] }) => commands)
    .flatMap((line): [string, string][] => {
      const words = line.trim().split(/\s+/);
      // A site may start the program through another, such as env or numactl.
      const start = words.findIndex((word) => PROGRAM.test(basename(word)));
      const [program, flags] = [PROGRAM.exec(basename(words[start] ?? ''))?.[1], words.slice(start + 1)];
      return program === undefined ? [] : [[`Flags of the ${program}`, inOrder(flags) || 'none']];
    });
  const settings: [string, string | undefined][] = [
    ['Cell', cellHosts?.cell],
    ['Database servers', cellHosts && (databasesIn(cell, cellHosts).join(', ') || 'none')],
    ['Version', server.version?.value || undefined],
    ['General restart', restartTimes?.general],
    ['Restart for new binaries', restartTimes?.newBinaries],
    ['Restricted mode', restricted === undefined ? undefined : restricted ? 'on' : 'off'],
    ['Names in the UserList', userList && String(userList.length)],
    ...programs,
  ];
  return new Map(settings.filter((pair): pair is [string, string] => pair[1] !== undefined));
}

/**
 * A difference counts if each server's last two readings both show it. While a change is made on one server after
 * another, the older readings agree with each other, and soon the newer ones do.
 */
export function misconfigurations(cell: Cell): Misconfiguration[] {
  const earlier = misconfiguredBy(cell, 'earlierCellHosts');
  return misconfiguredBy(cell, 'cellHosts').filter(({ server, setting }) =>
    earlier.some((one) => one.server === server && one.setting === setting),
  );
}

/** The value that most have. Of several, it is the one that comes first. */
function commonest(values: string[]): string | undefined {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort(([, a], [, b]) => b - a)[0]?.[0];
}

function misconfiguredBy(cell: Cell, reading: 'cellHosts' | 'earlierCellHosts'): Misconfiguration[] {
  const read = watchedServers(cell).flatMap((server) => {
    const told = accessReadings.get(server)?.[reading];
    return told ? { server, name: told.cell.toLowerCase(), list: databasesIn(cell, told).join(' ') } : [];
  });
  const lists = read.map(({ list }) => list);
  const atWork = databasesAtWork(cell);
  const list = atWork !== undefined && lists.includes(atWork) ? atWork : (commonest(lists) ?? '');
  // The exporter may know the cell by an alias, so its own name counts only if some server has it.
  const names = read.map(({ name }) => name);
  const name = names.includes(cell.name) ? cell.name : (commonest(names) ?? '');
  return read.flatMap(({ server, ...own }): Misconfiguration[] => {
    if (own.name !== name) return [{ server, setting: 'cell_name', has: [own.name], expected: [name] }];
    if (own.list === list) return [];
    return [
      { server, setting: 'database_servers', has: own.list.split(' ').filter(Boolean), expected: list.split(' ') },
    ];
  });
}

/** The servers that the sync site works with, in the form of a server's list. */
function databasesAtWork(cell: Cell): string | undefined {
  const [site] = syncSites(cell, 'vlserver') ?? [];
  const peers = site?.ubik.get('vlserver')?.value.peers.map(({ addresses: [address = ''] }) => address);
  return site && peers && databasesIn(cell, { hosts: [site.name, ...peers] }).join(' ');
}

/** Each machine once, by the exporter's name for it, however the server spells it. */
function databasesIn({ aliases }: Cell, { hosts }: Pick<CellHosts, 'hosts'>): string[] {
  const known = resolved.get(hosts);
  if (known?.aliases === aliases) return known.names;
  const names = hosts.map((written) => {
    const [host = ''] = written
      .replace(/[[\]]/g, '')
      .trim()
      .toLowerCase()
      .split(/\.?(?:\s|$)/);
    const short = isAddress(host) ? host : (host.split('.', 1)[0] ?? host);
    return (aliases.get(host) ?? aliases.get(short))?.name ?? (host || 'unnamed');
  });
  const distinct = [...new Set(names)].sort();
  resolved.set(hosts, { aliases, names: distinct });
  return distinct;
}

/** The order of flags makes no difference to a server. */
function inOrder(words: string[]): string {
  return words
    .join(' ')
    .split(/ (?=-[a-zA-Z])/)
    .sort()
    .join(' ');
}
