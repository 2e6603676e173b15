import { LOG_FILES, PORTS, type Service, USERS_NEED } from '../../afs/ports.js';
import { errorOf, OFF_LINE } from '../../afs/rx/file-service.js';
import { isResolved, type Loss, type Server, serverName, watchedServers } from '../../cell/cell.js';
import { lossRatio, probeLatency, PROBES_JUDGED, resendRatio, slowestOperations } from '../../cell/server-health.js';
import { now, toWall } from '../../clock.js';
import type { CellReport } from '../../metrics/report.js';
import { counted, formatDuration, formatLatency, formatPercent, listed } from '../../text/format.js';
import { commandLine, type Diagnoser } from './case.js';
import { hasTroubleInLogs } from './quotes.js';
import { DATABASES, hasQuorum } from '../../cell/databases.js';
import { databaseProbes, lookupLatency } from '../../cell/probe-results.js';
import { volumesOn } from '../../places/needed.js';
import { onFailedCalls } from './calls.js';

const LOSSES: Record<Loss, string> = {
  absent: 'The server has no such partition: it was not mounted when the server started.',
  unreadable: 'The server cannot read the partition.',
  missing: 'The partition is there, and the volumes are not on it: the wrong disk, or none, is mounted.',
  refused: 'Its volumes are there, and the file server refuses them: they are off-line or cannot be attached.',
};

export const diagnoseServerDown: Diagnoser = ({ labels, report, server }) => {
  if (!server) return {};
  const those = (up: boolean): Service[] => [...server.services].filter((service) => server.up.get(service) === up);
  const silent = those(false).sort((a, b) => PORTS[a] - PORTS[b]);
  const isUnused = report.places.of(server.name).some(({ state }) => state === 'unused');
  const isNeeded = (service: Service): boolean =>
    USERS_NEED.includes(service) && !(isUnused && service === 'fileserver');
  const worst =
    silent.find((service) => isNeeded(service) === (labels.severity !== 'warning')) ??
    (isUnused ? silent[0] : undefined);
  if (worst === undefined) return diagnoseNotServing({ report, server });
  const facts = [
    those(true).length === 0
      ? `Nothing answers at ${server.addresses.join(', ') || server.name}: the machine or its network is down.`
      : `Silent: ${silent.join(', ')}. Answering: ${those(true).join(', ')}.`,
  ];
  const hasBos = server.up.get('bosserver') !== false;
  for (const { name, state, status, salvaging } of (hasBos && server.instances?.value) || []) {
    if (salvaging) facts.push(`bos says that ${name} is salvaging.`);
    else if (state !== 'running') facts.push(`bos says of ${name}: ${status}.`);
  }
  if (labels.severity === 'warning') facts.push('Users do not need it, and notice nothing.');
  if (volumesOn(report.cell, server) === 0 && !server.holdsDatabases) {
    facts.push('The VLDB has no volume on it. If it is retired, list it under exclude_servers.');
  }
  const lacking = DATABASES.filter((service) => silent.includes(service) && hasQuorum(report.cell, service) === false);
  if (lacking.length > 0)
    facts.push(`Without it there is no quorum, so nothing can be changed in: ${lacking.join(', ')}.`);
  const commands = [
    `rxdebug ${server.host} ${PORTS[worst]} -version`,
    ...(worst === 'bosserver'
      ? []
      : [commandLine(report, 'bos', 'status', '-server', server.name, '-long'), logLine(report, server, worst)]),
  ];
  return { facts, commands };
};

export function logLine(report: CellReport, { name }: Server, service: Service): string {
  return commandLine(report, 'bos', 'getlog', '-server', name, '-file', LOG_FILES[service]);
}

