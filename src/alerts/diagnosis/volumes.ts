import { PORTS } from '../../afs/ports.js';
import type { Transaction } from '../../afs/parsers/status.js';
import { now, toWall } from '../../clock.js';
import { formatDuration } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { transactionsOn } from './locks.js';
import { entryWord } from './releases.js';
import { homeOf } from '../../checks/disks.js';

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
      'Its vos is still connected, so vos endtrans would not end it. Find the vos process on the host that rxdebug shows, and let it go on or end it.';
    return { facts: [fact, advice], commands: [status, `rxdebug ${server.host} ${PORTS.volserver}`] };
  }
  const entry = report.cell.vldb?.value.find(open.volumeId ?? 0);
  const related = transactionsOn(report.cell, entry).filter((one) => one.server !== server || one.id !== open.id);
  const running = related.find((one) => one.hasCall || (isSending(one) && open.procedure !== 'Restore'));
  const home = entry?.lock !== undefined && report.cell.aliases.get(homeOf(entry)?.host ?? '');
  const elsewhere = running?.server ?? (home && !home.transactions ? home : undefined);
  if (elsewhere) {
    const why = running
      ? `Transaction ${running.id}, ${running.procedure} on ${elsewhere.name}, is part of the same work.`
      : `The transactions on ${elsewhere.name}, which has the read/write volume, are not known.`;
    const advice =
      'The vos may still be running, so end nothing and unlock nothing. If rxdebug shows an active call there, its host is where that vos runs.';
    const there = commandLine(report, 'vos', 'status', '-server', elsewhere.name);
    return {
      facts: [fact, why, advice],
      commands: [...new Set([status, there]), `rxdebug ${elsewhere.host} ${PORTS.volserver}`],
    };
  }
  const others = related.filter(isSending).map(({ id, server: { name } }) => ({ id, server: name }));
  const end = (host: string, id: number): string =>
    commandLine(report, 'vos', 'endtrans', '-server', host, '-transaction', id);
  return {
    facts: [
      fact,
      ...others.map((other) => `Its sending side is transaction ${other.id} on ${other.server}.`),
      'End the transaction only if you know that the vos which opened it is gone.',
    ],
    commands: [
      status,
      end(server.name, open.id),
      ...others.map((other) => end(other.server, other.id)),
      ...(entry?.lock === undefined ? [] : [commandLine(report, 'vos', 'unlock', '-id', entryWord(entry))]),
    ],
  };
};

/** The sending side of a move or release. It looks the same while it runs and once it has been abandoned. */
function isSending({ procedure }: Transaction): boolean {
  return procedure.startsWith('Forward');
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
