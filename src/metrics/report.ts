import type { Cell, Server } from '../cell/cell.js';
import type { Listing } from '../cell/listing.js';
import type { KnownVolume } from '../cell/volume-table.js';
import type { Findings } from '../checks/check-runner.js';
import type { Shard } from '../cell/shard.js';
import type { CellSettings } from '../cell/settings.js';
import type { Past } from '../past/past.js';
import type { Places } from '../places/places.js';

/** All that is known of a cell and found in it. Metrics, alerts and pages read this and nothing else. */
export interface CellReport {
  cell: Cell;
  settings: CellSettings;
  shard: Shard;
  findings: Findings;
  places: Places;
  series: VolumeSeries;
  /** Absent until its files have been read, and for commands that need none of it. */
  past?: Past;
}

export type VolumeSeries = ReadonlyMap<Server, PartitionSeries[]>;

/** A listing with its text. They are published together, so that no scrape has a partition without its volumes. */
export interface PartitionSeries {
  listing: Listing;
  /** Those near a threshold of a volume alert, with or without series. */
  troubled: KnownVolume[];
  /** The rows of those that have series, and how many have none. */
  rows: number[];
  omitted: number;
  /** The samples, by metric name. */
  text: ReadonlyMap<string, Buffer>;
}

/** The list of servers is whole: a database has given it, now or before a restart, or the configuration has. */
export function knowsServers({ cell, settings }: Pick<CellReport, 'cell' | 'settings'>): boolean {
  const isDiscovered = cell.runs.get('discovery')?.lastSuccess !== undefined;
  const isGiven = settings.servers.length > 0 && cell.servers.size > 0;
  return isDiscovered || isGiven || [...cell.servers.values()].some(({ uuid }) => uuid !== undefined);
}
