import type { Found } from '../afs/parsers/volscan.js';
import { nearest } from '../text/nearest.js';
import { canaryNotes } from './canary-notes.js';
import type { AlertsSettings, Maintenance } from './settings.js';
import { type Cell, fileServers, type Server, watchedServers } from '../cell/cell.js';
import { currentVldb, DATABASES, isCurrent } from '../cell/databases.js';
import { ROOT_VOLUMES } from '../cell/settings.js';
import type { CellReport } from '../metrics/report.js';
import { counted, formatBytes } from '../text/format.js';
import { entryName } from '../cell/vldb-table.js';
import { type ExemptSite, isAt } from '../checks/exempt-sites.js';

/** Headers and files always differ a little, since AFS rounds each file up to a K. */
const SIZE_TOLERANCE = { share: 0.1, bytes: 2 ** 20 };

/** Something that is worth knowing and raises no alert. */
export interface Note {
  kind: string;
  cell: string;
  server?: string;
  partition?: string;
  summary: string;
  /** `volume: path`, up to a hundred. */
  paths?: string[];
}

type Remark = Omit<Note, 'cell' | 'server'>;

export function notesOn(report: CellReport): Note[] {
  const cell = report.cell.name;
  const ofServers = watchedServers(report.cell).flatMap((server) =>
    [...onProcesses(server, report), ...onContents(server, report)].map((remark) => ({
      ...remark,
      cell,
      server: server.name,
    })),
  );
  const unknownHosts = (report.findings.policy?.unknownHosts ?? []).map((host) => ({
    kind: 'unknown_policy_host',
    cell,
    summary: `The policy names ${host}, which is no server of the cell`,
  }));
  return [...ofServers, ...unknownHosts, ...likelyTypos(report), ...blindSpots(report), ...canaryNotes(report)];
}

/** What the alerting section names, and the cells do not have. */
export function mistypedNames(
  { maintenance, alerts }: Pick<AlertsSettings, 'maintenance' | 'alerts'>,
  reports: readonly CellReport[],
): Note[] {
  return [...mistypedWindows(maintenance, reports), ...mistypedExemptions(alerts, reports)];
}

/** An exempt volume may be an orphan, so a name counts as unknown only once every server has been listed too. */
function mistypedExemptions(alerts: AlertsSettings['alerts'], reports: readonly CellReport[]): Note[] {
  const cells = reports.map(({ cell }) => cell);
  const servers = cells.flatMap(fileServers);
  const isWhole = reports.every(({ cell, shard }) => shard.of === 1 && currentVldb(cell));
  if (servers.length === 0 || !isWhole) return [];
  const isListed = servers.every(({ listed }) => listed?.whole);
  const listings = servers.flatMap((server) => [...server.listings.values()]);
  const exists = (name: string): boolean =>
    /^\d+$/.test(name) ||
    cells.some(({ vldb }) => vldb?.value.named(entryName(name))) ||
    listings.some(({ volumes }) => volumes.named(name));
  const everyServer = cells.flatMap((cell) => [...cell.servers.values()]);
  const hasSite = (site: ExemptSite): boolean =>
    everyServer.some(({ name, space }) =>
      space.size === 0
        ? isAt({ host: site.host }, { server: name })
        : [...space.keys()].some((partition) => isAt(site, { server: name, partition })),
    );
  return Object.entries(alerts).flatMap(([alert, settings]) => {
    const { exempt = [], exempt_sites = [] } = settings?.options ?? {};
    const note = (key: string, written: string, what: string): Note => ({
      kind: 'unknown_exempt_name',
      cell: cells[0]?.name ?? '',
      summary: `${key} of ${alert} names ${written}, which is no ${what}, so it exempts nothing`,
    });
    return [
      ...exempt.filter((name) => isListed && !exists(name)).map((name) => note('exempt', name, 'volume')),
      ...exempt_sites
        .filter((site) => !hasSite(site))
        .map(({ host, partition }) => note('exempt_sites', partition ? `${host}:${partition}` : host, 'site')),
    ];
  });
}

/** Servers that a maintenance window names and that do not exist, so that it mutes nothing. */
export function mistypedWindows(maintenance: Maintenance[], reports: readonly CellReport[]): Note[] {
  return maintenance.flatMap(({ cells, servers }) => {
    const chosen = reports.map(({ cell }) => cell).filter(({ name }) => cells.length === 0 || cells.includes(name));
    const isDiscovered = ({ runs, disabledCollectors }: Cell): boolean =>
      runs.get('discovery')?.lastSuccess !== undefined || disabledCollectors.includes('discovery');
    const aliases = chosen.flatMap((cell) => [...cell.aliases.keys()]);
    const note = (written: string, what: string, known: string[]): Note => {
      const meant = nearest(written, known);
      const summary = `A maintenance window names ${written}, which is no ${what}, so it mutes nothing there`;
      return {
        kind: 'unknown_maintenance_name',
        cell: chosen[0]?.name ?? '',
        summary: meant ? `${summary}; did you mean ${meant}?` : summary,
      };
    };
    const strangers =
      chosen.length > 0 && chosen.every(isDiscovered) ? servers.filter((host) => !aliases.includes(host)) : [];
    return strangers.map((host) => note(host, `server of ${chosen.map(({ name }) => name).join(' or ')}`, aliases));
  });
}

