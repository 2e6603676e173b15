import { accessReadings, ADMINISTRATORS, administratorsOf, joinings } from '../../cell/access.js';
import { type Server, watchedServers } from '../../cell/cell.js';
import { type BusyClient, clientRates, loadOf } from '../../cell/clients.js';
import { crashesOn, wordsFor } from '../../cell/crashes.js';
import { eventsOn, type LogsReading, logsReadings } from '../../cell/logs.js';
import { misconfigurations } from '../../checks/differences.js';
import { toWall } from '../../clock.js';
import { EVENT_KINDS, traitsOfKind } from '../../logs/event-kinds.js';
import type { Metric, Row } from '../metric.js';

/** Few, and only heavy ones, since each new address is a new series. The load is in packets a second. */
const WITH_SERIES = { clients: 3, leastLoad: 50 };
const SETTINGS = ['database_servers', 'cell_name'];

function heavyClients(server: Server): BusyClient[] {
  const { clients = [] } = clientRates.get(server) ?? {};
  return clients.slice(0, WITH_SERIES.clients).filter((client) => loadOf(client) >= WITH_SERIES.leastLoad);
}

/** What `afs-exporter logs` serves itself, and the exporter again for each server that it polls. */
export const LOG_METRICS: (Metric & { rows: (reading: Omit<LogsReading, 'hasUsers' | 'hidesUsers'>) => Row[] })[] = [
  {
    name: 'afs_log_events_total',
    help: "Lines of the server's logs that tell of an event.",
    labels: ['kind'],
    group: 'logs',
    rows: ({ eventCounts }) => EVENT_KINDS.map((kind) => [eventCounts[kind], kind]),
  },
  {
    name: 'afs_audit_calls_total',
    help: "Calls in the server's audit logs. The result is ok, denied, quota, full, io_error or error.",
    labels: ['operation', 'result'],
    group: 'logs',
    rows: ({ calls = [] }) => calls.map(({ operation, result, count }) => [count, operation, result]),
  },
  {
    name: 'afs_audit_bad_lines_total',
    help: "Lines of the audit logs that were passed over, such as the rest of a file's name after a newline.",
    labels: [],
    group: 'logs',
    rows: ({ calls, badLines }) => [[calls && badLines]],
  },
  {
    name: 'afs_log_skipped_bytes_total',
    help: 'Bytes of the logs that were not read, because the follower had fallen behind or a line was far too long.',
    labels: [],
    group: 'logs',
    rows: ({ skippedBytes }) => [[skippedBytes]],
  },
  {
    name: 'afs_log_files',
    help: 'Logs by their state: following, absent or unreadable. Most servers lack some of the logs.',
    labels: ['state'],
    group: 'logs',
    rows: ({ files }) =>
      ['following', 'absent', 'unreadable'].map((state) => [
        files.filter((file) => file.state === state).length,
        state,
      ]),
  },
];

export const ACTIVITY_METRICS: Metric[] = [
  {
    name: 'afs_client_packets_per_second',
    help: 'Data packets that the file server sends to each of its three busiest clients, if that has a load of 50 packets a second.',
    labels: ['client'],
    group: 'peers',
    ofServer: (server) => heavyClients(server).map(({ packetsSent, address }) => [Math.round(packetsSent), address]),
  },
  {
    name: 'afs_client_bytes_per_second',
    help: 'Bytes that the file server has sent to the same clients, and received from them.',
    labels: ['client', 'direction'],
    group: 'peers',
    ofServer: (server) =>
      heavyClients(server).flatMap(({ address, bytesSent, bytesReceived }): Row[] => [
        [Math.round(bytesSent), address, 'sent'],
        [Math.round(bytesReceived), address, 'received'],
      ]),
  },
  {
    name: 'afs_process_crash_timestamp_seconds',
    help: "Time at which the exporter noticed the bos instance's last crash. Absent if there has been none since it first looked.",
    labels: ['process', 'program', 'cause'],
    group: 'bos',
    ofServer: (server, { cell }) =>
      [...new Map(crashesOn(cell, server).map((crash) => [crash.process, crash])).values()].map((crash) => {
        const { program, cause } = wordsFor(crash);
        return [Math.floor(toWall(crash.noticedAt)), crash.process, program, cause];
      }),
  },
  {
    name: 'afs_server_noauth',
    help: "Whether the server checks nobody's rights.",
    labels: [],
    group: 'access',
    ofServer: (server) => [[accessReadings.get(server)?.noauth]],
  },
  {
    name: 'afs_server_inappropriate_access',
    help: "Whether the bosserver finds a wrong mode or owner on the server's key files or folders.",
    labels: [],
    group: 'bos',
    ofServer: ({ instances }) => [[instances?.value.some(({ inappropriateAccess }) => inappropriateAccess)]],
  },
  {
    name: 'afs_administrators',
    help: "Names in a server's UserList, and with no server, members of system:administrators.",
    labels: ['list'],
    group: 'access',
    ofCell: ({ cell }) => [[administratorsOf(cell)?.length, ADMINISTRATORS]],
    ofServer: (server) => [[accessReadings.get(server)?.userList?.length, 'UserList']],
  },
  {
    name: 'afs_administrator_joined_timestamp_seconds',
    help: 'Time at which the exporter first saw the newest name in the list. Absent if none has come since it first looked.',
    labels: ['server', 'list'],
    group: 'access',
    ofCell: ({ cell }) =>
      [...new Map(joinings(cell).flatMap(({ server, at, isRepeat }) => (isRepeat ? [] : [[server, at] as const])))].map(
        ([server, at]) => [Math.floor(toWall(at)), server?.name, server ? 'UserList' : ADMINISTRATORS],
      ),
  },
  {
    name: 'afs_server_misconfigured',
    help: 'Whether the server differs from the others in its database_servers or its cell_name.',
    labels: ['server', 'setting'],
    group: 'access',
    ofCell({ cell }) {
      const found = misconfigurations(cell);
      return watchedServers(cell)
        .filter((server) => accessReadings.get(server)?.cellHosts)
        .flatMap((server) =>
          SETTINGS.map((setting): Row => [
            found.some((one) => one.server === server && one.setting === setting),
            server.name,
            setting,
          ]),
        );
    },
  },
  {
    name: 'afs_fileserver_clock_skew_seconds',
    help: "The file server's clock minus the exporter's. Absent where xstat_fs_test has to ask, since it does not print the time.",
    labels: [],
    group: 'xstat',
    ofServer: ({ performance }) => [[performance.at(-1)?.value.clockSkew]],
  },
  ...LOG_METRICS.map(({ rows, ...metric }) => ({
    ...metric,
    ofServer(server: Server) {
      const reading = logsReadings.get(server);
      return reading ? rows(reading) : [];
    },
  })),
  {
    name: 'afs_log_data_lost_timestamp_seconds',
    help: "Time of the last line of the server's logs that told of lost data.",
    labels: [],
    group: 'logs',
    ofServer(server) {
      const at = eventsOn(server).find(({ kind }) => traitsOfKind(kind).isLoss)?.at;
      return [[at && Math.floor(at)]];
    },
  },
];
