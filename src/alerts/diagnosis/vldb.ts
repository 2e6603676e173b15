import { serverName } from '../../cell/cell.js';
import { currentVldb } from '../../cell/databases.js';
import { entryName } from '../../cell/vldb-table.js';
import { disksOf, homeOf } from '../../checks/disks.js';
import { now, toWall } from '../../clock.js';
import { formatBytes, formatDuration } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { entryWord, withRelease } from './releases.js';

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
      facts.push('Its name belongs to another volume now, whose entry vos syncvldb would change.');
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
    return needingRelease(
      'A replica on the read/write server must be on the same partition, or every release fails.',
      (release) => [
        entry.roId === undefined
          ? vos('remsite', ...here, '-id', entryWord(entry))
          : vos('remove', ...here, '-id', entry.roId),
        ...(entry.sites.some(
          (site) => site.kind === 'ro' && site.host === home.host && site.partition === home.partition,
        )
          ? []
          : [vos('addsite', '-server', labels.server ?? '', '-partition', home.partition, '-id', entryWord(entry))]),
        release,
      ],
    );
  }
  if (reason === 'missing' && id === entry.roId) {
    return needingRelease('Only this replica is gone, and a release makes it again.', (release) => [
      release.replace(' -id ', ' -force -id '),
    ]);
  }
  if (reason === 'missing' && id === entry.backupId) {
    return { facts: [...facts, 'Only its backup clone is gone.'], commands: [vos('backup', '-id', entryWord(entry))] };
  }
  if (reason === 'missing')
    facts.push('Look for it on a partition that is not mounted, before you restore it or drop its entry.');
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
