import type { Failure } from '../afs/failure.js';
import { type Server, watchedServers } from '../cell/cell.js';
import { COLLECTORS } from '../collectors/index.js';
import type { CellReport } from '../metrics/report.js';
import type { Labels } from '../metrics/samples.js';
import type { AlertSpec } from './spec.js';

/** A reading that is wanted and missing. With no failure, its collector has yet to run. */
export interface Unread {
  cell: string;
  collector: string;
  server?: Server;
  failure?: Pick<Failure, 'message'>;
}

/** What these collectors have not read of the cell and the chosen servers. Those that are turned off are left out. */
export function unreadBy(
  names: readonly string[],
  { cell, settings }: CellReport,
  isChosen: (server: Server) => boolean,
): Unread[] {
  const wanted = COLLECTORS.filter(
    ({ name, isConfigured }) =>
      names.includes(name) && !cell.disabledCollectors.includes(name) && isConfigured?.(settings) !== false,
  );
  const unread = wanted.flatMap(({ name, scope, services }): Unread[] => {
    const runsOn = ({ services: offered }: Server): boolean => offered.has(services[0] ?? 'fileserver');
    const places =
      scope === 'server'
        ? watchedServers(cell).filter((one) => runsOn(one) && isChosen(one))
        : services.slice(0, 1).map(() => undefined);
    return places.flatMap((server) => {
      const run = (server ?? cell).runs.get(name);
      return run && !run.failure ? [] : { cell: cell.name, collector: name, server, failure: run?.failure };
    });
  });
  const failure = { message: 'no copy of the VLDB is known to be current' };
  return names.includes('vldb') && cell.vldb?.isDoubtful
    ? [...unread, { cell: cell.name, collector: 'vldb', failure }]
    : unread;
}

/** Whether an alert's data is missing because it cannot be read. Otherwise its subject is gone, or no longer watched. */
export function isDataLost({ collectors }: AlertSpec, labels: Labels, reports: readonly CellReport[]): boolean {
  const report = reports.find(({ cell }) => cell.name === labels.cell);
  if (!report) return false;
  const partition = report.cell.servers.get(labels.server ?? '')?.availability.get(labels.partition ?? '');
  if (partition && partition.value !== 'available') return true;
  // Only a file in state_dir remembers a critical volume whose entry is gone, and that may have been lost.
  const { volume = '' } = labels;
  if (!labels.id && report.settings.critical_volumes.includes(volume) && !report.cell.criticalVolumes.has(volume))
    return true;
  const names = labels.collector === undefined ? collectors : [labels.collector];
  const [main = ''] = names;
  if (report.cell.disabledCollectors.includes(main)) return false;
  const hasFailingCheck = names.includes('vldb') && [...report.cell.runs.values()].some(({ failure }) => failure);
  return hasFailingCheck || unreadBy(names, report, ({ name }) => (labels.server ?? name) === name).length > 0;
}
