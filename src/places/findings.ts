/** Judges each place by its own readings alone. places.ts then relates the places to each other. */
import type { Service } from '../afs/ports.js';
import { type Cell, isResolved, type Server, watchedServers } from '../cell/cell.js';
import { type CriticalVolume, isAvailable } from '../cell/critical-volume.js';
import { DATABASES, hasQuorum } from '../cell/databases.js';
import {
  confirmedDisagreements,
  databaseProbes,
  listsNothing,
  lostEntries,
  volumeProbes,
} from '../cell/probe-results.js';
import { cellLossRatio, failingSites, isReachable } from '../checks/reach.js';
import { hasFailedLink, judgeFileServer } from './file-server.js';
import { followVolumes } from './needed.js';
import { type Setting, judgeUnanswered } from './setting.js';
import type { Finding } from './tree.js';

type Verdict = Pick<Finding, 'state' | 'cause' | 'isCertain'>;

/** With this share lost on the exporter's own link, vos times out whatever the server does. */
const TOOLS_FAIL_FROM = 0.1;
const OK: Verdict = { state: 'ok' };
const certain = (cause: Finding['cause']): Verdict => ({ state: 'failing', cause, isCertain: true });

/** A machine has no finding here, since it is judged by its services. */
export function findingsOf(setting: Setting): Finding[] {
  const { cell, knowsServers } = setting;
  const isCutOff = isReachable(cell, knowsServers) === false;
  const isLossy = (cellLossRatio(cell) ?? 0) > TOOLS_FAIL_FROM;
  const hasHeard = [...cell.servers.values()].some(({ up }) => up.size > 0);
  return [
    { kind: 'link', ...(isCutOff ? certain('down') : { state: hasHeard ? 'ok' : 'recovering' }) },
    { kind: 'databases', ...judgeDatabases(setting) },
    { kind: 'quorum', ...judgeQuorum(cell) },
    ...watchedServers(cell).flatMap((server) => findingsOn(server, setting, isLossy)),
    ...orphansInUse(setting),
    ...[...cell.criticalVolumes.values()].map((volume): Finding => ({
      kind: 'critical_volume',
      volume: volume.name,
      ...judgeCriticalVolume(cell, volume),
    })),
  ];
}

function findingsOn(server: Server, setting: Setting, isLossy: boolean): Finding[] {
  const judge = (service: Service): Omit<Finding, 'kind'> => {
    if (service === 'fileserver') return judgeFileServer(server, setting);
    if (!isResolved(server)) return { state: 'affected' };
    if (server.up.get(service) === false) return judgeUnanswered(server, service, setting);
    if (DATABASES.includes(service)) return judgeDatabaseServer(setting.cell, server, service);
    if (isLossy) return { state: 'affected' };
    return server.rx.get(service)?.value.blocked ? { state: 'failing', cause: 'blocked' } : OK;
  };
  if (server.services.has('fileserver')) followVolumes(server, setting);
  const critical = (name: string): boolean => setting.cell.criticalVolumes.has(name.replace(/\.readonly$/, ''));
  const refused = (volumeProbes.get(server)?.refused ?? []).filter(({ name }) => !critical(name));
  return [
    ...[...server.services].map((kind) => ({ kind, ...judge(kind) })),
    ...partitionsOf(server),
    ...refused.map(({ partition, name }) => ({
      kind: 'volume' as const,
      partition,
      volume: name,
      ...certain('refused'),
    })),
  ].map((finding) => ({ ...finding, server: server.name }));
}

function partitionsOf({ availability, space }: Server): Finding[] {
  const verdicts = [...availability.values()].map(({ value }) => value);
  // Another machine may have taken its place, and then the volumes on any partition there look like strays.
  const isAnotherMachine = verdicts.length > 0 && verdicts.every((one) => one === 'absent' || one === 'missing');
  const others = isAnotherMachine ? [...space.keys()].filter((partition) => !availability.has(partition)) : [];
  return [
    ...[...availability].map(([partition, { value }]): Finding => ({
      kind: 'partition',
      partition,
      ...(value === 'available' ? OK : certain('lost')),
    })),
    ...others.map((partition): Finding => ({ kind: 'partition', partition, state: 'affected' })),
  ];
}

function judgeDatabaseServer(cell: Cell, server: Server, service: Service): Verdict {
  const probe = databaseProbes.get(server)?.[service];
  // While a VLDB is lost everywhere, it is the database that is at fault.
  const lacksEntries = probe?.unknown?.isEstablished === true && !lostEntries(cell);
  // The last lookup may be from just before it answered again.
  if ((probe?.error !== undefined && !probe.isSilent) || lacksEntries)
    return { state: 'failing', cause: 'probe_fails' };
  return server.up.has(service) && !probe?.isSilent ? OK : { state: 'recovering' };
}

function judgeDatabases(setting: Setting): Verdict {
  const { cell } = setting;
  const servers = [...cell.servers.values()].filter(({ holdsDatabases }) => holdsDatabases);
  if (servers.length > 0 && !servers.some(isResolved)) return { state: 'affected' };
  const isOut = (service: Service): boolean =>
    servers.length > 0 && servers.every((one) => fails(one, service) || hasFailedLink(one, setting));
  if (DATABASES.some(isOut)) return { state: 'failing', cause: 'down', isCertain: true };
  const lost = lostEntries(cell);
  if (lost) return lost.isEstablished ? certain('entries_lost') : { state: 'affected' };
  const differing = confirmedDisagreements(cell);
  if (differing.some(({ name, isListed }) => isListed && cell.criticalVolumes.has(name)))
    return certain('root_not_found');
  if (differing.length > 0 || listsNothing(cell)) return { state: 'suspect', cause: 'listing_differs' };
  return servers.some(({ up }) => up.has('vlserver')) ? OK : { state: 'recovering' };
}

function fails(server: Server, service: Service): boolean {
  return server.up.get(service) === false || databaseProbes.get(server)?.[service]?.error !== undefined;
}

/** If half of the database servers are silent, their own alerts have told why there is no quorum. */
function judgeQuorum(cell: Cell): Verdict {
  const servers = [...cell.servers.values()].filter(({ holdsDatabases }) => holdsDatabases);
  const lacking = DATABASES.filter((service) => hasQuorum(cell, service) === false);
  const isExplained = (service: Service): boolean =>
    2 * servers.filter(({ up }) => up.get(service) === false).length >= Math.max(1, servers.length);
  if (lacking.length === 0) return OK;
  return lacking.every(isExplained) ? { state: 'affected' } : certain('no_quorum');
}

function judgeCriticalVolume(cell: Cell, volume: CriticalVolume): Verdict {
  const isServed = isAvailable(volume);
  if (isServed === undefined) return { state: volume.sites.length === 0 ? 'recovering' : 'ok' };
  if (isServed) return OK;
  if (!volume.entry) return certain('no_entry');
  return failingSites(cell, volume).length === 0 && volume.sites.length > 0
    ? { state: 'affected' }
    : certain('refused');
}

/** A read/write volume that was used today, and that clients can no longer find. They call no file server for it. */
function orphansInUse({ cell, findings }: Setting): Finding[] {
  return (findings.audit?.problems ?? []).flatMap(({ reason, server, partition, id = 0, volume }) => {
    if (reason !== 'orphan' || cell.criticalVolumes.has(volume)) return [];
    const listed = cell.servers.get(server)?.listings.get(partition)?.volumes.find(id);
    return listed?.kind === 'rw' && listed.accessesToday
      ? { kind: 'volume', server, partition, volume, ...certain('no_entry') }
      : [];
  });
}
