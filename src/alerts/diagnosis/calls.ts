import { canariesOf, canaryReadings } from '../../cell/canary.js';
import type { Server } from '../../cell/cell.js';
import { clientsThatHang } from '../../cell/held-calls.js';
import { fullPackets, newClientCalls, volumeProbes } from '../../cell/probe-results.js';
import { lossRatio } from '../../cell/server-health.js';
import { type CallKind, countedFor, keepsRestarting, outcomesOf } from '../../cell/users-calls.js';
import { topVolumesOf } from '../../checks/top-volumes.js';
import { OFF_LINE, errorOf } from '../../afs/rx/file-service.js';
import type { CellReport } from '../../metrics/report.js';
import { failingCanaries } from '../../places/file-server.js';
import { counted, formatCount, formatDuration, formatPercent, listed } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { lostPartitions } from '../../cell/partition-loss.js';

const KINDS: Partial<Record<CallKind, string>> = {
  read: 'reads',
  write: 'writes that the ACL allowed',
  create: 'creates and renames',
  lookup: 'lookups',
};
const NEAR_QUOTA = 0.9;

export const diagnoseCallsFailing: Diagnoser = ({ report, server }) => {
  if (!server) return {};
  const ruledOut = whatWorks(server);
  return {
    facts: [
      ...onFailedCalls(server),
      ...whatFails(server, report),
      ...(ruledOut.length > 0
        ? [`Other causes are ruled out, since the exporter has seen that ${ruledOut.join('; ')}.`]
        : []),
      ...onWrites(server, report),
    ],
  };
};

export function onFailedCalls(server: Server): string[] {
  const figures = Object.entries(KINDS).flatMap(([kind, words]) => {
    const { calls = 0, failed = 0 } = outcomesOf(server, kind as CallKind) ?? {};
    return failed > 0 ? `${formatCount(failed)} of ${formatCount(calls)} ${words}` : [];
  });
  const span = formatDuration(countedFor(server));
  return figures.length === 0
    ? []
    : [`In the last ${span} these of users' calls failed or did not end: ${listed(figures)}.`];
}

function whatFails(server: Server, { places }: CellReport): string[] {
  const { interval } = places.setting();
  const hanging = clientsThatHang(server, interval);
  const refused = volumeProbes.get(server)?.refused ?? [];
  return [
    ...failingCanaries(server, interval).map(
      ({ partition, errors }) => `The canary on ${partition} fails. ${errors.join('; ')}.`,
    ),
    ...(keepsRestarting(server, interval)
      ? ['It has started three times or more in three minutes. BosLog says how it ended.']
      : []),
    ...lostPartitions(server).map(
      (partition) => `${partition} serves none of its volumes: see AFSPartitionLost in the runbook.`,
    ),
    ...refused.map(({ name, partition, error }) => `The file server refuses ${name} on ${partition}: ${error}.`),
    ...(newClientCalls.get(server)?.failures
      ? [
          'A call as a new client gets no answer. Before it answers one, the file server asks a ptserver about the host, and calls the client back.',
        ]
      : []),
    ...(fullPackets.get(server)?.failures
      ? ['Packets as large as those of file data are lost, to it or from it.']
      : []),
    ...(hanging.length > 0 ? [`Calls of these clients have a thread and make no progress: ${listed(hanging)}.`] : []),
  ];
}

function whatWorks(server: Server): string[] {
  const served = [...(volumeProbes.get(server)?.served.values() ?? [])].reduce((sum, count) => sum + count, 0);
  const fullest = Math.max(...[...server.space.values()].map(({ value }) => 1 - value.freeBytes / value.sizeBytes));
  const sound = canariesOf(server).filter(
    ({ operations }) => operations.write && Object.values(operations).every(({ error }) => error === undefined),
  );
  const checks: [boolean, string][] = [
    [server.probes.length > 0 && server.probes.at(-1)?.error === undefined, 'the file server has a free thread'],
    [newClientCalls.get(server)?.failures === 0, 'it serves a new client'],
    [lossRatio(server.bursts) === 0, 'no packet is lost'],
    [served > 0, `it serves ${counted(served, 'busy volume')}`],
    [fullest >= 0 && fullest < 0.95, `the fullest partition is at ${formatPercent(fullest)}`],
    [sound.length > 0, `the canary can be written on ${listed(sound.map(({ partition }) => partition))}`],
  ];
  return checks.flatMap(([holds, words]) => (holds ? words : []));
}

function onWrites(server: Server, { settings }: CellReport): string[] {
  if (!outcomesOf(server, 'write')?.failed && !outcomesOf(server, 'create')?.failed) return [];
  const nearQuota = [...server.listings.values()]
    .flatMap((listing) => topVolumesOf(listing).latest)
    .filter(
      ({ kind, usedBytes, quotaBytes }) => kind === 'rw' && quotaBytes > 0 && usedBytes >= NEAR_QUOTA * quotaBytes,
    );
  // Just after a start, the canaries that a site has are not yet read.
  const lacksCanary = settings.canary_volumes.length === 0 || canaryReadings.get(server)?.length === 0;
  return [
    ...(nearQuota.length > 0
      ? [
          `Writes over quota look the same, and these volumes are near theirs: ${listed(nearQuota.map(({ name }) => name))}.`,
        ]
      : []),
    ...(lacksCanary
      ? ["With a canary volume on each partition, the exporter could tell a failing disk from one user's errors."]
      : []),
  ];
}

export const diagnoseFailingVolume: Diagnoser = ({ labels, report, server }) => {
  const volume = server && volumeProbes.get(server)?.refused.find(({ name }) => name === labels.volume);
  if (!volume) return {};
  const { id, partition, error, isAtWork, hasOtherSite } = volume;
  const canGoOnLine = error === errorOf(OFF_LINE) && !isAtWork;
  return {
    facts: [
      `The file server says that ${error}.`,
      ...onFailedCalls(server),
      ...(hasOtherSite ? ['Clients can go to another of its sites.'] : []),
      ...(isAtWork ? ['Its entry is locked or it has a transaction, so a vos is or was at work on it.'] : []),
      ...(canGoOnLine ? ['If nobody took it off-line on purpose, bring it on-line.'] : []),
    ],
    commands: [
      commandLine(report, 'vos', 'examine', '-id', id),
      canGoOnLine
        ? commandLine(report, 'vos', 'online', '-server', server.name, '-partition', partition, '-id', id)
        : commandLine(report, 'vos', 'status', '-server', server.name),
    ],
  };
};
