import { clientRates } from '../../cell/clients.js';
import { logsReadings } from '../../cell/logs.js';
import {
  busiestClients,
  busiestFlows,
  busiestUsers,
  busiestVolumes,
  type ClientActivity,
  clientLoad,
  type Flow,
  type UserActivity,
  type VolumeActivity,
  volumeLoad,
} from '../../checks/activity.js';
import { rankVolumes } from '../../checks/top-volumes.js';
import type { CellReport } from '../../metrics/report.js';
import type { Sliced } from '../../sliced.js';
import { chosenCells, serverCalled, type ServerIn, serversOf } from './selection.js';
import { steadyTime } from './time.js';

const MOST_LISTED = 25;

/** Where the load is, the busiest server first. */
export type Placed<T> = T & { cell: string; servers: string[] };

/** Each list has the busiest first, and is absent if it is not known. */
export interface Activity {
  clients?: Placed<ClientActivity>[];
  volumes?: Placed<VolumeActivity>[];
  users?: Placed<UserActivity>[];
  flows?: Placed<Flow>[];
  /** When the oldest of the rates of clients ended, and the oldest listing that the rates of volumes come from. */
  clientsReadAt?: string;
  volumesListedAt?: string;
  /** The file servers whose clients are not known, and those whose peers are read only in parts. */
  unknownOn: string[];
  incompleteOn: string[];
  /** There are users' names, which this exporter may not show. */
  hidesUsers?: true;
}

export interface ActivityView extends Activity {
  server?: string;
}

export function* activityView(source: { reports(): CellReport[] }, query: URLSearchParams): Sliced<ActivityView> {
  const reports = chosenCells(source, query);
  const name = query.get('server')?.trim();
  const chosen = name ? serverCalled(reports, name) : undefined;
  return { server: chosen?.server.name, ...(yield* activityOf(chosen ? [chosen] : serversOf(reports), MOST_LISTED)) };
}

export function* activityOf(all: ServerIn[], most: number): Sliced<Activity> {
  const servers = all.filter(({ server }) => server.services.has('fileserver'));
  const listed = servers.filter(({ server }) => !logsReadings.get(server)?.top);
  const listings = listed.flatMap(({ server }) => [...server.listings.values()]);
  for (const listing of listings) yield* rankVolumes(listing);

  function* summed<T extends object>(
    read: (found: ServerIn) => T[] | undefined,
    keyOf: (item: T) => unknown,
    load: (item: T) => number,
  ): Sliced<Placed<T>[] | undefined> {
    const items: Placed<T>[][] = [];
    for (const found of servers) {
      const own = read(found)?.slice(0, 2 * MOST_LISTED);
      if (own) items.push(own.map((item) => ({ ...item, cell: found.report.cell.name, servers: [found.server.name] })));
      yield;
    }
    if (items.length === 0) return undefined;
    const sums = new Map<string, Placed<T>>();
    for (const item of items.flat().sort((a, b) => load(b) - load(a))) {
      const key = `${item.cell} ${String(keyOf(item))}`;
      sums.set(key, added(sums.get(key), item));
    }
    return [...sums.values()].sort((a, b) => load(b) - load(a)).slice(0, most);
  }

  const calls = ({ callsPerSecond }: { callsPerSecond: number }): number => callsPerSecond;
  const names = (isAmong: (found: ServerIn) => boolean): string[] =>
    servers.filter(isAmong).map(({ server }) => server.name);
  return {
    clients: yield* summed(
      ({ server }) => busiestClients(server),
      ({ address }) => address,
      clientLoad,
    ),
    volumes: yield* summed(
      ({ report, server }) => busiestVolumes(report.cell, server),
      ({ id }) => id,
      volumeLoad,
    ),
    users: yield* summed(
      ({ server }) => busiestUsers(server),
      ({ name }) => name,
      calls,
    ),
    flows: yield* summed(
      ({ report, server }) => busiestFlows(report.cell, server),
      ({ address, id, user }) => [address, id, user],
      calls,
    ),
    clientsReadAt: oldest(servers.flatMap(({ server }) => clientRates.reading(server) ?? [])),
    volumesListedAt: oldest(listings),
    unknownOn: names(({ server }) => !clientRates.get(server) && !logsReadings.get(server)?.top),
    incompleteOn: names(({ server }) => clientRates.get(server)?.isWhole === false),
    hidesUsers: servers.some(({ server }) => logsReadings.get(server)?.hidesUsers) || undefined,
  };
}

/** Adds the rates, and keeps them to a few digits. */
function added<T extends object>(sum: Placed<T> | undefined, item: Placed<T>): Placed<T> {
  const before: Record<string, unknown> = { ...sum };
  const rates = Object.entries(item)
    .filter(([key]) => key.endsWith('PerSecond'))
    .map(([key, rate]): [string, number] => [key, Number((Number(before[key] ?? 0) + Number(rate)).toPrecision(4))]);
  return { ...item, ...sum, ...Object.fromEntries(rates), servers: [...(sum?.servers ?? []), ...item.servers] };
}

function oldest(readings: { at: number }[]): string | undefined {
  return readings.length === 0
    ? undefined
    : steadyTime(readings.reduce((least, { at }) => Math.min(least, at), Infinity));
}
