import { USAGE_COUNTS, type UsageCount } from '../../afs/parsers/extended.js';
import type { ScanResult } from '../../afs/parsers/volscan.js';
import type { Server } from '../../cell/cell.js';
import { type Metric, type Row, VOLUME_LABELS } from '../metric.js';

/** One metric for partitions and one for volumes. The server restarts these counts at its midnight. */
function usage(what: UsageCount['what'], suffix: string, help: string, labels: string[]): Metric[] {
  const ofUsage: Metric['ofUsage'] = (counts) =>
    USAGE_COUNTS.flatMap((count, at): Row[] => {
      if (count.what !== what) return [];
      return count.what === 'authorship'
        ? [[counts[at], count.target, count.author]]
        : [[counts[at], count.network, String(count.authenticated)]];
    });
  const ofServer = (server: Server): Row[] =>
    [...server.usage].flatMap(([partition, { value }]) =>
      ofUsage(value.sums).map(([count, ...rest]): Row => [count, partition, ...rest]),
    );
  return [
    { name: `afs_partition_${suffix}`, help, labels: ['partition', ...labels], group: 'extended', ofServer },
    { name: `afs_volume_${suffix}`, help, labels: [...VOLUME_LABELS, ...labels], group: 'extended', ofUsage },
  ];
}

function scanned(name: string, help: string, count: (scan: ScanResult) => number): Metric {
  const ofServer = ({ contents }: Server): Row[] => [...contents].map(([at, { value }]) => [count(value), at]);
  return { name, help, labels: ['partition'], group: 'volscan', ofServer };
}

function measured(name: string, help: string, key: 'claimedBytes' | 'usedBytes'): Metric {
  const ofServer = ({ sizes }: Server): Row[] => [...sizes].map(([at, { value }]) => [value[key], at]);
  return { name, help, labels: ['partition'], group: 'volinfo', ofServer };
}

export const CONTENT_METRICS: Metric[] = [
  ...usage('reads', 'reads_today', "Reads today, from the server's own network (same) or a different one.", [
    'network',
    'authenticated',
  ]),
  ...usage('writes', 'writes_today', "Writes today, from the server's own network (same) or a different one.", [
    'network',
    'authenticated',
  ]),
  ...usage(
    'authorship',
    'changes_today',
    'Changes today to a file or directory, by its last author or a different one.',
    ['target', 'author'],
  ),
  scanned('afs_partition_setuid_files', 'Set-uid files in read/write volumes.', ({ setuid }) => setuid.count),
  scanned('afs_partition_setgid_files', 'Set-gid files in read/write volumes.', ({ setgid }) => setgid.count),
  scanned(
    'afs_partition_anyuser_writable_directories',
    'Directories that system:anyuser may write.',
    ({ anyuserWritable }) => anyuserWritable.count,
  ),
  {
    name: 'afs_partition_dangling_mount_points',
    help: 'Mount points to volumes of this cell that the VLDB lacks.',
    labels: ['partition'],
    group: 'volscan',
    ofServer: ({ name, contents }, { findings }) =>
      [...contents.keys()].map((partition) => [findings.mounts?.get(`${name} ${partition}`)?.count, partition]),
  },
  measured('afs_partition_claimed_bytes', "Space that the volumes' headers claim.", 'claimedBytes'),
  measured('afs_partition_measured_bytes', "Space that the volumes' files really use.", 'usedBytes'),
];
