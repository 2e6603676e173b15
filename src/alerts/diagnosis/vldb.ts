import { type Cell, type Server, serverName } from '../../cell/cell.js';
import { currentVldb } from '../../cell/databases.js';
import { entryName } from '../../cell/vldb-table.js';
import { disksOf, homeOf } from '../../checks/disks.js';
import { now, toWall } from '../../clock.js';
import { formatBytes, formatDuration } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { moveFirst } from './plans.js';
import { entryWord, withRelease } from './releases.js';
import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import type { CellReport } from '../../metrics/report.js';
import type { Diagnosis } from '../alert.js';
import { diagnoseBogus, isBogus } from './bogus.js';

const ON_PURPOSE = 'If vos shadow or vos clone made it on purpose, list it under exempt or exempt_sites.';

export const diagnoseVldb: Diagnoser = ({ labels, report, server }) => {
  const { cell } = report;
  const { reason, volume: name = '', partition = '' } = labels;
  const id = Number(labels.id);
  const table = currentVldb(cell)?.value;
  if (!table) return {};
  const entry = table.find(id) ?? (reason === 'replica_beside_parent' ? table.named(name) : undefined);
  const vos = (...words: (string | number)[]): string => commandLine(report, 'vos', ...words);
  const here = ['-server', labels.server ?? '', '-partition', partition];
  const copy = server?.listings.get(partition)?.volumes.find(id);
  const described = (one: { usedBytes: number; updated: number }): string =>
    `${formatBytes(one.usedBytes)}, last updated ${formatDuration(toWall(now()) - one.updated)} ago`;

  if (!entry) {
    const facts = [`The VLDB has no entry with the id ${labels.id ?? ''}.`];
    if (reason !== 'orphan') return { facts };
    if (copy) facts.push(`It holds ${described(copy)}.`);
    if (table.named(entryName(name)))
      facts.push(
        'Another volume now has its name. Do not run vos syncvldb, which would change the entry of that volume.',
      );
    facts.push(
      `It may be the only copy. The runbook has the lines that give it an entry, or dump and delete it. ${ON_PURPOSE}`,
    );
    return { facts, commands: [vos('syncvldb', ...here, '-dryrun', '-verbose')] };
  }

  const sites = entry.sites.map((site) => `${serverName(cell, site.host)} ${site.partition} (${site.kind})`);
  const facts = [`The VLDB has ${entry.name} at ${sites.join(', ') || 'no site'}.`];
  const home = homeOf(entry);
  const needingRelease = (why: string, cure: (release: string) => string[]): ReturnType<Diagnoser> => {
    const offer = withRelease(report, entry, cure);
    return { facts: [...facts, why, ...offer.facts], commands: offer.commands };
  };

  if (reason === 'replica_beside_parent' && home) {
    const why = 'A replica on the read/write server must be on the same partition, or every release fails.';
    const draining = moveFirst(report, { server: serverName(cell, home.host), partition: home.partition });
    if (draining) return { facts: [...facts, why, draining] };
    return needingRelease(why, (release) => [
      entry.roId === undefined
        ? vos('remsite', ...here, '-id', entryWord(entry))
        : vos('remove', ...here, '-id', entry.roId),
      ...(entry.sites.some((site) => site.kind === 'ro' && site.host === home.host && site.partition === home.partition)
        ? []
        : [vos('addsite', '-server', labels.server ?? '', '-partition', home.partition, '-id', entryWord(entry))]),
      release,
    ]);
  }
  const misplaced = id === entry.roId && server && misplacedReplica(cell, server, entry);
  if (misplaced && (reason === 'missing' || reason === 'stray')) {
    return needingRelease(
      `The replica on this server is on ${misplaced}, where the VLDB does not have it. A server holds one replica, so every release fails until that one is deleted.`,
      (release) => [vos('zap', '-server', server.name, '-partition', misplaced, '-id', id), forced(release)],
    );
  }
  if (reason === 'missing' && id === entry.roId) {
    return needingRelease('Only this replica is gone, and a release makes it again.', (release) => [forced(release)]);
  }
  if (reason === 'missing' && id === entry.backupId) {
    return { facts: [...facts, 'Only its backup clone is gone.'], commands: [vos('backup', '-id', entryWord(entry))] };
  }
  if (reason === 'missing')
    facts.push('It may be on a partition that is not mounted. Check that before you restore it or delete its entry.');
  if (copy && server && isBogus(copy)) return diagnoseBogus(report, server, partition, copy.id);
  if (reason === 'stray' && server?.listings.get(partition)?.unlisted.get(id)?.state === 'unattachable') {
    const leftover = diagnoseLeftover(report, entry, id, here);
    return { facts: [...facts, ...leftover.facts], commands: leftover.commands };
  }
  if (reason === 'name_mismatch' && copy)
    facts.push(`On disk it is called ${copy.name}. Clients go by the VLDB's name.`);
  if (reason === 'stray' || reason === 'duplicate') {
    const listed = disksOf(cell, { fresh: false }).volumeAt(home, entry.rwId);
    if (copy) facts.push(`The copy here holds ${described(copy)}.`);
    if (listed) facts.push(`The read/write volume that clients use holds ${described(listed)}.`);
    facts.push(`Never delete the copy that the VLDB lists. ${ON_PURPOSE}`);
  }
  return { facts };
};

function forced(release: string): string {
  return release.replace(' -id ', ' -force -id ');
}

/** The partition of the server that holds the entry's replica, if the VLDB has that replica on another one. */
function misplacedReplica(cell: Cell, server: Server, { sites, roId = 0 }: VldbEntry): string | undefined {
  const listed = sites.filter(({ kind, host }) => kind === 'ro' && cell.aliases.get(host) === server);
  const holding = [...server.listings.values()].find(
    ({ partition, volumes, unlisted }) =>
      (volumes.has(roId) || unlisted.has(roId)) && !listed.some((site) => site.partition === partition),
  );
  return listed.length > 0 ? holding?.partition : undefined;
}

/** It is deleted only while the real volume is seen to be on-line. */
function diagnoseLeftover(report: CellReport, entry: VldbEntry, id: number, here: string[]): Diagnosis {
  const home = homeOf(entry);
  const real = disksOf(report.cell, { fresh: true }).volumeAt(home, entry.rwId);
  const examine = commandLine(report, 'vos', 'examine', '-id', entryWord(entry));
  const leftover =
    'The copy here cannot be attached, and no client is sent to it: it is a leftover, as of an interrupted move. No salvage will come for it.';
  if (!home || !real?.online) {
    return {
      facts: [leftover, 'The exporter cannot see that the real volume is on-line, so keep this copy for now.'],
      commands: [examine],
    };
  }
  return {
    facts: [
      leftover,
      `The real volume is on-line on ${serverName(report.cell, home.host)} ${home.partition}, and holds ${formatBytes(real.usedBytes)}.`,
    ],
    commands: [examine, commandLine(report, 'vos', 'zap', ...here, '-id', id, '-force')],
  };
}
