import { SEVERITIES } from '../../src/alerts/alert.js';
import { SERVER_SLOW } from '../../src/alerts/catalogue/calls.js';
import { BLOCKED_CONNECTIONS } from '../../src/alerts/catalogue/servers.js';
import type { AlertSpec } from '../../src/alerts/spec.js';
import type { DashboardSpec } from './dashboard.js';
import { graph, stat } from './panels.js';
import { blocked, total, usedRatio } from './queries.js';
import { blockedOverTime, busiestVolumes, partitions } from './shared-panels.js';
import { list, MOST_ROWS, table } from './tables.js';
import { anyIs, anyOf, levelsOf } from './thresholds.js';
import { CELL } from './variables.js';

const SERVER_UP = `min by (server) (afs_server_up{${CELL}})`;
const WATCHED = `afs_collector_success{${CELL}}`;

const ALERT_LABELS = ['severity', 'alertname', 'server', 'partition', 'volume'] as const;
const FIRING = 'alertname=~"AFS.+", alertstate="firing"';

/** Some alerts have no cell. The agent's count where Prometheus has not raised them, as without the rule file. */
function alerts(severity: string): string {
  const agents = `label_replace(afs_exporter_alerts_firing{severity=~"${severity}"} > 0, "alertname", "$1", "alert", "(.+)")`;
  const ofCell = (cell: string): string => `ALERTS{${FIRING}, severity="${severity}", cell="${cell}"}`;
  return `${ofCell('$cell')} or ${ofCell('')} or (${agents} unless on (alertname) ALERTS{${FIRING}})`;
}

const PLACE = ['server', 'partition', 'volume'] as const;
const of = (name: string, more = ''): string => `afs_${name}{${CELL}${more}}`;
const worstLevel = (spec: AlertSpec): number => spec.levels[0]?.threshold ?? 0;
const IS_REACHED = `unless on () ${of('cell_reachable')} == 0`;
const FILE_SERVER_DOWN = `${of('server_up', ', service="fileserver"')} == 0`;
const noneAnswers = (service: string): string => `max(${of('server_up', `, service="${service}"`)}) == 0 ${IS_REACHED}`;

/** From the metrics, so that it needs no rule file and waits for no `for`. */
const TROUBLES = {
  'cell not reached': `${of('cell_reachable')} == 0`,
  'no vlserver answers': noneAnswers('vlserver'),
  'no ptserver answers': noneAnswers('ptserver'),
  'file server down': `${FILE_SERVER_DOWN} ${IS_REACHED}`,
  'file server not serving': `${of('server_serving')} == 0 unless on (server) ${FILE_SERVER_DOWN}`,
  'calls are blocked': `${of('rx_blocked_connections', ', service="fileserver"')} > ${worstLevel(BLOCKED_CONNECTIONS)}`,
  'calls are slow': `${of('server_latency_seconds')} >= ${worstLevel(SERVER_SLOW)}`,
  'partition lost': `${of('partition_available')} == 0`,
  'partition has no room': `${usedRatio(CELL)} > 0.995`,
  'critical volume down': `${of('critical_volume_available')} == 0 ${IS_REACHED}`,
};
const SUFFERING = Object.entries(TROUBLES)
  .map(([words, expr]) => `label_replace(${expr}, "trouble", "${words}", "", "")`)
  .join(' or ');

// The worst have the highest values, so the limit on rows never drops them.
const RANKED_ALERTS = SEVERITIES.map((severity, at) => `(${alerts(severity)}) * 0 + ${SEVERITIES.length - at}`).join(
  ' or ',
);

