import { serverName } from '../../cell/cell.js';
import { currentVldb } from '../../cell/databases.js';
import { hasCloneBeside, movableEntry } from '../../plans/movable.js';
import { commandLine, type Diagnoser } from './case.js';
import { drainingFacts, moveFirst, moveLines, plansOf } from './plans.js';
import { entryWord, withRelease } from './releases.js';

export const diagnosePolicy: Diagnoser = ({
  labels: { reason, volume: name = '', partition = '' },
  report,
  server,
  full,
}) => {
  const { cell } = report;
  const volume = server?.listings.get(partition)?.volumes.named(name);
  const entry = volume && currentVldb(cell)?.value.find(volume.id);
  if (!server || !volume || !entry) return {};
  const site = (verb: string, at: { server: string; partition: string }, id: string | number): string =>
    commandLine(report, 'vos', verb, '-server', at.server, '-partition', at.partition, '-id', id);
  const here = { server: server.name, partition };
  const replicasOn = (host: string): string[] =>
    entry.sites.flatMap((one) => (one.kind === 'ro' && serverName(cell, one.host) === host ? one.partition : []));

  if (reason === 'not_replicated' || reason === 'no_local_clone') {
    const lack = 'Its class is replicated, and it has no read-only clone beside it, which would take next to no space.';
    if (replicasOn(server.name).length > 0)
      return { facts: [lack, 'Its replica on this server must go first: see AFSVLDBInconsistent.'] };
    const draining = moveFirst(report, here);
    if (draining) return { facts: [lack, draining] };
    const { facts, commands } = withRelease(report, entry, (release) => [
      site('addsite', here, entryWord(entry)),
      release,
    ]);
    return { facts: [lack, ...facts], commands };
  }
  if (reason !== 'misplaced' && reason !== 'unclassified') return {};
  if (!movableEntry(cell, { server, partition }, volume))
    return { facts: ['It cannot be moved now: it is off-line, locked or busy.'] };
  const move = plansOf(report, full).forPolicy(server, partition, volume);
  if (!move) {
    const none =
      'No move is offered. Each site that the policy allows is down, lacks room, or is on a server that has its replica on another partition.';
    return { facts: [none, ...drainingFacts(report)] };
  }
  const best = `The best allowed site is ${move.to.server} ${move.to.partition}.`;
  const lines = moveLines(report, server, partition, move);
  if (!hasCloneBeside(entry)) return { facts: [best], commands: lines };
  // The clone would stay behind as a whole replica, on a site that is as wrong.
  const { facts, commands } = withRelease(report, entry, (release) => [
    ...lines,
    ...(replicasOn(move.to.server).length > 0 ? [] : [site('addsite', move.to, entryWord(entry))]),
    release,
    ...(entry.roId === undefined ? [site('remsite', here, entryWord(entry))] : [site('remove', here, entry.roId)]),
  ]);
  return { facts: [best, 'Its read-only clone must follow it, which takes a release.', ...facts], commands };
};
