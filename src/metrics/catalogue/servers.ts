import type { Instance } from '../../afs/parsers/bos.js';
import type { Service } from '../../afs/ports.js';
import type { Server, Threads } from '../../cell/cell.js';
import type { OpenTransaction } from '../../cell/transactions.js';
import { nameOf } from '../../checks/availability.js';
import { DATABASES, hasQuorum, isCurrent, syncSites } from '../../cell/databases.js';
import { toWall } from '../../clock.js';
import type { Group, Metric, Row } from '../metric.js';
import type { CellReport } from '../report.js';

type Value = Row[0];

const SERVICE_GROUPS: Record<string, Group> = { bosserver: 'bos', vlserver: 'udebug', ptserver: 'udebug' };

function rx(name: string, help: string, value: (threads: Threads) => Value): Metric {
  const ofServer = (server: Server): Row[] => [...server.rx].map(([service, read]) => [value(read.value), service]);
  return { name, help, labels: ['service'], group: 'rxdebug', ofServer };
}

function transaction(name: string, help: string, time: (open: OpenTransaction) => number | undefined): Metric {
  const ofServer = (server: Server, { cell }: CellReport): Row[] => {
    // Two transactions that have yet to open a volume would have the same labels.
    const rows = new Map<string, Row>();
    for (const open of server.transactions?.value ?? []) {
      const { partition, volumeId: id, procedure } = open;
      const at = time(open);
      const volume = id === undefined ? undefined : nameOf(cell, server, id).name;
      rows.set([partition, id, procedure].join(), [at && Math.floor(toWall(at)), partition, volume, id, procedure]);
    }
    return [...rows.values()];
  };
  return { name, help, labels: ['partition', 'volume', 'id', 'procedure'], group: 'status', ofServer };
}

function instance(name: string, help: string, value: (instance: Instance) => Value): Metric {
  const ofServer = ({ instances }: Server): Row[] => instances?.value.map((one) => [value(one), one.name]) ?? [];
  return { name, help, labels: ['process'], group: 'bos', ofServer };
}

function database(
  name: string,
  help: string,
  value: (server: Server, service: Service, report: CellReport) => Value,
): Metric {
  const ofServer: Metric['ofServer'] = (server, report) =>
    DATABASES.flatMap((db) => (server.services.has(db) ? [[value(server, db, report), db]] : []));
  return { name, help, labels: ['service'], group: 'udebug', ofServer };
}

function callbacks(name: string, help: string, key: 'callbacks' | 'slots' | 'evictions'): Metric {
  return { name, help, labels: [], group: 'xstat', ofServer: (server) => [[server.callbacks?.value[key]]] };
}

