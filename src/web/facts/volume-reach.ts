/** Whether a volume's site can be reached at all, whatever its last listing said. */
import type { Site } from '../../afs/parsers/listvldb.js';
import { CONFIRMED } from '../../alerts/catalogue/calls.js';
import { lostPartitions } from '../../cell/partition-loss.js';
import type { CellReport } from '../../metrics/report.js';
import type { Copy } from './volume-copies.js';

const SERVER_FAULTS: Record<string, string> = {
  ...CONFIRMED,
  blocked: 'all its threads are busy, and calls wait',
  probe_fails: 'it answers, and does not serve calls',
};

/** Why a site serves no volume at all, if it does not. */
export function faultAt(
  { cell, places }: CellReport,
  { host, partition }: Pick<Site, 'host' | 'partition'>,
): string | undefined {
  const server = cell.aliases.get(host);
  if (!server) return undefined;
  if (server.up.get('fileserver') === false) return `${server.name} does not answer`;
  const fault = places.atFault().find(({ kind, server: at }) => kind === 'fileserver' && at === server.name);
  if (fault && (fault.partition ?? partition) === partition)
    return `${server.name} fails its users: ${SERVER_FAULTS[fault.cause ?? ''] ?? 'it does not serve'}`;
  const isAbsent = server.space.size > 0 && !server.space.has(partition) && !server.runs.get('partinfo')?.failure;
  return isAbsent || lostPartitions(server).includes(partition)
    ? `${server.name} serves no volume from ${partition}`
    : undefined;
}

/** A listing is from before its server or partition failed, so each copy there is marked. */
export function withReach(report: CellReport, copy: Copy): Copy {
  return faultAt(report, { host: copy.server, partition: copy.partition }) ? { ...copy, isOutOfReach: true } : copy;
}
