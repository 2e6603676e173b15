import type { Severity } from '../alert.js';
import type { Runbook } from '../spec.js';

/** An alert that only Prometheus can raise. Without Prometheus, the heartbeat does its job. */
export interface RuleFileAlert {
  name: string;
  labels: string[];
  severity: Severity;
  expr: string;
  for: number;
  summary: string;
  description: string;
  runbook: Runbook;
}

// An exporter that Prometheus has never scraped can be recognised only by its job's name or its port.
const OURS = [
  'up{job=~"afs|(.*[-_/])?afs[-_]exporter([-_][0-9]+)?"}',
  'up{instance=~"[^/]*:17000(/.*)?"}',
  'last_over_time(afs_exporter_build_info[1d])',
];
const DOWN = `(up == 0 and on (job, instance) (${OURS.join(' or ')}))`;

// The targets of /sd, named ADDRESS/CELL/SERVER, are one exporter. Cutting `instance` short in place would give
// them the same labels, which is an error, so they are joined under another label first.
const EXPR = `max by (instance) (label_replace(
  max by (address) (label_replace(
    ${DOWN},
    "address", "$1", "instance", "([^/]*).*"
  )),
  "instance", "$1", "address", "(.*)"
)) or (
  absent(afs_collector_success)
  unless on () ${DOWN}
)`;

const EXPORTER_DOWN: RuleFileAlert = {
  name: 'AFSExporterDown',
  labels: ['instance'],
  severity: 'critical',
  expr: EXPR,
  for: 180,
  summary: 'Prometheus gets nothing from afs-exporter {instance}',
  description: 'The cell is not being watched. Run `systemctl status afs-exporter`.',
  runbook: {
    meaning:
      "Prometheus cannot scrape the exporter, or has no target that serves its metrics. Nothing is watching the cell. The rule takes a target to be an exporter if its job is `afs` or ends in `afs-exporter` or `afs_exporter`, if its port is 17000, or if it served the exporter's metrics within the last day. Only Prometheus can raise this alert. If you have no Prometheus, set `alerting.heartbeat` instead.",
    commands: ['systemctl status afs-exporter', 'journalctl -u afs-exporter -n 50'],
    mend: "If the exporter has stopped, its log says why. Mend that, and start it again. If it is running, read the error on Prometheus's page of targets.",
  },
};

// A collector that fails has an old reading too, and an alert of its own. Five minutes allow for a slow scrape.
const DATA_STALE: RuleFileAlert = {
  name: 'AFSDataStale',
  labels: ['cell'],
  severity: 'warning',
  expr: `time() - max by (cell) (afs_collector_last_success_timestamp_seconds unless afs_collector_success == 0)
> 300 + 2 * min by (cell) (afs_collector_interval_seconds)`,
  for: 900,
  summary: 'The newest reading of {cell} is {value} old',
  description: 'Prometheus is being served an old file, so no other alert can be trusted. Check the cron job.',
  runbook: {
    meaning:
      'Prometheus is being served old readings of the cell. This happens when the cron job that runs `afs-exporter once --output` has stopped, because node_exporter serves the last file for ever. Only Prometheus can raise this alert. If cron runs the job seldom, make `for` longer than the time between two runs.',
    commands: ['journalctl -t CRON -n 50'],
    mend: 'Run the line of the crontab by hand, as the user that it belongs to, and mend what it complains of.',
  },
};

export const RULE_FILE_ALERTS = [EXPORTER_DOWN, DATA_STALE];
