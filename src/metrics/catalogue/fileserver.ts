import type { FileServerStats, Operation } from '../../afs/parsers/xstat.js';
import type { Server } from '../../cell/cell.js';
import type { Metric, Row } from '../metric.js';

function measured(
  suffix: string,
  help: string,
  labels: string[],
  rows: (stats: FileServerStats, server: Server) => Row[],
): Metric {
  const ofServer = (server: Server): Row[] => server.performance.slice(-1).flatMap(({ value }) => rows(value, server));
  return { name: `afs_fileserver_${suffix}`, help, labels, group: 'xstat', ofServer };
}

function operation(suffix: string, help: string, key: keyof Operation): Metric {
  return measured(suffix, help, ['operation'], ({ operations }) =>
    [...operations].map(([name, one]) => [one[key], name]),
  );
}

function cache(suffix: string, help: string, key: 'gets' | 'misses'): Metric {
  return measured(suffix, help, ['cache'], ({ caches }) => caches.map((one) => [one[key], one.name]));
}

export const FILE_SERVER_METRICS: Metric[] = [
  operation(
    'calls_total',
    "Calls begun, the exporter's own included. An operation that never ran has no series.",
    'calls',
  ),
  operation(
    'calls_succeeded_total',
    "Calls that ended well. The rest are under way, or ended in a user's ordinary error.",
    'succeeded',
  ),
  operation(
    'call_seconds_total',
    'Time spent on the calls that ended well, waits for slow clients included.',
    'seconds',
  ),
  measured(
    'transferred_bytes_total',
    "Bytes that clients have fetched or stored. It keeps rising when the server's counter wraps.",
    ['direction'],
    (_, { transferred }) =>
      Object.entries(transferred?.totals ?? {}).map(([direction, kilobytes]) => [kilobytes * 1024, direction]),
  ),
  measured('hosts', 'Client machines that the file server keeps an entry for.', [], ({ hosts }) => [[hosts]]),
  measured('clients', "Users' connections that the file server keeps an entry for.", [], ({ clients }) => [[clients]]),
  measured(
    'start_timestamp_seconds',
    'Time at which the file server started, by its own clock.',
    [],
    ({ startedAt }) => [[startedAt]],
  ),
  cache(
    'cache_gets_total',
    'Lookups in a cache: large_vnode (-l), small_vnode (-s), volume_header (-vc) or directory (-b).',
    'gets',
  ),
  cache('cache_misses_total', 'Lookups in a cache that had to go to the disk.', 'misses'),
];