export function diagnoseNotServing({ report, server }: { report: CellReport; server?: Server }): ReturnType<Diagnoser> {
  if (!server) return {};
  const silent = USERS_NEED.filter((service) => server.up.get(service) === false);
  if (silent.length > 0) {
    return {
      facts: [`Just now there is no answer at all from its ${listed(silent)}.`, ...onProbes(server)],
      commands: [commandLine(report, 'bos', 'status', '-server', server.name, '-long')],
    };
  }
  const [database] = DATABASES.flatMap((service) => {
    const { error, unknown } = databaseProbes.get(server)?.[service] ?? {};
    const why = error ?? (unknown && `it has no entry for ${listed(unknown.names)}`);
    return why === undefined ? [] : { service, why };
  });
  if (database && onProbes(server).length === 0) {
    return {
      facts: [`A lookup at its ${database.service} fails: ${database.why}.`],
      commands: [logLine(report, server, database.service), `udebug ${server.host} ${PORTS[database.service]}`],
    };
  }
  return {
    facts: [
      ...onProbes(server),
      ...onFailedCalls(server),
      ...(hasTroubleInLogs(server)
        ? []
        : [
            'Read FileLog for the reason. If bos refuses your token, the server has a wrong key, and you must read the log on the machine.',
          ]),
    ],
    commands: [logLine(report, server, 'fileserver'), `rxdebug ${server.host} ${PORTS.fileserver} -noconns`],
  };
}

export function onProbes(server: Server): string[] {
  const probes = server.probes.slice(-PROBES_JUDGED);
  const errors = probes.flatMap(({ error }) => error ?? []);
  return errors.length === 0
    ? []
    : [`${errors.length} of the last ${counted(probes.length, 'probe')} failed: ${listed([...new Set(errors)])}.`];
}

/** What the file server has measured of its users. */
export function onUsersCalls({ performance }: Server): string[] {
  const [before, last] = performance.slice(-2);
  if (!before || !last) return [];
  const slowest = slowestOperations(performance).at(-1);
  const span = `In ${formatDuration(last.at - before.at)}, up to ${formatDuration(now() - last.at)} ago`;
  const missRatios = last.value.caches.flatMap(({ name, gets, misses }, at) => {
    const earlier = before.value.caches[at] ?? { gets, misses };
    const ratio = Math.min(1, (misses - earlier.misses) / (gets - earlier.gets));
    return gets - earlier.gets >= 100 && ratio >= 0.2 ? `${name} (${formatPercent(ratio)})` : [];
  });
  return [
    slowest
      ? `${span}, users' slowest operation was ${slowest.name}: ${counted(slowest.calls, 'call')} of ${formatLatency(slowest.meanSeconds)} on average.`
      : `${span}, it finished none of its users' calls.`,
    `It knows ${counted(last.value.hosts, 'host')} and ${counted(last.value.clients, 'client')}, and started ${formatDuration(toWall(now()) - last.value.startedAt)} ago.`,
    ...(missRatios.length > 0 ? [`Caches that miss often: ${listed(missRatios)}.`] : []),
  ];
}

export const diagnoseSlow: Diagnoser = ({ server }) => {
  if (!server) return {};
  const probe = probeLatency(server.probes);
  const onProbe =
    probe === undefined ? [] : [`The probe, which needs a thread and no disk, often takes ${formatLatency(probe)}.`];
  const lookups = DATABASES.flatMap((service) => {
    const seconds = lookupLatency(databaseProbes.get(server)?.[service]);
    return seconds === undefined ? [] : `A lookup at its ${service} often takes ${formatLatency(seconds)}.`;
  });
  return { facts: [...onUsersCalls(server), ...onProbe, ...lookups] };
};

