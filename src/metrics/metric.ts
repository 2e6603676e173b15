import type { Server } from '../cell/cell.js';
import type { Usage } from '../cell/usage.js';
import type { KnownVolume } from '../cell/volume-table.js';
import type { CollectorName } from '../collectors/settings.js';
import type { CellReport } from './report.js';

/** What `collect[]` and `exclude[]` name. */
export type Group = CollectorName | 'policy' | 'backups' | 'exporter';

/** A value, then its labels in the metric's order. An unknown value gives no sample, and an unknown label is left out. */
export type Row = [value: number | boolean | undefined, ...labels: (string | number | undefined)[]];

export const VOLUME_LABELS = ['partition', 'volume', 'id', 'kind'];

/** A name that ends in `_total` is a counter, and any other a gauge. */
export interface Metric {
  name: string;
  help: string;
  /** After `cell`, and after `server` for what `ofServer`, `ofVolume` and `ofUsage` give. */
  labels: string[];
  /** A function decides by the value of the first label. */
  group: Group | ((first: string) => Group);
  ofCell?: (report: CellReport) => Row[];
  ofServer?: (server: Server, report: CellReport) => Row[];
  /** These are rendered ahead of any scrape: for volumes that have series, or for troubled ones that have none. */
  ofVolume?: (volume: KnownVolume) => number | undefined;
  ofOmitted?: (volume: KnownVolume) => number | undefined;
  ofUsage?: (counts: Usage['sums'] | Uint32Array) => Row[];
}

export function typeOf({ name }: { name: string }): 'counter' | 'gauge' {
  return name.endsWith('_total') ? 'counter' : 'gauge';
}

/** Counts that each shard makes of its own servers carry its number, so that they can be summed. */
export function shardLabel({ shard }: CellReport): string | undefined {
  return shard.of > 1 ? String(shard.number) : undefined;
}
