// What is left on the places that are draining.
import { comparePartitions } from '../afs/partition.js';
import { type Cell, fileServers, type Server } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { type Area, isWithin } from '../cell/draining.js';
import type { Listing } from '../cell/listing.js';
import { topVolumesOf } from '../checks/top-volumes.js';
import { counted, formatBytes } from '../text/format.js';
import type { Position } from './plan.js';

/** What is not known is absent. */
export interface Remainder extends Position {
  /** Read/write and read-only sites. */
  inVldb?: number;
  /** Clones and backup volumes count too. */
  onDisk?: number;
  /** The larger of the two. It is 0 only if both are known to be. */
  volumes?: number;
  bytes?: number;
}

export function remaindersOn(cell: Cell, draining: readonly Area[], server: Server): Remainder[] {
  const areas = draining.filter((area) => cell.aliases.get(area.server) === server);
  if (areas.length === 0) return [];
  const vldb = currentVldb(cell)?.value;
  const sites = new Map<string, number>();
  for (const [{ host, partition }, count] of vldb?.siteCounts ?? [])
    if (cell.aliases.get(host) === server) sites.set(partition, (sites.get(partition) ?? 0) + count);
  const named = areas.flatMap(({ partition }) => partition ?? []);
  return [...new Set([...server.space.keys(), ...server.listings.keys(), ...sites.keys(), ...named])]
    .filter((partition) => isWithin(cell, areas, { server: server.name, partition }))
    .sort(comparePartitions)
    .map((partition) => {
      const listing = server.listings.get(partition);
      const [inVldb, onDisk] = [vldb && (sites.get(partition) ?? 0), listing && countOf(listing)];
      const volumes = Math.max(inVldb ?? 0, onDisk ?? 0) || (inVldb === 0 && onDisk === 0 ? 0 : undefined);
      return {
        server: server.name,
        partition,
        inVldb,
        onDisk,
        volumes,
        bytes: listing && topVolumesOf(listing).usedBytes,
      };
    });
}

export interface Drain extends Area {
  /** `no_server` and `no_partition` are for names that the cell lacks, and `not_watched` for another exporter's server. */
  state: 'draining' | 'empty' | 'unknown' | 'no_server' | 'no_partition' | 'not_watched';
  volumes?: number;
  bytes?: number;
  partitions: Remainder[];
}

/** One for each item of the setting. */
export function drainsOf(cell: Cell, draining: readonly Area[]): Drain[] {
  return draining.map((area) => {
    const server = cell.aliases.get(area.server);
    if (!server || !fileServers(cell).includes(server)) {
      const isKnownAbsent = currentVldb(cell) !== undefined;
      return { ...area, state: server ? 'not_watched' : isKnownAbsent ? 'no_server' : 'unknown', partitions: [] };
    }
    const partitions = remaindersOn(cell, [area], server);
    const sum = (key: 'volumes' | 'bytes'): number | undefined =>
      partitions.some((one) => one[key] !== undefined)
        ? partitions.reduce((all, one) => all + (one[key] ?? 0), 0)
        : undefined;
    const volumes = sum('volumes');
    const isWhole = area.partition !== undefined || server.listed?.whole === true;
    const isEmpty = isWhole && partitions.length > 0 && partitions.every((one) => one.volumes === 0);
    const known = { server: server.name, partition: area.partition, partitions };
    const isAbsent = area.partition !== undefined && server.listed?.whole === true && !server.space.has(area.partition);
    if (isAbsent && server.space.size > 0 && partitions[0]?.inVldb === 0) return { ...known, state: 'no_partition' };
    if (!volumes && !isEmpty) return { ...known, state: 'unknown' };
    return { ...known, state: isEmpty ? 'empty' : 'draining', volumes, bytes: sum('bytes') };
  });
}

/** The rest of a sentence that begins with the place. */
export function drainText({ state, volumes = 0, bytes, partitions }: Drain): string {
  const isOutOfVldb = partitions.length > 0 && partitions.every(({ inVldb }) => inVldb === 0);
  const cure = 'Correct it, or if it has been retired, take it out of the setting.';
  return {
    empty: 'is empty, in the VLDB and on disk.',
    draining: `has ${counted(volumes, 'volume')} left${bytes === undefined ? '' : `, with ${formatBytes(bytes)}`}.`,
    no_server: `is no server of the cell. ${cure}`,
    no_partition: `is no partition of that server. ${cure}`,
    not_watched: 'is not watched here as a file server.',
    unknown: isOutOfVldb ? 'has nothing in the VLDB, but could not be listed.' : 'has not been read.',
  }[state];
}

function countOf({ volumes, unlisted }: Listing): number {
  return volumes.size + [...unlisted.keys()].filter((id) => !volumes.has(id)).length;
}