export const CELL_DASHBOARD: DashboardSpec = {
  name: 'Cell',
  description: 'Whether users are served, and if not, where.',
  variables: ['cell'],
  headline: [
    stat({
      title: 'Users served',
      description: 'No while "Where users suffer" has a row.',
      expr: `count(${SUFFERING}) * 0 or min(clamp_min(afs_server_up{${CELL}, service="fileserver"}, 1))`,
      unit: 'count',
      words: ['no', 'yes'],
      thresholds: levelsOf('AFSServerDown'),
    }),
    stat({
      title: 'Critical alerts',
      description: 'The rows of "Firing alerts" that page.',
      expr: `count(max by (${ALERT_LABELS.join(', ')}) (${alerts('critical')})) or count(${WATCHED}) * 0`,
      unit: 'count',
      thresholds: anyIs('critical'),
    }),
    stat({
      title: 'Servers down',
      description: 'Servers with a service that does not answer.',
      expr: `sum(1 - ${SERVER_UP})`,
      unit: 'count',
      thresholds: anyOf('AFSServerDown'),
      opens: 'Server',
    }),
    stat({
      title: 'Quorum',
      description: 'Whether each database has a sync site that serves. Without one it cannot be changed.',
      expr: `min by (service) (afs_db_quorum{${CELL}})`,
      legend: '{{service}}',
      unit: 'count',
      words: ['lost', 'yes'],
      thresholds: levelsOf('AFSQuorumLost'),
    }),
    stat({
      title: 'Blocked calls',
      description: 'Calls that wait for a thread, on all servers together.',
      expr: blocked(CELL),
      unit: 'count',
      thresholds: levelsOf('AFSBlockedConnections'),
      opens: 'Server',
    }),
    stat({
      title: 'Fullest partition',
      description: 'The used share of the partition that is nearest to full.',
      expr: `max(${usedRatio(CELL)})`,
      unit: 'ratio',
      thresholds: levelsOf('AFSPartitionFull'),
    }),
    stat({
      title: 'Volumes down',
      description: 'Volumes that are off-line, need salvage, cannot be attached or stay busy.',
      expr: `count(max by (server, partition, id) (afs_volume_unavailable{${CELL}})) or count(afs_partition_volumes{${CELL}}) * 0`,
      unit: 'count',
      thresholds: anyOf('AFSVolumeUnavailable'),
      opens: 'Volumes',
    }),
    stat({
      title: 'Failing collectors',
      description: 'What these watch is unknown, and missing from the other panels.',
      expr: `sum(1 - min by (collector, server) (${WATCHED}))`,
      unit: 'count',
      thresholds: anyOf('AFSCollectorFailing'),
      opens: 'Exporter',
    }),
  ],
  rows: [
    [
      list({
        title: 'Where users suffer',
        description: 'What keeps clients from reading or writing now. Single volumes are under "Volumes down".',
        labels: ['trouble', ...PLACE],
        expr: SUFFERING,
        known: of('server_up', ', service="fileserver"'),
      }),
      table({
        title: 'Servers',
        description: 'Those that are down come first.',
        labels: ['server'],
        ascending: true,
        columns: [
          {
            name: 'State',
            expr: SERVER_UP,
            unit: 'count',
            words: ['down', 'up'],
            thresholds: levelsOf('AFSServerDown'),
          },
          {
            name: 'Blocked',
            expr: total('server, service', `afs_rx_blocked_connections{${CELL}}`, 'server'),
            unit: 'count',
            thresholds: levelsOf('AFSBlockedConnections'),
          },
          {
            name: 'Volumes',
            expr: total('server, partition, state', `afs_partition_volumes{${CELL}}`, 'server'),
            unit: 'count',
          },
          {
            name: 'Clock skew',
            expr: `max by (server) (abs(afs_db_clock_skew_seconds{${CELL}}))`,
            unit: 'seconds',
            thresholds: levelsOf('AFSClockSkew'),
          },
        ],
      }),
    ],
    [
      list({
        title: 'Firing alerts',
        description: `The worst ${MOST_ROWS}, from Prometheus's rule file. One that only the exporter's own agent has raised is named without its place, whichever cell it is in.`,
        labels: [...ALERT_LABELS],
        expr: RANKED_ALERTS,
        isRanked: true,
        known: WATCHED,
      }),
    ],
    [partitions('Fullest partitions', CELL), busiestVolumes(CELL)],
    [
      blockedOverTime(CELL),
      graph({
        title: 'Accesses by server',
        description: 'Accesses a second to all volumes, those without series of their own included.',
        unit: 'perSecond',
        rateOf: 'listvol',
        lines: {
          '{{server}}': total(
            'server, partition',
            `rate(afs_partition_accesses_total{${CELL}}[$__rate_interval])`,
            'server',
          ),
        },
      }),
      graph({
        title: 'Space',
        description: 'All partitions together. It dips while a server does not answer.',
        unit: 'bytes',
        lines: {
          Size: total('server, partition', `afs_partition_size_bytes{${CELL}}`),
          Used: total('server, partition', `afs_partition_size_bytes{${CELL}} - afs_partition_free_bytes{${CELL}}`),
        },
      }),
    ],
  ],
};
