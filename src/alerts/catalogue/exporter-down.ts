import type { Runbook } from '../spec.js';

// A target is ours if its job says so, or if it has served our metrics within a day.
const DOWN =
  '(up == 0 and on (job, instance) (up{job=~"afs([-_].*)?"} or last_over_time(afs_exporter_build_info[1d])))';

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

/** Only Prometheus can raise this one. Without Prometheus, the heartbeat does its job. */
export const EXPORTER_DOWN: {
  name: string;
  expr: string;
  for: number;
  summary: string;
  description: string;
  runbook: Runbook;
} = {
  name: 'AFSExporterDown',
  expr: EXPR,
  for: 180,
  summary: 'Prometheus gets nothing from afs-exporter {instance}',
  description: 'The cell is not being watched. Run `systemctl status afs-exporter`.',
  runbook: {
    meaning:
      "Scrapes of the exporter fail, or no target serves its metrics. A target counts if its job is `afs` or begins with `afs-` or `afs_`, or if it served the exporter's own metrics within a day. All the jobs and `/sd` targets of one address are one alert. It is in the rule file only; a site without Prometheus sets `alerting.heartbeat`.",
    commands: ['systemctl status afs-exporter', 'journalctl -u afs-exporter -n 50'],
    mend: "Start it again. If it runs, read the error on Prometheus's targets page.",
  },
};
