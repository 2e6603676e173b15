import { type Cell, fileServers, isResolved, watchedServers } from '../cell/cell.js';
import type { CriticalVolume, ProbedSite } from '../cell/critical-volume.js';
import { lossRatio } from '../cell/server-health.js';

/** One silent server is that server's fault, unless it is the only one known because no database has ever answered. */
export function isReachable(cell: Cell, knowsServers: boolean): boolean | undefined {
  const servers = [...cell.servers.values()].filter(({ up }) => up.size > 0);
  if (servers.some(({ up }) => [...up.values()].includes(true))) return true;
  const isUndecided = watchedServers(cell).some((server) => isResolved(server) && server.up.size === 0);
  return !isUndecided && servers.length >= (knowsServers ? 2 : 1) ? false : undefined;
}

/** If every server shows the same loss, the loss is on the exporter's own link. */
export function cellLossRatio(cell: Cell): number | undefined {
  const ratios = fileServers(cell).flatMap(({ bursts }) => lossRatio(bursts) ?? []);
  return ratios.length < 2 ? undefined : Math.min(...ratios);
}

/** The sites whose failure no alert about a server or a partition tells of. */
export function failingSites(cell: Cell, { sites }: CriticalVolume): ProbedSite[] {
  return sites.filter(({ result, host, partition }) => {
    const verdict = cell.aliases.get(host)?.availability.get(partition)?.value ?? 'available';
    return result?.cause === 'volume' && verdict === 'available';
  });
}