export const diagnoseLoss: Diagnoser = ({ report: { cell }, server }) => {
  if (!server) {
    const ratios = watchedServers(cell).flatMap(({ name, bursts }) => {
      const ratio = lossRatio(bursts);
      return ratio === undefined ? [] : `${name} (${formatPercent(ratio)})`;
    });
    return {
      facts: [`Packets are lost to every server, so the loss is on the exporter's own link: ${listed(ratios)}.`],
    };
  }
  const [own, resent] = [lossRatio(server.bursts), resendRatio(server.packetCounts)];
  return {
    facts: [
      ...(own === undefined ? [] : [`Of the exporter's own packets, ${formatPercent(own)} got no answer.`]),
      ...(resent === undefined ? [] : [`Of the file server's data packets, ${formatPercent(resent)} were resends.`]),
    ],
    commands: [`rxdebug ${server.host} ${PORTS.fileserver} -rxstats -noconns`],
  };
};

export const diagnoseUnreachable: Diagnoser = ({ report: { cell, places } }) => {
  const heard = [...cell.servers.values()].filter(({ up }) => up.size > 0);
  const servers = heard.filter(({ up }) => ![...up.values()].includes(true));
  if (servers.length < heard.length) {
    const awaited = [...new Set(places.atFault().flatMap(({ server }) => server ?? []))];
    const rest =
      awaited.length > 0
        ? `These do not serve yet: ${listed(awaited)}.`
        : 'The alert ends when they are seen to serve.';
    return { facts: [`Servers answer again. ${rest}`] };
  }
  const first = servers.find(({ holdsDatabases }) => holdsDatabases) ?? servers[0];
  return {
    facts: [`Silent on every port: ${listed(servers.map(({ name }) => name))}.`],
    commands: first
      ? [`rxdebug ${first.host} ${first.holdsDatabases ? PORTS.vlserver : PORTS.fileserver} -version`]
      : [],
  };
};

export const diagnoseDns: Diagnoser = ({ report: { cell } }) => {
  const names = watchedServers(cell).flatMap((server) => (isResolved(server) ? [] : server.name));
  return {
    facts: [`DNS has no address for ${listed(names)}.`],
    commands: names.slice(0, 1).map((name) => `getent hosts ${name}`),
  };
};

export const diagnoseLostPartition: Diagnoser = ({ labels: { partition = '' }, server }) => {
  const loss = server?.availability.get(partition)?.value;
  if (!server || !loss || loss === 'available') return {};
  const isWholeServer = [...server.availability.values()].every(
    ({ value }) => value === 'absent' || value === 'missing',
  );
  const identity = `The machine at ${server.host} has none of this server's volumes. Its address, or its UUID ${server.uuid ?? ''}, may have passed to another machine.`;
  return {
    facts: [LOSSES[loss], ...(isWholeServer ? [identity] : [])],
  };
};

export const diagnoseCriticalVolume: Diagnoser = ({ labels, report }) => {
  const volume = report.cell.criticalVolumes.get(labels.volume ?? '');
  if (!volume) return {};
  if (!volume.entry) return { facts: [`The VLDB had an entry for ${volume.name}, and has none now.`] };
  const facts = volume.sites.map(({ host, partition, kind, id, result }) => {
    const state = result ? (result.error ?? 'it serves') : 'it cannot be probed from here';
    return `${serverName(report.cell, host)} ${partition} (${kind}, ${id}): ${state}.`;
  });
  const ids = new Set(volume.sites.flatMap(({ id, result }) => (result?.error === undefined ? [] : id)));
  // A lock means that a vos may have it off-line for a reason.
  const offline =
    volume.entry.lock === undefined ? volume.sites.filter(({ result }) => result?.error === errorOf(OFF_LINE)) : [];
  const commands = [
    ...[...ids].map((id) => commandLine(report, 'vos', 'examine', '-id', id)),
    ...offline.map(({ host, partition, id }) =>
      commandLine(
        report,
        'vos',
        'online',
        '-server',
        serverName(report.cell, host),
        '-partition',
        partition,
        '-id',
        id,
      ),
    ),
  ];
  return {
    facts: [...facts, ...(offline.length > 0 ? ['If nobody took it off-line on purpose, bring it on-line.'] : [])],
    commands,
  };
};
