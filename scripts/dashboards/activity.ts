import type { DashboardSpec } from './dashboard.js';
import { graph, stat } from './panels.js';
import { orNone, total } from './queries.js';
import { MOST_ROWS, table } from './tables.js';
import { anyIs, anyOf } from './thresholds.js';
import { CELL, SERVER } from './variables.js';

const NO_LOGS = 'no follower, or unknown';
const NO_AUDIT_LOG = 'no audit log, or unknown';

/** A client has series only while it is busy, so this tells "none" from "unknown". */
const WALKED = `afs_collector_success{${SERVER}, collector="peers"} == 1`;
const CRASHES = `afs_process_crash_timestamp_seconds{${SERVER}}`;
const FOLLOWED = `afs_log_skipped_bytes_total{${SERVER}}`;
const AUDITED = `afs_audit_bad_lines_total{${SERVER}}`;

const clients = (metric: string, labels: string): string =>
  orNone(`topk(10, ${total(labels, `${metric}{${SERVER}}`, 'client')})`, { label: 'client', known: WALKED, value: 0 });
const calls = (by: string, matchers = ''): string =>
  orNone(
    `topk(10, ${total('server, operation, result', `rate(afs_audit_calls_total{${SERVER}${matchers}}[$__rate_interval])`, by)})`,
    { label: by, known: AUDITED, value: 0 },
  );
const events = (kinds: string, over: string): string =>
  `increase(afs_log_events_total{${SERVER}, kind=~"${kinds}"}[${over}])`;

export const ACTIVITY_DASHBOARD: DashboardSpec = {
  name: 'Activity',
  description: "Who causes the load, what has crashed, who may do what, and what the servers' logs say.",
  variables: ['cell', 'server'],
  headline: [
    stat({
      title: 'In noauth mode',
      description: 'Servers on which anyone can change anything.',
      expr: total('server', `afs_server_noauth{${SERVER}}`),
      unit: 'count',
      thresholds: anyIs('critical'),
    }),
    stat({
      title: 'Wrong file modes',
      description: 'Servers whose bosserver finds a wrong mode or owner on key files or folders.',
      expr: total('server', `afs_server_inappropriate_access{${SERVER}}`),
      unit: 'count',
      thresholds: anyIs('warning'),
    }),
    stat({
      title: 'Misconfigured',
      description: "Servers whose CellServDB or ThisCell differs from the others'.",
      expr: total('server', `afs_server_misconfigured{${SERVER}}`),
      unit: 'count',
      thresholds: anyOf('AFSServerMisconfigured'),
    }),
    stat({
      title: 'Administrators',
      description: 'Members of system:administrators.',
      expr: `max(afs_administrators{${CELL}, list="system:administrators"})`,
      unit: 'count',
    }),
    stat({
      title: 'Lines of lost data',
      description: "In the time range. The exporter's page /events has the lines.",
      whenEmpty: NO_LOGS,
      expr: `round(${total('server, kind', events('data_destroyed|files_orphaned|dump_padded', '$__range'))})`,
      unit: 'count',
      thresholds: anyOf('AFSDataLost'),
    }),
  ],
  rows: [
    [
      graph({
        title: 'Busiest clients by packets',
        description: "Data packets sent to each file server's three busiest clients. A light client is left out.",
        unit: 'perSecond',
        lines: { '{{client}}': clients('afs_client_packets_per_second', 'server, client') },
      }),
      graph({
        title: 'Busiest clients by bytes',
        description: 'What the same clients read and write.',
        unit: 'bytesPerSecond',
        lines: { '{{client}}': clients('afs_client_bytes_per_second', 'server, client, direction') },
      }),
    ],
    [
      graph({
        title: 'Audited calls',
        description: "The ten most frequent operations in the audit logs, the exporter's own included.",
        whenEmpty: NO_AUDIT_LOG,
        unit: 'perSecond',
        rateOf: 'logs',
        lines: { '{{operation}}': calls('operation') },
      }),
      graph({
        title: 'Refused and failed calls',
        description: "By the audit logs. A volume's page in the exporter tells whose they were.",
        whenEmpty: NO_AUDIT_LOG,
        unit: 'perSecond',
        rateOf: 'logs',
        lines: { '{{result}}': calls('result', ', result!="ok"') },
      }),
    ],
    [
      table({
        title: 'Events',
        description: "Lines of the servers' logs in the time range, by their kind.",
        whenEmpty: NO_LOGS,
        labels: ['server', 'kind'],
        known: FOLLOWED,
        columns: [
          {
            name: 'Lines',
            expr: `topk(${MOST_ROWS}, round(max by (server, kind) (${events('.+', '$__range')})) > 0)`,
            unit: 'count',
          },
        ],
      }),
      table({
        title: 'Crashes',
        description: 'The last crash of each bos instance since the exporter first looked.',
        labels: ['server', 'program', 'cause'],
        known: `afs_process_core_file{${SERVER}}`,
        ascending: true,
        columns: [{ name: 'Age', expr: `time() - max by (server, program, cause) (${CRASHES})`, unit: 'seconds' }],
      }),
    ],
    [
      graph({
        title: "File servers' clocks",
        description: "Each file server's clock minus the exporter's.",
        unit: 'seconds',
        lines: { '{{server}}': `max by (server) (afs_fileserver_clock_skew_seconds{${SERVER}})` },
      }),
      graph({
        title: 'Log bytes skipped',
        description: 'A follower that falls behind skips lines, so that it never slows its server.',
        whenEmpty: NO_LOGS,
        unit: 'bytesPerSecond',
        rateOf: 'logs',
        lines: { '{{server}}': `max by (server) (rate(${FOLLOWED}[$__rate_interval]))` },
      }),
    ],
  ],
};
