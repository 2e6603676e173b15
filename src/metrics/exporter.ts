import type { Row } from './metric.js';

export interface ReceiverCounts {
  name: string;
  type: string;
  /** Messages that were accepted. */
  sent: number;
  /** Attempts that failed, each retry included. */
  failed: number;
  /** Messages about ended alerts that were given up: refused for a day, or pushed out of a full queue. */
  dropped: number;
  /** Messages that are due. */
  queued: number;
  /** The last attempt failed, or a message that failed is still to be delivered. */
  failing: boolean;
}

/** How the exporter itself is doing. */
export interface ExporterStatus {
  version: string;
  children: { running: number; started: number };
  reloads: { succeeded: number; failed: number; lastSucceeded: boolean; loadedAt: number };
  receivers: ReceiverCounts[];
  heartbeats?: { sent: number; failed: number };
  firing: { name: string; severity: string; count: number }[];
  stateWriteErrors: number;
}

export interface ExporterMetric {
  name: string;
  help: string;
  labels: string[];
  rows: (status: ExporterStatus) => Row[];
}

function single(name: string, help: string, value: (status: ExporterStatus) => Row[0]): ExporterMetric {
  return { name, help, labels: [], rows: (status) => [[value(status)]] };
}

function receiver(
  name: string,
  help: string,
  key: 'sent' | 'failed' | 'dropped' | 'queued' | 'failing',
): ExporterMetric {
  const rows = ({ receivers }: ExporterStatus): Row[] => receivers.map((one) => [one[key], one.name, one.type]);
  return { name, help, labels: ['receiver', 'type'], rows };
}

const BUILD_INFO: ExporterMetric = {
  name: 'afs_exporter_build_info',
  help: 'Always 1, with the versions of the exporter and of Node.',
  labels: ['version', 'nodeversion'],
  rows: ({ version }) => [[1, version, process.version]],
};

export const POLL_DELAY = {
  name: 'afs_exporter_poll_delay_seconds',
  help: 'A histogram of how long runs waited for a slot or a quiet server after they were due.',
  labels: ['collector'],
};

export const EXPORTER_METRICS: ExporterMetric[] = [
  BUILD_INFO,
  single(
    'afs_exporter_child_processes',
    'OpenAFS tools that the exporter is running now.',
    ({ children }) => children.running,
  ),
  single(
    'afs_exporter_child_processes_started_total',
    'OpenAFS tools that the exporter has started.',
    ({ children }) => children.started,
  ),
  {
    name: 'afs_exporter_config_reloads_total',
    help: 'Reloads, by result: success or failure.',
    labels: ['result'],
    rows: ({ reloads }) => [
      [reloads.succeeded, 'success'],
      [reloads.failed, 'failure'],
    ],
  },
  single(
    'afs_exporter_config_last_reload_successful',
    'Whether the last reload took effect.',
    (s) => s.reloads.lastSucceeded,
  ),
  single(
    'afs_exporter_config_last_reload_success_timestamp_seconds',
    'When the configuration in force was read.',
    ({ reloads }) => reloads.loadedAt,
  ),
  {
    name: 'afs_exporter_alerts_firing',
    help: "The agent's firing alerts, muted ones too.",
    labels: ['alert', 'severity'],
    rows: ({ firing }) => firing.map(({ count, name, severity }) => [count, name, severity]),
  },
  receiver('afs_exporter_notifications_sent_total', 'Notifications delivered.', 'sent'),
  receiver('afs_exporter_notifications_failed_total', 'Attempts at delivery that failed.', 'failed'),
  receiver('afs_exporter_notifications_dropped_total', 'Notifications given up on.', 'dropped'),
  receiver('afs_exporter_notifications_queued', 'Notifications waiting for delivery.', 'queued'),
  receiver(
    'afs_exporter_receiver_failing',
    'Whether the last attempt at delivery failed, or a message that failed is still undelivered.',
    'failing',
  ),
  {
    name: 'afs_exporter_heartbeats_total',
    help: 'Calls of the heartbeat URL, by result: success or failure.',
    labels: ['result'],
    rows: ({ heartbeats }) => [
      [heartbeats?.sent, 'success'],
      [heartbeats?.failed, 'failure'],
    ],
  },
  single('afs_exporter_state_write_errors_total', 'Failed writes under state_dir.', (s) => s.stateWriteErrors),
];