export const SERVER_METRICS: Metric[] = [
  {
    name: 'afs_server_up',
    help: 'Whether the service answered, even if with a refusal.',
    labels: ['service'],
    group: (service) => SERVICE_GROUPS[service] ?? 'rxdebug',
    ofServer: ({ up, services }) => [...services].map((service) => [up.get(service), service]),
  },
  {
    name: 'afs_server_info',
    help: "Always 1, with the server's identity. The address is the one that the tools are given.",
    labels: ['address', 'uuid', 'version'],
    group: 'discovery',
    // In a sharded cell the first shard also sees database servers that another one watches.
    ofServer: ({ services, host, uuid, version }) =>
      services.has('bosserver') ? [[1, host, uuid, version?.value]] : [],
  },
  rx(
    'afs_rx_blocked_connections',
    "Calls waiting for a thread. The server's own count is corrected by a look at its connections.",
    ({ blocked }) => blocked,
  ),
  rx(
    'afs_rx_calls_waiting',
    "Calls waiting for a thread, by the server's own count.",
    ({ callsWaiting }) => callsWaiting,
  ),
  rx('afs_rx_idle_threads', 'Idle threads. Two stay idle even while calls wait.', ({ idleThreads }) => idleThreads),
  rx('afs_rx_calls_total', 'Rx calls that the service has served.', ({ calls }) => calls),
  rx(
    'afs_rx_calls_waited_total',
    'Calls that have had to wait for a thread, even if no poll saw them waiting.',
    ({ callsWaited }) => callsWaited,
  ),
  rx('afs_rx_free_packets', 'Free packet buffers.', ({ freePackets }) => freePackets),
  rx('afs_rx_server_connections', 'Connections from clients.', ({ stats }) => stats?.serverConnections),
  rx('afs_rx_data_packets_received_total', 'Data packets read.', ({ stats }) => stats?.dataPacketsRead),
  rx('afs_rx_data_packets_sent_total', 'Data packets sent.', ({ stats }) => stats?.dataPacketsSent),
  rx('afs_rx_resends_total', 'Data packets sent again: a sign of packet loss.', ({ stats }) => stats?.resends),
  rx('afs_rx_send_failures_total', 'Packets that could not be sent.', ({ stats }) => stats?.sendFailures),
  rx('afs_rx_no_buffers_total', 'Packets dropped for want of a buffer.', ({ stats }) => stats?.noBuffers),
  rx('afs_rx_fatal_errors_total', 'Connections ended by an error.', ({ stats }) => stats?.fatalErrors),
  {
    name: 'afs_rx_client_calls',
    help: 'Open calls of each of the five clients that have the most. Present only while calls wait.',
    labels: ['service', 'client'],
    group: 'rxdebug',
    ofServer: (server) =>
      [...server.rx].flatMap(([service, { value }]) =>
        value.clients.map((one): Row => [one.calls, service, one.address]),
      ),
  },
  {
    name: 'afs_transactions',
    help: 'Open volume server transactions, less those that a listing opens.',
    labels: [],
    group: 'status',
    ofServer: ({ transactions }) => [[transactions?.value.length]],
  },
  transaction(
    'afs_transaction_start_timestamp_seconds',
    'Time at which the volume server transaction began.',
    ({ startedAt }) => startedAt,
  ),
  transaction(
    'afs_transaction_progress_timestamp_seconds',
    'Time at which the transaction last made progress. Absent where vos status cannot show progress, as for a clone.',
    ({ progressAt }) => progressAt,
  ),
  instance('afs_process_running', 'Whether the bos instance runs. Absent if it is disabled on purpose.', ({ state }) =>
    state === 'disabled' ? undefined : state === 'running',
  ),
  instance(
    'afs_process_starts_total',
    'Programs that the bos instance has started. One start of an fs instance counts 2, and one of dafs 3. Absent for cron instances.',
    ({ starts, type }) => (type === 'cron' ? undefined : starts),
  ),
  instance('afs_process_core_file', 'Whether the bos instance has left a core file.', ({ coreFile }) => coreFile),
  instance('afs_process_salvaging', 'Whether the bos instance is salvaging.', ({ salvaging }) => salvaging),
  {
    name: 'afs_db_quorum',
    help: 'Whether the database has a sync site with more than half of its servers up, so that it can be written. Absent if that cannot be told from here.',
    labels: ['service'],
    group: 'udebug',
    ofCell: ({ cell, shard }) =>
      (shard.number === 1 ? DATABASES : []).map((service) => [hasQuorum(cell, service), service]),
  },
  {
    name: 'afs_db_sync_sites',
    help: 'How many servers say that they are the sync site of the database.',
    labels: ['service'],
    group: 'udebug',
    ofCell: ({ cell, shard }) =>
      (shard.number === 1 ? DATABASES : []).map((service) => [syncSites(cell, service)?.length, service]),
  },
  database(
    'afs_db_sync_site',
    'Whether this server is the sync site.',
    ({ ubik }, db) => ubik.get(db)?.value.isSyncSite,
  ),
  database('afs_db_current', "Whether this server has the sync site's database.", (server, db, { cell }) =>
    isCurrent(cell, server, db),
  ),
  database(
    'afs_db_clock_skew_seconds',
    "The server's clock minus the exporter's.",
    ({ ubik }, db) => ubik.get(db)?.value.clockSkewSeconds,
  ),
  callbacks('afs_callbacks', 'Callbacks in use.', 'callbacks'),
  callbacks('afs_callback_slots', "Room for callbacks: the file server's -cb.", 'slots'),
  callbacks('afs_callback_evictions_total', 'Times that callbacks were broken to make room.', 'evictions'),
];
