import { comparePartitions } from '../afs/partition.js';
import { canariesOf, canarySelection, MOST_CANARIES_A_PARTITION, partitionsWithoutCanary } from '../cell/canary.js';
import { fileServers } from '../cell/cell.js';
import type { CellReport } from '../metrics/report.js';
import { listed } from '../text/format.js';
import type { Note } from './notes.js';

/** The faults in the set-up of the canaries. They raise no alert, since users lose nothing by them. */
export function canaryNotes({ cell, settings }: CellReport): Note[] {
  if (settings.canary_volumes.length === 0 || cell.disabledCollectors.includes('canary')) return [];
  const note = (kind: string, summary: string, place = {}): Note => ({ kind, cell: cell.name, ...place, summary });
  const { unmatched = [], tooWide = [] } = canarySelection.get(cell) ?? {};
  const ofServers = fileServers(cell).flatMap((server) => {
    const bare = partitionsWithoutCanary(cell, server, settings.draining).sort(comparePartitions);
    const lack = `${server.name} has no canary on ${listed(bare)}; afs-exporter doctor prints the commands that make them`;
    return [
      ...canariesOf(server).flatMap(({ volume, partition, setupFault }) => {
        const summary = `The canary ${volume} on ${server.name} ${partition} cannot be used: ${setupFault ?? ''}`;
        return setupFault === undefined ? [] : note('canary_unusable', summary, { server: server.name, partition });
      }),
      ...(bare.length > 0 ? [note('canary_missing', lack, { server: server.name })] : []),
    ];
  });
  return [
    ...tooWide.map((pattern) =>
      note(
        'canary_pattern',
        `canary_volumes: ${pattern} is ignored, because it matches over ${MOST_CANARIES_A_PARTITION} volumes of one partition`,
      ),
    ),
    ...unmatched.map((pattern) => note('canary_pattern', `canary_volumes: ${pattern} matches no read/write volume`)),
    ...(cell.disabledCollectors.includes('vldb') && !canarySelection.get(cell)
      ? [note('canary_pattern', 'No canary is used, because the vldb collector, which finds them, is turned off')]
      : []),
    ...ofServers,
  ];
}