/** What is not being checked, though nothing has failed. */
export function blindSpots({ cell, findings }: CellReport): Note[] {
  const note = (kind: string, summary: string): Note => ({ kind, cell: cell.name, summary });
  const isUnlisted = watchedServers(cell).some(
    ({ waits, listed }) => waits.current?.reason === 'quiet_hours' && !listed,
  );
  const emptyClasses = findings.policy?.classes.filter(({ volumes }) => volumes === 0) ?? [];
  return [
    ...emptyClasses.map(({ name }) =>
      note('empty_policy_class', `The policy's class ${name} matches no volume; case counts in its regexp`),
    ),
    ...(isUnlisted
      ? [note('quiet_hours', 'No volume was listed, or checked: these are the quiet_hours of listvol')]
      : []),
    ...(cell.vldb && !currentVldb(cell)
      ? [note('audit_unknown', 'No copy of the VLDB is known to be current, so nothing is audited')]
      : []),
  ];
}

/** Settings that are valid and name nothing, so that what they meant goes unwatched. */
export function likelyTypos({ cell, settings, findings, shard }: CellReport): Note[] {
  const absent = (settings.policy?.classes ?? [])
    .flatMap(({ sites }) => sites)
    .flatMap(({ host, partition }) => {
      const server = cell.aliases.get(host);
      const isKnown = server?.runs.has('partinfo') && !server.runs.get('partinfo')?.failure;
      return server && isKnown && !server.space.has(partition) ? `${server.name} ${partition}` : [];
    });
  // A shard counts only its own servers' volumes.
  const sets = shard.of === 1 ? (findings.backups ?? []) : [];
  const empty = sets.filter(({ counts }) => Object.values(counts).every((count) => count === 0));
  const vldb = currentVldb(cell)?.value;
  // Many cells have no root.afs, and one that has been deleted has its alert.
  const neverSeen = settings.critical_volumes.filter(
    (name) => vldb && !vldb.named(name) && !ROOT_VOLUMES.includes(name) && !cell.criticalVolumes.has(name),
  );
  const note = (kind: string, summary: string): Note => ({ kind, cell: cell.name, summary });
  return [
    ...neverSeen.map((name) =>
      note('unknown_critical_volume', `critical_volumes names ${name}, which the VLDB does not have`),
    ),
    ...[...new Set(absent)].map((site) =>
      note('unknown_policy_partition', `The policy names ${site}, which does not exist`),
    ),
    ...empty.map(({ name }) => note('empty_backup_set', `The backup set ${name} selects no volume`)),
  ];
}

function* onProcesses(server: Server, { cell }: CellReport): Generator<Remark, void> {
  for (const { name, coreFile, salvaging } of server.instances?.value ?? []) {
    if (salvaging) yield { kind: 'salvaging', summary: `${name} on ${server.name} is salvaging` };
    if (coreFile) yield { kind: 'core_file', summary: `${name} on ${server.name} has left a core file` };
  }
  for (const service of DATABASES.filter((one) => isCurrent(cell, server, one) === false)) {
    yield { kind: 'stale_database', summary: `The ${service} on ${server.name} lacks the current database` };
  }
}

function* onContents({ name, contents, sizes }: Server, { findings }: CellReport): Generator<Remark, void> {
  for (const [partition, { value }] of contents) {
    const dangling = findings.mounts?.get(`${name} ${partition}`);
    const kinds: [string, Found | undefined, string, string?][] = [
      ['setuid', value.setuid, 'set-uid file'],
      ['setgid', value.setgid, 'set-gid file'],
      [
        'anyuser_writable',
        value.anyuserWritable,
        'directory that anyone may write',
        'directories that anyone may write',
      ],
      ['dangling_mount', dangling, 'mount point to no volume', 'mount points to no volume'],
    ];
    for (const [kind, found, noun, plural] of kinds) {
      if (!found?.count) continue;
      const paths = found.paths.map(
        (one) => `${one.volume}: ${one.path}${'target' in one ? ` -> ${String(one.target)}` : ''}`,
      );
      yield { kind, partition, paths, summary: `${name} ${partition} has ${counted(found.count, noun, plural)}` };
    }
  }
  for (const [partition, { value }] of sizes) {
    const { claimedBytes, usedBytes } = value;
    if (Math.abs(usedBytes - claimedBytes) <= Math.max(SIZE_TOLERANCE.bytes, claimedBytes * SIZE_TOLERANCE.share))
      continue;
    const summary = `Volumes on ${name} ${partition} use ${formatBytes(usedBytes)}, and their headers claim ${formatBytes(claimedBytes)}`;
    yield { kind: 'size_mismatch', partition, summary };
  }
}
