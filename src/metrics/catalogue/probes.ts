import { isResolved, type Server } from '../../cell/cell.js';
import { type CriticalVolume, isAvailable } from '../../cell/critical-volume.js';
import { latestUsersLatency, lossRatio, probeLatency, resendRatio, usersLatency } from '../../cell/server-health.js';
import { volumeOf } from '../../cell/vldb-table.js';
import { cellLossRatio, failingSites, isReachable } from '../../checks/reach.js';
import { toWall } from '../../clock.js';
import { type Group, type Metric, type Row, shardLabel, VOLUME_LABELS } from '../metric.js';
import { type CellReport, knowsServers } from '../report.js';
import { latestStats } from '../../cell/users-calls.js';
import { DATABASES } from '../../cell/databases.js';
import { databaseProbes, lookupLatency } from '../../cell/probe-results.js';

function each(name: string, help: string, value: (server: Server) => Row[0], group: Group = 'probe'): Metric {
  return { name, help, labels: [], group, ofServer: (server) => [[value(server)]] };
}

function critical(name: string, help: string, value: (volume: CriticalVolume, report: CellReport) => Row[0]): Metric {
  const ofCell = (report: CellReport): Row[] =>
    [...report.cell.criticalVolumes.values()].map((volume) => [value(volume, report), volume.name]);
  return { name, help, labels: ['volume'], group: 'probe', ofCell };
}

function slowerLatency(server: Server, since: number): number | undefined {
  const isLater = ({ at }: { at: number }): boolean => at > since;
  const known = [
    usersLatency(server.performance.filter(isLater), server.activeCalls),
    latestUsersLatency(latestStats(server).filter(isLater), server.activeCalls),
  ].filter((seconds) => seconds !== undefined);
  return known.length > 0 ? Math.max(...known) : undefined;
}

export const PROBE_METRICS: Metric[] = [
  each(
    'afs_probe_success',
    "Whether the file server served the last probe, a call that needs a thread as a client's does.",
    ({ probes }) => (probes.length > 0 ? probes.at(-1)?.error === undefined : undefined),
  ),
  each(
    'afs_probe_duration_seconds',
    'How long the last probe of the file server took.',
    ({ probes }) => probes.at(-1)?.seconds || undefined,
  ),
  each(
    'afs_server_serving',
    'Whether the file server serves: 0 once half of the last 12 probes have failed, until 6 in a row succeed, or 12 after a relapse.',
    ({ serving }) => serving,
  ),
  {
    name: 'afs_server_down_since_timestamp_seconds',
    help: 'Time since which the service has answered nothing. Present only while it is down.',
    labels: ['service'],
    group: 'probe',
    ofServer: ({ downSince, services }) =>
      [...downSince].flatMap(([service, since]) =>
        services.has(service) ? [[Math.floor(toWall(since)), service]] : [],
      ),
  },
  {
    name: 'afs_server_latency_seconds',
    help: "Typical time that calls have lately taken: the file server's probe, users' slowest operation less its waits for clients, or a lookup at the vlserver or the ptserver.",
    labels: ['source'],
    group: (source) => (source === 'users' ? 'xstat' : 'probe'),
    ofServer: (server, { places }) => [
      [probeLatency(server.probes), 'probe'],
      [slowerLatency(server, places.disturbedAt(server.name)), 'users'],
      ...DATABASES.map((service): Row => [lookupLatency(databaseProbes.get(server)?.[service]), service]),
    ],
  },
  each(
    'afs_server_loss_ratio',
    "Share of the exporter's recent packets to the file server that got no answer.",
    ({ bursts }) => lossRatio(bursts),
  ),
  each(
    'afs_server_resend_ratio',
    'Share of the data packets that the file server has lately had to send again.',
    ({ packetCounts }) => resendRatio(packetCounts),
    'rxdebug',
  ),
  each(
    'afs_server_resolved',
    'Whether the server has an address. It is 0 for a name that DNS has not resolved.',
    isResolved,
    'discovery',
  ),
  {
    name: 'afs_cell_loss_ratio',
    help: "The lowest afs_server_loss_ratio of two or more servers, which is the loss on the exporter's own link.",
    labels: ['shard'],
    group: 'probe',
    ofCell: (report) => [[cellLossRatio(report.cell), shardLabel(report)]],
  },
  {
    name: 'afs_cell_reachable',
    help: 'Whether any service of any server answers. Absent while the only server of a cell is down.',
    labels: ['shard'],
    group: 'rxdebug',
    ofCell: (report) => [[isReachable(report.cell, knowsServers(report)), shardLabel(report)]],
  },
  {
    name: 'afs_cell_server',
    help: 'Always 1, for each server that is watched. The alerts of a server that leaves this list end.',
    labels: ['server'],
    group: 'discovery',
    ofCell: (report) =>
      [...report.cell.servers.values()].flatMap(({ name, isWatched }) =>
        isWatched && knowsServers(report) ? [[1, name]] : [],
      ),
  },
  {
    name: 'afs_partition_available',
    help: 'Whether the partition can serve the volumes that the VLDB has there: 0 if the server lacks it, or serves none of them.',
    labels: ['partition'],
    group: 'availability',
    ofServer: ({ availability }) =>
      [...availability].map(([partition, { value }]) => [value === 'available', partition]),
  },
  {
    name: 'afs_volume_probe_success',
    help: 'Whether this site of a critical volume served the last probe.',
    labels: ['server', ...VOLUME_LABELS],
    group: 'probe',
    ofCell: ({ cell }) =>
      [...cell.criticalVolumes.values()].flatMap(({ entry, sites }) =>
        sites.map(({ result, host, partition, id, kind }): Row => [
          result && result.error === undefined,
          cell.aliases.get(host)?.name,
          partition,
          entry && volumeOf(entry, id).name,
          id,
          kind,
        ]),
      ),
  },
  critical(
    'afs_critical_volume_available',
    'Whether a site that clients would use serves the critical volume.',
    isAvailable,
  ),
  critical(
    'afs_critical_volume_failing_sites',
    'Sites that refuse the critical volume although their server and partition are in service.',
    (volume, { cell }) => (volume.sites.some(({ result }) => result) ? failingSites(cell, volume).length : undefined),
  ),
];
