import * as z from 'zod';
import { serverName } from '../cell/cell.js';
import { entryName } from '../cell/vldb-table.js';
import type { CellReport } from '../metrics/report.js';
import type { Alert } from './alert.js';

/** What a silence can name. One that it leaves out matches every alert. */
export const MATCHERS = ['alert', 'cell', 'server', 'partition', 'volume'] as const;

const matcher = z.string().optional();

/** Times are wall seconds: a silence ends when its author expects, whatever the process has been through. */
export const silenceSchema = z.object({
  id: z.string(),
  alert: matcher,
  cell: matcher,
  server: matcher,
  partition: matcher,
  volume: matcher,
  comment: z.string(),
  startsAt: z.number().min(0).max(1e11),
  endsAt: z.number().min(0).max(1e11),
});

export type Silence = z.output<typeof silenceSchema>;
export type Matchers = Pick<Silence, (typeof MATCHERS)[number]>;

export function matches(
  { alert, cell, server, partition, volume }: Matchers,
  { name, labels }: Pick<Alert, 'name' | 'labels'>,
  reports: readonly CellReport[],
): boolean {
  if ((alert ?? name) !== name || (cell ?? labels.cell) !== labels.cell) return false;
  if ((partition ?? labels.partition) !== labels.partition) return false;
  // A volume's clones go with it.
  if (volume !== undefined && volume !== labels.volume && volume !== entryName(labels.volume ?? '')) return false;
  if (server === undefined || server === labels.server) return true;
  const known = reports.find((report) => report.cell.name === labels.cell)?.cell;
  return known !== undefined && serverName(known, server) === labels.server;
}

/** As people read it, such as `AFSPartitionFull fs1.example.org /vicepa`. */
export function describeMatchers(matchers: Matchers): string {
  return MATCHERS.flatMap((key) => matchers[key] ?? []).join(' ');
}
