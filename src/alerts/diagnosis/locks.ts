import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { type Cell, fileServers, type Server } from '../../cell/cell.js';
import { homeOf } from '../../checks/disks.js';
import type { CellReport } from '../../metrics/report.js';
import type { Diagnosis } from '../alert.js';
import { commandLine, type Diagnoser } from './case.js';
import { entryWord } from './releases.js';
import type { OpenTransaction } from '../../cell/transactions.js';

/** Those on any of the entry's volumes, on any server. */
export function transactionsOn(cell: Cell, entry: VldbEntry | undefined): (OpenTransaction & { server: Server })[] {
  const ids = [entry?.rwId, entry?.roId, entry?.backupId, entry?.cloneId];
  return fileServers(cell).flatMap((server) =>
    (server.transactions?.value ?? []).flatMap((one) =>
      one.volumeId && ids.includes(one.volumeId) ? { ...one, server } : [],
    ),
  );
}

/** The line that unlocks an entry, unless a vos may still be at work on it. */
export function unlock(report: CellReport, entry: VldbEntry): Diagnosis {
  const examine = commandLine(report, 'vos', 'examine', '-id', entryWord(entry));
  const [open] = transactionsOn(report.cell, entry);
  const home = report.cell.aliases.get(homeOf(entry)?.host ?? '');
  if (open)
    return { facts: [`A vos is at work on it on ${open.server.name}, so leave it locked.`], commands: [examine] };
  if (!home?.transactions) {
    const fact = "No unlock is offered, because the transactions on the volume's server are not known.";
    return { facts: [fact], commands: [examine] };
  }
  return {
    facts: ['No transaction is open on it. Unlock it only if no vos command is still at work on it.'],
    commands: [examine, commandLine(report, 'vos', 'unlock', '-id', entryWord(entry))],
  };
}

export const diagnoseLock: Diagnoser = ({ labels, report }) => {
  const entry = report.cell.vldb?.value.named(labels.volume ?? '');
  return entry?.lock === undefined ? {} : unlock(report, entry);
};
