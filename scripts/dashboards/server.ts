import type { DashboardSpec } from './dashboard.js';
import { graph, stat } from './panels.js';
import { blocked, orNone, total, usedRatio } from './queries.js';
import { blockedOverTime, partitions } from './shared-panels.js';
import { table } from './tables.js';
import { anyOf, levelsOf } from './thresholds.js';
import { PARTITION, SERVER } from './variables.js';

const SERVICE_UP = `min by (server, service) (afs_server_up{${SERVER}})`;
const PROBES = `afs_probe_success{${SERVER}} or afs_canary_success{${PARTITION}}`;
const RUNNING = `min by (server, process) (afs_process_running{${SERVER}})`;

const rxRate = (name: string): string => `max by (server, service) (rate(${name}{${SERVER}}[$__rate_interval]))`;
const served = (name: string, labels: string): string =>
  `max by (server, ${labels}) (rate(afs_fileserver_${name}{${SERVER}}[$__rate_interval]))`;
const ofProcess = (expr: string): string => `max by (server, process) (${expr})`;
const transactionAge = (name: string): string =>
  `time() - max by (volume, server, partition, procedure, id) (${name}{${PARTITION}})`;

export const SERVER_DASHBOARD: DashboardSpec = {
  name: 'Server',
  description: 'Threads, clients, partitions, transactions, processes and callbacks of the selected servers.',
  variables: ['cell', 'server', 'partition'],
  headline: [
    stat({
      title: 'Services down',
      description: 'File, volume, bos and database services that do not answer.',
      expr: `sum(1 - ${SERVICE_UP})`,
      unit: 'count',
      thresholds: anyOf('AFSServerDown'),
    }),
    stat({
      title: 'Blocked connections',
      description: 'Calls that wait for a thread.',
      expr: blocked(SERVER),
      unit: 'count',
      thresholds: levelsOf('AFSBlockedConnections'),
    }),
    stat({
      title: 'Fullest partition',
      description: 'The used share of the partition that is nearest to full.',
      expr: `max(${usedRatio(PARTITION)})`,
      unit: 'ratio',
      thresholds: levelsOf('AFSPartitionFull'),
    }),
    stat({
      title: 'Open transactions',
      description: "Dumps, moves, releases and the like. Those of the exporter's own listings do not count.",
      expr: total('server', `afs_transactions{${SERVER}}`),
      unit: 'count',
    }),
    stat({
      title: 'Processes down',
      description: 'bos instances that should run and do not.',
      expr: `sum(1 - ${RUNNING})`,
      unit: 'count',
      thresholds: anyOf('AFSProcessDown'),
    }),
    stat({
      title: 'Callback evictions',
      description:
        "Times in the last 30 minutes that callbacks were broken for want of room. Raise the file server's -cb.",
      expr: `ceil(${total('server', `increase(afs_callback_evictions_total{${SERVER}}[30m])`)})`,
      unit: 'count',
      thresholds: levelsOf('AFSCallbackSpaceExhausted'),
    }),
  ],
  rows: [
    [
      graph({
        title: 'Probes served',
        description:
          "1 while the file server serves the exporter's probe, a call that needs a thread as a client's does. A line with a partition is 1 while its canary can be written and read, and takes new files.",
        unit: 'count',
        lines: { '{{place}}': `min by (place) (label_join(${PROBES}, "place", " ", "server", "partition"))` },
      }),
      graph({
        title: 'Latency',
        description: "The probe's time, and that of users' slowest operation less the server's waits for slow clients.",
        unit: 'seconds',
        thresholds: levelsOf('AFSServerSlow'),
        lines: { '{{server}} {{source}}': `max by (server, source) (afs_server_latency_seconds{${SERVER}})` },
      }),
      graph({
        title: 'Packet loss',
        description: "The exporter's packets that got no answer, and the file server's data packets that were resends.",
        unit: 'ratio',
        thresholds: levelsOf('AFSPacketLoss'),
        lines: {
          '{{server}} lost': `max by (server) (afs_server_loss_ratio{${SERVER}})`,
          '{{server}} resent': `max by (server) (afs_server_resend_ratio{${SERVER}})`,
        },
      }),
    ],
    [
      blockedOverTime(SERVER),
      graph({
        title: 'Clients behind waiting calls',
        description: 'The calls of the five hosts with the most. They are read only while calls wait.',
        unit: 'count',
        lines: {
          '{{client}} {{server}}': orNone(
            total('client, server, service', `afs_rx_client_calls{${SERVER}}`, 'client, server'),
            {
              label: 'client',
              known: `afs_rx_calls_waiting{${SERVER}}`,
              value: 0,
            },
          ),
        },
      }),
      graph({
        title: 'Idle threads',
        description: 'Two stay idle even while calls wait, so a server at two has none to spare.',
        unit: 'count',
        lines: { '{{server}} {{service}}': `min by (server, service) (afs_rx_idle_threads{${SERVER}})` },
      }),
    ],
    [
      partitions('Partitions', PARTITION),
      graph({
        title: 'Used space',
        description: "The used share of each partition, with AFSPartitionFull's levels.",
        unit: 'ratio',
        thresholds: levelsOf('AFSPartitionFull'),
        lines: { '{{server}} {{partition}}': usedRatio(PARTITION) },
      }),
    ],
    [
      table({
        title: 'Transactions',
        description: 'A long one is healthy while it moves. "Idle for" is blank where vos status cannot show progress.',
        labels: ['volume', 'id', 'server', 'partition', 'procedure'],
        known: `afs_transactions{${SERVER}}`,
        columns: [
          { name: 'Open for', expr: transactionAge('afs_transaction_start_timestamp_seconds'), unit: 'seconds' },
          {
            name: 'Idle for',
            expr: transactionAge('afs_transaction_progress_timestamp_seconds'),
            unit: 'seconds',
            thresholds: levelsOf('AFSTransactionStuck'),
          },
        ],
      }),
      table({
        title: 'Processes',
        description: 'bos instances, less those disabled on purpose. "Restarts" are those of the last 30 minutes.',
        labels: ['server', 'process'],
        ascending: true,
        columns: [
          {
            name: 'State',
            expr: RUNNING,
            unit: 'count',
            words: ['down', 'running'],
            thresholds: levelsOf('AFSProcessDown'),
          },
          {
            name: 'Restarts',
            expr: ofProcess(`changes(afs_process_starts_total{${SERVER}}[30m])`),
            unit: 'count',
            thresholds: levelsOf('AFSProcessRestarting'),
          },
          {
            name: 'Core file',
            expr: ofProcess(`afs_process_core_file{${SERVER}}`),
            unit: 'count',
            words: ['no', 'yes'],
          },
          {
            name: 'Salvaging',
            expr: ofProcess(`afs_process_salvaging{${SERVER}}`),
            unit: 'count',
            words: ['no', 'yes'],
          },
        ],
      }),
    ],
    [
      graph({
        title: 'Calls',
        description: 'Calls served a second.',
        unit: 'perSecond',
        rateOf: 'rxdebug',
        lines: { '{{server}} {{service}}': rxRate('afs_rx_calls_total') },
      }),
      graph({
        title: 'Calls that had to wait',
        description: 'This catches the bursts that fall between two polls.',
        unit: 'perSecond',
        rateOf: 'rxdebug',
        lines: { '{{server}} {{service}}': rxRate('afs_rx_calls_waited_total') },
      }),
      graph({
        title: 'Packets sent again',
        description: 'A sign of packet loss between the server and its clients.',
        unit: 'perSecond',
        rateOf: 'rxdebug',
        lines: { '{{server}} {{service}}': rxRate('afs_rx_resends_total') },
      }),
    ],
    [
      graph({
        title: 'Calls by operation',
        description: "Calls a second, as the file server counts them. GetTime and GetVolumeStatus include the probe's.",
        unit: 'perSecond',
        rateOf: 'xstat',
        lines: { '{{operation}}': `sum by (operation) (${served('calls_total', 'operation')})` },
      }),
      graph({
        title: 'Time a call',
        description:
          'The mean time of the calls that ended well. That of FetchData and StoreData includes slow clients.',
        unit: 'seconds',
        rateOf: 'xstat',
        lines: {
          '{{operation}}': `sum by (operation) (${served('call_seconds_total', 'operation')}) / (sum by (operation) (${served('calls_succeeded_total', 'operation')}) > 0)`,
        },
      }),
      graph({
        title: 'Data transferred',
        description: 'What clients fetch and store.',
        unit: 'bytesPerSecond',
        rateOf: 'xstat',
        lines: { '{{server}} {{direction}}': served('transferred_bytes_total', 'direction') },
      }),
    ],
    [
      graph({
        title: 'Cache misses',
        description:
          "Reads from the disk for each lookup, which can be over one in a cold cache. The file server's -l, -s, -vc and -b size these caches.",
        unit: 'ratio',
        rateOf: 'xstat',
        lines: {
          '{{server}} {{cache}}': `${served('cache_misses_total', 'cache')} / (${served('cache_gets_total', 'cache')} > 0)`,
        },
      }),
      graph({
        title: 'Hosts and clients',
        description:
          "The client machines, and the users' connections from them, that the file server keeps entries for.",
        unit: 'count',
        lines: {
          '{{server}} hosts': `max by (server) (afs_fileserver_hosts{${SERVER}})`,
          '{{server}} clients': `max by (server) (afs_fileserver_clients{${SERVER}})`,
        },
      }),
    ],
    [
      graph({
        title: 'Callback space used',
        description:
          "Callbacks over the file server's -cb. When it is full, clients lose theirs and fetch everything again.",
        unit: 'ratio',
        lines: { '{{server}}': `max by (server) (afs_callbacks{${SERVER}} / afs_callback_slots{${SERVER}})` },
      }),
      table({
        title: 'Services',
        description: 'Whether each answers, even if with a refusal.',
        labels: ['server', 'service'],
        ascending: true,
        columns: [
          {
            name: 'State',
            expr: SERVICE_UP,
            unit: 'count',
            words: ['down', 'up'],
            thresholds: levelsOf('AFSServerDown'),
          },
        ],
      }),
    ],
  ],
};
