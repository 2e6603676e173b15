import type { Server } from '../../cell/cell.js';
import type { CellReport } from '../../metrics/report.js';
import { formatBytes, formatCount } from '../../text/format.js';
import type { Diagnosis } from '../alert.js';
import { commandLine, type Diagnoser, volumeWord } from './case.js';

/** A raised quota leaves this much more than the volume has now. */
const ROOM = 1.25;
const ROUNDED_TO_K = 1000;

interface Filled {
  name: string;
  id: number;
  usedBytes: number;
  quotaBytes: number;
}

/** The quota in K, as vos takes it, and the line that raises it if the partition has the room. */
export function raiseQuota(report: CellReport, server: Server, partition: string, volume: Filled): Diagnosis {
  const [usedK, quotaK] = [volume.usedBytes / 1024, volume.quotaBytes / 1024];
  const raisedK = Math.ceil((ROOM * Math.max(usedK, quotaK)) / ROUNDED_TO_K) * ROUNDED_TO_K;
  const use = `It uses ${formatCount(usedK)} K of its quota of ${formatCount(quotaK)} K.`;
  const freeBytes = server.space.get(partition)?.value.freeBytes;
  if (freeBytes === undefined || freeBytes < (raisedK - usedK) * 1024) {
    const room = freeBytes === undefined ? 'is not known' : `is only ${formatBytes(freeBytes)}`;
    return {
      facts: [use, `No higher quota is offered, because the free space on ${server.name} ${partition} ${room}.`],
      commands: [commandLine(report, 'vos', 'partinfo', '-server', server.name)],
    };
  }
  return {
    facts: [use, `If its owner may have more, the command raises the quota to ${formatCount(raisedK)} K.`],
    commands: [commandLine(report, 'vos', 'setfields', '-id', volumeWord(volume), '-maxquota', raisedK)],
  };
}

export const diagnoseQuota: Diagnoser = ({ labels: { volume: name = '', partition = '' }, report, server }) => {
  const volumes = server?.listings.get(partition)?.volumes;
  if (!server || !volumes) return {};
  for (const row of volumes.rowsNamed(name)) {
    const volume = volumes.at(row);
    if (volume.name !== name || volume.quotaBytes === 0) continue;
    // vos finds a volume through the VLDB, where an orphan's name may be another's.
    const isListed = report.cell.vldb?.value.find(volume.id)?.name === name;
    return isListed ? raiseQuota(report, server, partition, volume) : {};
  }
  return {};
};
