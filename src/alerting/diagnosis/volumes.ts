import { serverName } from '../../cell/cell.js';
import { allowedSpots, rankSpots, spotsOf } from '../../checks/placement.js';
import { now, toWall } from '../../clock.js';
import { formatDuration } from '../../text/format.js';
import { commandLine, type Diagnoser, volumeWord } from './case.js';
import { moveLine } from './space.js';

export const diagnoseTransaction: Diagnoser = ({ labels, report, server }) => {
  const open = server?.transactions?.value.find(
    ({ volumeId, procedure }) => String(volumeId) === labels.id && procedure === labels.procedure,
  );
  if (!server || !open) return {};
  const idle = formatDuration(now() - (open.progressAt ?? now()));
  return {
    facts: [
      `Transaction ${open.id}, ${open.procedure} of ${labels.volume ?? 'no volume'}, began ${formatDuration(now() - open.startedAt)} ago and has made no progress for ${idle}.`,
      'End it only if the vos that opened it is gone or hangs. Its VLDB entry may then need vos unlock.',
    ],
    commands: [
      commandLine(report, 'vos', 'status', '-server', server.name),
      commandLine(report, 'vos', 'endtrans', '-server', server.name, '-transaction', open.id),
    ],
  };
};

export const diagnoseVldb: Diagnoser = ({ labels, report: { cell } }) => {
  const entry = cell.vldb?.value.find(Number(labels.id));
  if (!entry) return { facts: cell.vldb ? [`The VLDB has no entry with the id ${labels.id ?? ''}.`] : [] };
  const sites = entry.sites.map(({ host, partition, kind }) => `${serverName(cell, host)} ${partition} (${kind})`);
  return { facts: [`The VLDB has ${entry.name} at ${sites.join(', ') || 'no site'}.`] };
};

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

export const diagnosePolicy: Diagnoser = ({
  labels: { reason, volume: name = '', partition = '' },
  report,
  server,
  full,
}) => {
  const volume = server?.listings.get(partition)?.volumes.named(name);
  if (!server || !volume) return {};
  if (reason === 'not_replicated' || reason === 'no_local_clone') {
    const id = ['-id', volumeWord(volume)];
    return {
      facts: ['Its class is replicated, and it has no read-only clone beside it, which would take next to no space.'],
      commands: [
        commandLine(report, 'vos', 'addsite', '-server', server.name, '-partition', partition, ...id),
        commandLine(report, 'vos', 'release', ...id),
      ],
    };
  }
  if (reason !== 'misplaced' && reason !== 'unclassified') return {};
  const [allowed = []] = allowedSpots(report.cell, report.settings.policy, spotsOf(report.cell), [name]);
  const [to] = rankSpots(allowed, volume.usedBytes, full.threshold);
  if (!to) return { facts: ['No site that the policy allows is up and has room.'] };
  return {
    facts: [`The best allowed site is ${to.server} ${to.partition}.`],
    commands: [moveLine(report, server, partition, { volume, to })],
  };
};
