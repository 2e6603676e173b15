import { type Remainder, remaindersOn } from '../../plans/drain.js';
import type { Metric, Row } from '../metric.js';

function remaining(name: string, help: string, value: (remainder: Remainder) => number | undefined): Metric {
  const ofServer: Metric['ofServer'] = (server, { cell, settings }) =>
    remaindersOn(cell, settings.draining, server).map((remainder): Row => [value(remainder), remainder.partition]);
  return { name, help, labels: ['partition'], group: 'listvol', ofServer };
}

export const DRAINING_METRICS: Metric[] = [
  remaining(
    'afs_drain_remaining_volumes',
    'Volumes left on a draining partition, with clones and backups. It is 0 only when the disk and the VLDB both have none.',
    ({ volumes }) => volumes,
  ),
  remaining(
    'afs_drain_remaining_bytes',
    'The size of the volumes left on a draining partition, less clones that share their blocks.',
    ({ bytes }) => bytes,
  ),
];
