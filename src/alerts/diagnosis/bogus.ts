import type { Server } from '../../cell/cell.js';
import { currentVldb } from '../../cell/databases.js';
import type { CellReport } from '../../metrics/report.js';
import type { Diagnosis } from '../alert.js';
import { commandLine, type Diagnoser } from './case.js';

/** In a dump's volume header: after the name, "in service" is 1 and "blessed" is 0. It fails if it finds no such header. */
const BLESS = String.raw`perl -pe 'BEGIN { $/ = \65536 } $. > 1 or s/\A(.{0,200}?\x00s\x01b)\x00/$1\x01/s or die "not changed\n"'`;

/** The salvager gives this name to a volume whose header it has had to make anew. */
export function isBogus({ name, id, online }: { name: string; id: number; online: boolean }): boolean {
  return name === `bogus.${id}` && !online;
}

export function diagnoseBogus(report: CellReport, server: Server, partition: string, id: number): Diagnosis {
  const entry = currentVldb(report.cell)?.value.find(id);
  const facts = [
    `The salvager has made its header anew and called it bogus.${id}. It is marked "not blessed", and stays off-line through vos online, vos rename, a salvage, and a restore of its own dump.`,
  ];
  const isHere = entry?.sites.some(
    (site) => site.kind === 'rw' && site.partition === partition && report.cell.aliases.get(site.host) === server,
  );
  if (entry?.rwId !== id || !isHere || entry.lock !== undefined || !/^\w[\w.-]*$/.test(entry.name))
    return {
      facts: [...facts, 'Restore it from a backup. If it is a clone, make it again from its read/write volume.'],
      commands: [],
    };
  const site = ['-server', server.name, '-partition', partition];
  const vos = (...words: (string | number)[]): string => commandLine(report, 'vos', ...words);
  const [dump, blessed] = [`${id}.dump`, `${id}.blessed.dump`];
  return {
    facts: [
      ...facts,
      'The command dumps it into the current folder, clears that mark in a copy of the dump, and restores the copy. Keep the dump until its owner has checked the files. If any are damaged, they must come from a backup.',
      'Its quota was lost with the header, so set that again. Its backup clone is made anew by the next vos backup.',
    ],
    commands: [
      [
        `test ! -e ${dump}`,
        vos('dump', '-id', id, ...site, '-file', dump),
        `${BLESS} ${dump} >${blessed}`,
        vos('restore', ...site, '-name', entry.name, '-file', blessed, '-overwrite', 'full'),
      ].join(' && '),
    ],
  };
}

export const diagnoseUnavailable: Diagnoser = ({ labels: { partition = '', id }, report, server }) => {
  const copy = server?.listings.get(partition)?.volumes.find(Number(id));
  return server && copy && isBogus(copy) ? diagnoseBogus(report, server, partition, copy.id) : {};
};
