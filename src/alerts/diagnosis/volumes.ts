import type { VldbEntry } from '../../afs/listvldb.js';
import { PORTS } from '../../afs/ports.js';
import type { Transaction } from '../../afs/status.js';
import { type Cell, fileServers } from '../../cell/cell.js';
import { now, toWall } from '../../clock.js';
import { formatDuration } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { entryWord } from './releases.js';

export const diagnoseTransaction: Diagnoser = ({ labels, report, server }) => {
  const open = server?.transactions?.value.find(
    ({ volumeId, procedure }) => String(volumeId) === labels.id && procedure === labels.procedure,
  );
  if (!server || !open) return {};
  const idle = formatDuration(now() - (open.progressAt ?? now()));
  const fact = `Transaction ${open.id}, ${open.procedure} of ${labels.volume ?? 'no volume'}, began ${formatDuration(now() - open.startedAt)} ago and has made no progress for ${idle}.`;
  const status = commandLine(report, 'vos', 'status', '-server', server.name);
  if (open.hasCall) {
    const advice =
      'Its call is open, so ending the transaction would not work. Find the vos process on the host that rxdebug shows, and let it go on or end it.';
    return { facts: [fact, advice], commands: [status, `rxdebug ${server.host} ${PORTS.volserver}`] };
  }
  const entry = report.cell.vldb?.value.find(open.volumeId ?? 0);
  const others = leftBeside(report.cell, open, entry);
  const end = (host: string, id: number): string =>
    commandLine(report, 'vos', 'endtrans', '-server', host, '-transaction', id);
  return {
    facts: [
      fact,
      ...others.map((other) => `Its sending side is transaction ${other.id} on ${other.server}.`),
      'End it only if the vos that opened it is gone.',
    ],
    commands: [
      status,
      end(server.name, open.id),
      ...others.map((other) => end(other.server, other.id)),
      ...(entry?.lock === undefined ? [] : [commandLine(report, 'vos', 'unlock', '-id', entryWord(entry))]),
    ],
  };
};

/** The sending side of an abandoned move or release, which keeps its volume busy and never shows progress. */
function leftBeside(cell: Cell, open: Transaction, entry: VldbEntry | undefined): { server: string; id: number }[] {
  const ids = [entry?.rwId, entry?.roId, entry?.cloneId];
  const all = fileServers(cell).flatMap(({ name, transactions }) =>
    (transactions?.value ?? []).flatMap((one) =>
      one.volumeId && ids.includes(one.volumeId) ? { ...one, server: name } : [],
    ),
  );
  const isSending = all.some(({ hasCall }) => hasCall);
  return open.procedure !== 'Restore' || isSending
    ? []
    : all.filter(({ procedure }) => procedure.startsWith('Forward'));
}

export const diagnoseBackup: Diagnoser = ({ labels, report }) => {
  const set = report.findings.backups?.find(({ name }) => name === labels.set);
  const overdue = set?.overdue.find(({ volume }) => volume === labels.volume);
  if (!set || !overdue) return {};
  const { fresh, stale, missing } = set.counts;
  return {
    facts: [
      overdue.backedUp
        ? `Its backup clone is ${formatDuration(toWall(now()) - overdue.backedUp)} old.`
        : 'It has no backup clone.',
      `The set has ${fresh} fresh, ${stale} stale and ${missing} missing.`,
      ...(report.cell.locks.has(overdue.volume) ? ['Its VLDB entry is locked, which stops backups.'] : []),
    ],
  };
};
