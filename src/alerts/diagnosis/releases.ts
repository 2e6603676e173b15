import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { currentVldb } from '../../cell/databases.js';
import { disksOf, homeOf } from '../../checks/disks.js';
import { isInUse } from '../../cell/vldb-table.js';
import { now, toWall } from '../../clock.js';
import type { CellReport } from '../../metrics/report.js';
import { formatDuration } from '../../text/format.js';
import type { Diagnosis } from '../alert.js';
import { commandLine, type Diagnoser, volumeWord } from './case.js';

export function entryWord({ name, rwId = 0 }: VldbEntry): string {
  return volumeWord({ name, id: rwId });
}

/**
 * A cure that needs a release. A release publishes whatever is in the read/write volume, so the lines are given only
 * if that is what clients read already. Otherwise it says why, and gives the lines that show how things stand.
 */
export function withRelease(report: CellReport, entry: VldbEntry, cure: (release: string) => string[]): Diagnosis {
  const examine = (suffix: string): string =>
    commandLine(
      report,
      'vos',
      'examine',
      '-id',
      /^\d+$/.test(entryWord(entry)) && suffix ? String(entry.roId) : entryWord(entry) + suffix,
    );
  const refuse = (why: string): Diagnosis => ({
    facts: [why],
    commands: [examine(''), ...(entry.roId === undefined ? [] : [examine('.readonly')])],
  });
  const disks = disksOf(report.cell, { fresh: true });
  const home = homeOf(entry);
  const parent = disks.volumeAt(home, entry.rwId);
  const sites = entry.sites.filter((site) => site.kind === 'ro' && isInUse(site));
  const replicas = sites.flatMap((site) => disks.volumeAt(site, entry.roId) ?? []);
  if (entry.lock !== undefined) return refuse('No release is offered: its entry is locked.');
  if (!home || !parent || (sites.length > 0 && replicas.length === 0)) {
    return refuse(
      'No release is offered: it may have unreleased changes. Compare the Last Update of the volume and its replicas, and ask its owner.',
    );
  }
  if (replicas.some(({ updated }) => updated !== parent.updated)) {
    const age = formatDuration(toWall(now()) - parent.updated);
    return refuse(
      `No release is offered: it has unreleased changes, the last ${age} ago, which a release would publish. Ask its owner whether they are ready.`,
    );
  }
  const listedAt = disks.at(home)?.listings.get(home.partition)?.startedAt ?? now();
  const fact =
    sites.length === 0
      ? 'Clients read the read/write volume now, so a release shows them nothing new.'
      : `As listed ${formatDuration(now() - listedAt)} ago, a release would publish nothing new. Do not release if it has been written since.`;
  return { facts: [fact], commands: cure(commandLine(report, 'vos', 'release', '-id', entryWord(entry))) };
}

export const diagnoseRelease: Diagnoser = ({ labels, report }) => {
  const entry = currentVldb(report.cell)?.value.named(labels.volume ?? '');
  return entry ? withRelease(report, entry, (release) => [release]) : {};
};

export const diagnoseStaleReplica: Diagnoser = ({ labels, report }) => {
  const entry = currentVldb(report.cell)?.value.named(labels.volume ?? '');
  // If it has been released since, there is nothing to do.
  return entry ? withRelease(report, entry, () => []) : {};
};
