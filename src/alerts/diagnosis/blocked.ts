import { PORTS, type Service } from '../../afs/ports.js';
import type { Client } from '../../afs/parsers/rxdebug.js';
import { type Cell, fileServers, type Server } from '../../cell/cell.js';
import type { KnownVolume } from '../../cell/volume-table.js';
import { worstFew } from '../../checks/finding.js';
import { now } from '../../clock.js';
import { counted, formatCount, formatDuration } from '../../text/format.js';
import { formatRate } from '../../text/rates.js';
import { onClients } from './clients.js';
import type { Diagnoser } from './case.js';
import { logLine, onProbes, onUsersCalls } from './outages.js';
import { busyness, topVolumesOf } from '../../checks/top-volumes.js';

const SHOWN = 5;
const COMPARED = 50;

export const diagnoseBlocked: Diagnoser = ({ labels, report, server }) => {
  if (!server) return {};
  const { cell } = report;
  const service = labels.service as Service;
  const clients = server.rx.get(service)?.value.clients ?? [];
  const facts = clients.length > 0 ? [`Clients with most calls: ${named(clients)}.`] : [];
  const commands = [`rxdebug ${server.host} ${PORTS[service]}`];
  if (service === 'volserver') {
    const open = server.transactions?.value.length;
    return { facts: open === undefined ? facts : [...facts, `${counted(open, 'transaction')} open.`], commands };
  }

  const busiest = busiestOn(server);
  facts.push(...onClients(cell, server), onBusiest(server, busiest));
  facts.push(...together(cell, server, busiest), ...onUsersCalls(server), ...onProbes(server));
  commands.push(logLine(report, server, service));
  const silent = [...cell.servers.values()].filter(({ up }) => up.get('ptserver') === false).map(({ name }) => name);
  if (silent.length > 0)
    facts.push(
      `The ptserver on ${silent.join(', ')} does not answer, and each new client holds a thread until it does.`,
    );
  return { facts, commands };
};

export const diagnoseHotVolume: Diagnoser = ({ labels, report, server }) => {
  const listing = server?.listings.get(labels.partition ?? '');
  const volume = listing?.volumes.named(labels.volume ?? '');
  if (!server || !listing || !volume) return {};
  const rate =
    volume.accessRate === undefined
      ? 'Its current rate of accesses is not known until its server has been listed twice.'
      : volume.accessRate === 0
        ? 'It is no longer busy: it had no access between the last two listings. The alert ends at midnight on its server.'
        : `As listed ${formatDuration(now() - listing.at)} ago, it had ${formatRate(volume.accessRate)} accesses a second.`;
  return { facts: [rate, ...onClients(report.cell, server, volume.id)] };
};

/** Who and what keeps the file server busy. */
export const diagnoseLoad: Diagnoser = ({ report, server }) => {
  if (!server) return {};
  const busiest = busiestOn(server).filter(({ accessRate = 0 }) => accessRate > 0);
  return { facts: [...onClients(report.cell, server), ...(busiest.length > 0 ? [onBusiest(server, busiest)] : [])] };
};

function named(clients: Client[]): string {
  return clients.map(({ address, calls }) => `${address} (${counted(calls, 'call')})`).join(', ');
}

function onBusiest({ listings }: Server, busiest: KnownVolume[]): string {
  if (listings.size === 0) return 'Its volumes have not been listed.';
  const age = formatDuration(now() - Math.min(...[...listings.values()].map(({ at }) => at)));
  if (busiest.length === 0) return `As listed ${age} ago, none of its volumes had been accessed today.`;
  const shown = busiest.slice(0, SHOWN).map((volume) => `${volume.name} (${load(volume)})`);
  return `Busiest volumes, as listed ${age} ago: ${shown.join(', ')}.`;
}

function together(cell: Cell, server: Server, busiest: KnownVolume[]): string[] {
  const others = fileServers(cell).filter((other) => other !== server && other.rx.get('fileserver')?.value.blocked);
  if (others.length === 0) return [];
  const isOn = ({ listings }: Server, id: number): boolean =>
    [...listings.values()].some(({ volumes }) => volumes.has(id));
  const shared = busiest
    .filter(({ kind }) => kind === 'ro')
    .map((volume) => ({ volume, on: 1 + others.filter((other) => isOn(other, volume.id)).length }))
    .filter(({ on }) => on > 1)
    .sort((a, b) => b.on - a.on)
    .slice(0, SHOWN)
    .map(({ volume, on }) => `${volume.name} (on ${on} of them, ${load(volume)} here)`);
  const names = others.slice(0, 2 * SHOWN).map(({ name }) => name);
  const facts = [`Blocked at the same time: ${names.join(', ')}${others.length > names.length ? ' and more' : ''}.`];
  if (shared.length > 0) return [...facts, `Busy replicated volumes that they share: ${shared.join(', ')}.`];
  const areListed = [server, ...others].every(({ listed }) => listed?.whole);
  return areListed ? [...facts, 'They share no busy replicated volume.'] : facts;
}

function busiestOn({ listings }: Server): KnownVolume[] {
  return worstFew(
    [...listings.values()].flatMap((listing) => topVolumesOf(listing).busiest),
    COMPARED,
    busyness,
  );
}

function load({ accessRate = 0, accessesToday = 0 }: KnownVolume): string {
  return accessRate > 0
    ? `${formatRate(accessRate)} accesses a second`
    : `${formatCount(accessesToday)} accesses today`;
}
