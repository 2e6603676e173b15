import * as z from 'zod';
import { fileServers } from '../cell/cell.js';
import { refusedBeforeRestart, refusedToRemember } from '../cell/probe-results.js';
import { recallSightings, savedSightings, saveSightings } from '../cell/sightings.js';
import type { CheckRunner } from '../checks/check-runner.js';
import { fromWall, toWall } from '../clock.js';
import type { CellPoller } from '../scheduler/cell-poller.js';
import { readHost } from '../config/values.js';
import type { PartitionSeries, VolumeSeries } from '../metrics/report.js';
import type { Sliced } from '../sliced.js';

/** Enough for every volume that has series by default. The counters of others start again from today's count. */
const MOST_COUNTERS = 25_000;

const isHost = (text: string): boolean => readHost(text) !== undefined;
const host = z.string().refine(isHost);

const byDirection = z.object({ fetch: z.number(), store: z.number() });
const counters = z.object({
  ownAccesses: z.array(z.tuple([z.number(), z.object({ pending: z.number(), listed: z.number(), users: z.number() })])),
  transferred: z.object({ startedAt: z.number(), counted: byDirection, totals: byDirection }).optional(),
});

const cellMemory = z.object({
  registered: z.array(z.object({ uuid: z.string().optional(), addresses: z.array(host) })),
  vldbHosts: z.array(host),
  databases: z.array(host),
  multihomed: z.array(z.array(host)).default([]),
  nameOf: z.array(z.tuple([host, host])),
  addressesOf: z.array(z.tuple([host, z.array(host)])),
  locks: z.array(z.tuple([z.string(), z.object({ operation: z.string(), since: z.number() })])),
  unreleased: z.array(z.tuple([z.string(), z.object({ since: z.number(), replicaUpdated: z.number() })])),
  /** A finding's key, and its server. */
  confirmed: z.array(z.tuple([z.string(), z.string().nullable()])),
  /** `volumes` are id, today and total. */
  accesses: z.array(
    z.object({
      site: z.string(),
      at: z.number().optional(),
      today: z.number(),
      total: z.number(),
      volumes: z.array(z.tuple([z.number(), z.number(), z.number()])),
    }),
  ),
  /** The critical volumes that the VLDB has had. */
  criticalVolumes: z.array(z.string()).default([]),
  /** The crashes and administrators that have been seen. */
  sightings: savedSightings.default([]),
  /** The checks that were failing. */
  failingChecks: z.array(z.string()).default([]),
  /** By server, the volumes that it refused. */
  refused: z.array(z.tuple([z.string(), z.array(z.object({ id: z.uint32(), partition: z.string() }))])).default([]),
  /** By server. */
  counters: z.array(z.tuple([z.string(), counters])).default([]),
});

/** By cell name. */
export const CELL_MEMORY = { format: 1, schema: z.record(z.string(), cellMemory) };

export type CellMemory = z.output<typeof cellMemory>;

/** What a restart must not lose: who the servers are, since when things have been so, and the access counters. */
export function* remember(
  { cell, discovery }: CellPoller,
  checkRunner: CheckRunner,
  series: VolumeSeries,
): Sliced<CellMemory> {
  let room = MOST_COUNTERS;
  const accessCounters = ({ listing, rows }: PartitionSeries): [number, number, number][] => {
    const volumes = rows.slice(0, room).map((row) => listing.volumes.at(row));
    room -= volumes.length;
    return volumes.flatMap(({ id, accessesToday = 0, accessesTotal = 0 }) =>
      accessesTotal > 0 ? [[id, accessesToday, accessesTotal] satisfies [number, number, number]] : [],
    );
  };
  const notYetListed = [...cell.savedAccesses]
    .filter(([site]) => cell.servers.has(site.split(' ')[0] ?? ''))
    .map(([site, { at, today, total, volumes }]) => ({
      site,
      at,
      today,
      total,
      volumes: [...volumes].map(([id, one]): [number, number, number] => [id, one.today, one.total]),
    }));
  const listed: CellMemory['accesses'] = [];
  for (const [{ name }, partitions] of series) {
    for (const one of partitions) {
      const { partition, startedAt, accessesToday: today, accessesTotal: total } = one.listing;
      listed.push({ site: `${name} ${partition}`, at: toWall(startedAt), today, total, volumes: accessCounters(one) });
      yield;
    }
  }
  // Invalid host names are left out. One would make the whole file unreadable, and no tool would be given it anyway.
  return {
    registered: discovery.registered.map(({ uuid, addresses }) => ({ uuid, addresses: addresses.filter(isHost) })),
    vldbHosts: discovery.vldbHosts.filter(isHost),
    databases: discovery.databases.filter(isHost),
    multihomed: discovery.multihomed,
    nameOf: [...discovery.names.nameOf].filter(([address]) => isHost(address)),
    addressesOf: [...discovery.names.addressesOf].filter(([name]) => isHost(name)),
    locks: [...cell.locks].map(([name, { operation, since }]) => [name, { operation, since: toWall(since) }]),
    unreleased: [...checkRunner.unreleased],
    confirmed: [...checkRunner.suspects]
      .filter(([, one]) => one.confirmed)
      .map(([key, { server = null }]) => [key, server]),
    accesses: [...listed, ...notYetListed],
    sightings: saveSightings(cell),
    failingChecks: [...cell.runs].flatMap(([name, { failure, interval }]) =>
      failure && interval === undefined ? name : [],
    ),
    criticalVolumes: [...cell.criticalVolumes.keys()],
    refused: refusedToRemember(cell),
    counters: fileServers(cell).map(({ name, ownAccesses, transferred }) => [
      name,
      { ownAccesses: [...ownAccesses], transferred },
    ]),
  };
}

export function recall(memory: CellMemory, { cell, discovery }: CellPoller, checkRunner: CheckRunner): void {
  const { registered, vldbHosts, databases, multihomed } = memory;
  Object.assign(discovery, { registered, vldbHosts, databases, multihomed });
  for (const [address, name] of memory.nameOf) discovery.names.nameOf.set(address, name);
  for (const [name, addresses] of memory.addressesOf) discovery.names.addressesOf.set(name, addresses);
  cell.locks = new Map(
    memory.locks.map(([name, { operation, since }]) => [name, { operation, since: fromWall(since) }]),
  );
  checkRunner.unreleased = new Map(memory.unreleased);
  recallSightings(cell, memory.sightings);
  refusedBeforeRestart.set(cell, new Map(memory.refused));
  checkRunner.suspects = new Map(
    memory.confirmed.map(([key, server]) => [key, { server: server ?? undefined, seenAt: 0, confirmed: true }]),
  );
  for (const name of memory.failingChecks) checkRunner.failedBefore.add(name);
  for (const name of memory.criticalVolumes) cell.criticalVolumes.set(name, { name, sites: [] });
  for (const [name, { ownAccesses, transferred }] of memory.counters) {
    cell.savedCounters.set(name, { ownAccesses: new Map(ownAccesses), transferred });
  }
  for (const { site, at, today, total, volumes } of memory.accesses) {
    const accesses = volumes.map(([id, own, all]) => [id, { today: own, total: all }] as const);
    cell.savedAccesses.set(site, { at, today, total, volumes: new Map(accesses) });
  }
}
