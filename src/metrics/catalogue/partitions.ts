import type { PartitionSpace } from '../../afs/parsers/partinfo.js';
import type { Server } from '../../cell/cell.js';
import type { Listing } from '../../cell/listing.js';
import { countStates } from '../../checks/availability.js';
import { steadyGrowth } from '../../checks/growth.js';
import type { Metric, Row } from '../metric.js';
import type { CellReport } from '../report.js';

function space(
  name: string,
  help: string,
  value: (space: PartitionSpace, server: Server) => number | undefined,
): Metric {
  const ofServer = (server: Server): Row[] => [...server.space].map(([at, read]) => [value(read.value, server), at]);
  return { name, help, labels: ['partition'], group: 'partinfo', ofServer };
}

export function listed(name: string, help: string, labels: string[], rows: ListingRows): Metric {
  const ofServer: Metric['ofServer'] = (server, report) =>
    (report.series.get(server) ?? []).flatMap(({ listing }) =>
      rows(listing, server, report).map(([value, ...rest]): Row => [value, listing.partition, ...rest]),
    );
  return { name, help, labels: ['partition', ...labels], group: 'listvol', ofServer };
}

type ListingRows = (listing: Listing, server: Server, report: CellReport) => Row[];

export const PARTITION_METRICS: Metric[] = [
  space('afs_partition_size_bytes', 'Size of the partition.', ({ sizeBytes }) => sizeBytes),
  space('afs_partition_free_bytes', 'Free space on the partition.', ({ freeBytes }) => freeBytes),
  space(
    'afs_partition_growth_bytes_per_second',
    'The trend of used space over the last hour. Sudden jumps are left out. Absent for the first ten minutes.',
    ({ partition }, { usedHistory }) => steadyGrowth(usedHistory.get(partition)),
  ),
  listed(
    'afs_partition_committed_bytes',
    'The sum of the quotas on the partition. Clones beside their parent are left out, and a volume with no quota adds its size.',
    [],
    ({ committedBytes }) => [[committedBytes]],
  ),
  listed(
    'afs_partition_volumes',
    'Volumes by state: online, offline, busy, unattachable.',
    ['state'],
    (listing, server) => Object.entries(countStates(server, listing)).map(([state, count]) => [count, state]),
  ),
  listed('afs_partition_accesses_total', 'Accesses to all volumes of the partition.', [], ({ accessesTotal }) => [
    [accessesTotal],
  ]),
];
