import type { CollectorName } from '../../src/collectors/settings.js';
import { readConfig } from '../../src/app/config.js';

// Two exporters may watch one cell. So every query takes `max by` or `min by` of what they both say, before any sum.

const { collectors } = readConfig(undefined);

export function pollSeconds(collector: CollectorName): number {
  return collectors[collector].interval;
}

/** A window of four listings, as a volume's counters move only with each listing. */
export const LISTINGS = `${(4 * pollSeconds('listvol')) / 60}m`;

/** The sum over `labels`, with each counted once. A count that shards split needs `shard` among them. */
export function total(labels: string, expr: string, by = ''): string {
  return `sum${by && ` by (${by}) `}(max by (${labels}) (${expr}))`;
}

/** When `expr` has no series though `known` has, one series whose `label` is "none". With neither, it is unknown. */
export function orNone(expr: string, { label, known, value }: { label: string; known: string; value: number }): string {
  return `(${expr}) or on () label_replace(count(${known}) * ${value}, "${label}", "none", "", "")`;
}

export function usedRatio(scope: string): string {
  return `max by (server, partition) (1 - afs_partition_free_bytes{${scope}} / afs_partition_size_bytes{${scope}})`;
}

export function blocked(scope: string): string {
  return total('server, service', `afs_rx_blocked_connections{${scope}}`);
}
