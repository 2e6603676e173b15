import { MINUTE } from '../../clock.js';
import { diagnoseBlocked, diagnoseLoad } from '../diagnosis/blocked.js';
import { diagnoseClock, diagnoseCollector, diagnoseProcess } from '../diagnosis/servers.js';
import {
  changes,
  either,
  extremes,
  firing,
  labelled,
  magnitude,
  type Measure,
  rise,
  series,
  unless,
  where,
  whole,
} from '../measures.js';
import type { AlertSpec } from '../spec.js';
import { CELL, half, SERVER } from './shared.js';
import { REACH } from './words.js';

const SERVICE = [...SERVER, 'service'];
const PROCESS = [...SERVER, 'process'];
const COLLECTOR = [...SERVER, 'collector'];
const BOSSERVER_DOWN = where(series('afs_server_up', { service: ['bosserver'] }), '==', 0);
const SUCCESS = series('afs_collector_success');
const BLOCKED = series('afs_rx_blocked_connections');
const DATABASES_SKEW = magnitude(series('afs_db_clock_skew_seconds'));
const LEAST_DATABASE_SKEW: Measure = {
  promql: (at) => `min by (cell) (${DATABASES_SKEW.promql(at)})`,
  read: (view) => [...extremes(DATABASES_SKEW.read(view), CELL, -1).values()],
};
/** Each of these asks the same way as another collector, and fails when that does. */
const FAILS_WITH = { access: 'bos', peers: 'rxdebug' };
/** The history of a counter is not kept. */
const UNTIL_SEEN_AGAIN = { seconds: () => 15 * MINUTE, agentOnly: true };

export const BLOCKED_CONNECTIONS: AlertSpec = {
  name: 'AFSBlockedConnections',
  collectors: ['rxdebug'],
  group: 'afs-alerts',
  labels: SERVICE,
  at: 'fileserver',
  measure: () => BLOCKED,
  unit: 'count',
  comparison: '>',
  levels: [
    {
      severity: 'critical',
      threshold: 10,
      for: 30,
      // Users never wait for the volume server.
      measure: series('afs_rx_blocked_connections', { service: ['fileserver'] }),
    },
    {
      severity: 'warning',
      threshold: 0,
      for: 2 * MINUTE,
    },
  ],
  clearsAt: half,
  options: { clear_after: 30 },
  // The last count is kept for a while after its service has fallen silent.
  unless: () => [{ on: SERVICE, measure: where(series('afs_server_up'), '==', 0) }],
  words: REACH,
  summary: '{value} calls wait for a thread of the {service} on {server}',
  description:
    'Clients hang while calls wait.{reach} `afs-exporter check` names the clients and the busiest volumes, and quotes FileLog if `afs-exporter logs` runs there.',
  diagnose: diagnoseBlocked,
  look: {
    name: 'urgent_listing',
    at: ({ server = '', service }, { servers }) => (service === 'volserver' ? [] : [servers.get(server)]),
  },
  runbook: {
    meaning:
      'Every thread is busy and calls are queueing. Above 10 on the file server (port 7000), users notice. On the volume server (port 7005) only vos waits, so that is never critical. The usual cause is one hot volume; if several servers block at once, one that is replicated on all of them.',
    commands: ['rxdebug {server} 7000', 'rxdebug {server} 7005'],
    mend: 'Stop the job on the client that the diagnosis names, or move or replicate the volume. A ptserver or a disk that does not answer holds threads too, and FileLog tells of those. If the load is normal, give the server more threads with `-p`.',
  },
};

export const PROCESS_DOWN: AlertSpec = {
  name: 'AFSProcessDown',
  collectors: ['bos'],
  group: 'afs-monitoring',
  labels: PROCESS,
  below: ['machine', 'volserver'],
  measure: () => series('afs_process_running'),
  unit: 'count',
  comparison: '<',
  // Two readings at the default interval, so that a restart caught in passing is not a page.
  levels: [{ severity: 'critical', for: 90 }],
  known: { on: SERVER, measure: series('afs_process_core_file') },
  summary: '{process} is not running on {server}',
  description: 'It was not disabled on purpose. Run `bos status {server} {process} -long`.',
  diagnose: diagnoseProcess,
  runbook: {
    meaning: 'A bos instance that should run does not. One disabled with `bos stop` does not count.',
    commands: [
      'bos status -server {server} -instance {process} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: 'Mend what its log complains of.',
    cures: [
      { when: 'It should run', run: ['bos startup -server {server} -instance {process} -cell {cell}'] },
      { when: 'It is meant to be off', run: ['bos stop -server {server} -instance {process} -cell {cell}'] },
    ],
  },
};

export const PROCESS_RESTARTING: AlertSpec = {
  name: 'AFSProcessRestarting',
  needsHistory: true,
  collectors: ['bos'],
  group: 'afs-monitoring',
  labels: PROCESS,
  below: ['machine', 'volserver'],
  measure: () => changes('afs_process_starts_total', 30 * MINUTE),
  unit: 'count',
  comparison: '>=',
  levels: [{ severity: 'warning', threshold: 3, for: 0 }],
  clearsAt: (threshold) => Math.min(threshold, 1),
  holdsAfterRestart: UNTIL_SEEN_AGAIN,
  unless: () => [{ on: PROCESS, measure: firing(PROCESS_DOWN.name, 'critical') }],
  summary: '{process} on {server} has restarted {value} times in 30 minutes',
  description: 'It is probably crashing. Run `bos status {server} {process} -long`.',
  diagnose: diagnoseProcess,
  runbook: {
    meaning:
      'The count of starts changed at several polls within half an hour. One planned restart does not do that, and cron instances are not counted.',
    commands: [
      'bos status -server {server} -instance {process} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: "Read the process's own log, and its core file if bos reports one.",
  },
};

export const CALLBACK_SPACE_EXHAUSTED: AlertSpec = {
  name: 'AFSCallbackSpaceExhausted',
  needsHistory: true,
  collectors: ['xstat'],
  group: 'afs-monitoring',
  labels: SERVER,
  measure: () => rise('afs_callback_evictions_total', 30 * MINUTE),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', threshold: 0, for: 0 }],
  clearsAt: half,
  holdsAfterRestart: UNTIL_SEEN_AGAIN,
  summary: '{server} ran out of callback space {value} times in 30 minutes',
  description:
    "It breaks clients' callbacks to make room, and they fetch everything again. Compare `xstat_fs_test {server} -collID 3 -onceonly` with the file server's -cb.",
  diagnose: diagnoseLoad,
  runbook: {
    meaning: 'The file server had no room for a callback and dropped those of a whole client.',
    commands: ['xstat_fs_test -fsname {server} -collID 3 -onceonly'],
    mend: 'Raise `-cb` well above `afs_callbacks` at its peak, and restart the file server.',
  },
};

export const CLOCK_SKEW: AlertSpec = {
  name: 'AFSClockSkew',
  collectors: ['udebug', 'xstat'],
  group: 'afs-monitoring',
  labels: SERVER,
  measure(_, threshold) {
    // If every database server is off, the exporter's own clock may be, and that is no reason for an alert on each file server.
    const everyDatabase = { on: CELL, measure: where(LEAST_DATABASE_SKEW, '>', threshold) };
    return either(
      DATABASES_SKEW,
      unless(magnitude(series('afs_fileserver_clock_skew_seconds')), everyDatabase),
      SERVER,
    );
  },
  unit: 'seconds',
  comparison: '>',
  levels: [{ severity: 'warning', threshold: 5, for: 5 * MINUTE }],
  clearsAt: half,
  summary: "The clock of {server} is {value} from the exporter's",
  description:
    'Database servers lose quorum when they are 10 seconds apart. A file server that is far off refuses tokens, and gives volumes wrong dates. Check NTP on both machines.',
  diagnose: diagnoseClock,
  runbook: {
    meaning:
      "A server's clock differs from the exporter's. If all differ alike, it is the exporter's that is wrong, and only the database servers get this alert. A file server's clock is known only where the exporter's own packets reach it, and udebug shows only a database server's.",
    commands: ['udebug {server} 7003'],
    mend: 'Mend NTP on the machine that is off.',
  },
};

export const COLLECTOR_FAILING: AlertSpec = {
  name: 'AFSCollectorFailing',
  collectors: [],
  group: 'afs-monitoring',
  labels: COLLECTOR,
  below: ['databases', 'quorum', 'machine', 'volserver', 'partition'],
  measure: () => SUCCESS,
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'warning', for: 10 * MINUTE }],
  known: { on: COLLECTOR, measure: whole(SUCCESS, COLLECTOR, 'shard', where(SUCCESS, '==', 0)) },
  // A filtered bosserver must hide no other collector.
  unless: () => [
    { on: COLLECTOR, measure: labelled(BOSSERVER_DOWN, 'collector', 'bos') },
    ...Object.entries(FAILS_WITH).map(([collector, other]) => ({
      on: COLLECTOR,
      measure: labelled(
        where(series('afs_collector_success', { collector: [other] }), '==', 0),
        'collector',
        collector,
      ),
    })),
  ],
  summary: 'The {collector} collector is failing on {server|cell}',
  description: 'What it watches is unknown. `afs-exporter doctor` shows the error and the command to try by hand.',
  diagnose: diagnoseCollector,
  runbook: {
    meaning: 'A tool keeps failing although the server is up, so part of the cell is not watched.',
    commands: ['afs-exporter doctor'],
    mend: "For `permission`, set `auth: localauth` or `token`, with a key that the servers share. For `timeout`, raise the collector's `timeout`. For `tool`, install it or correct `commands`. For `parse`, run the command by hand and report its output.",
  },
};

export const NOTIFICATIONS_FAILING: AlertSpec = {
  name: 'AFSNotificationsFailing',
  collectors: [],
  group: 'afs-monitoring',
  labels: ['receiver'],
  measure: () => series('afs_exporter_receiver_failing'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: 5 * MINUTE }],
  known: { on: [], measure: series('afs_exporter_build_info') },
  // No receiver is failing until it has been tried again, which can take its whole timeout.
  holdsAfterRestart: { seconds: () => MINUTE },
  summary: 'Notifications to {receiver} are failing',
  description: 'Pages may not arrive. Run `afs-exporter doctor --send-test`.',
  runbook: {
    meaning: "The agent's last attempt to reach a receiver failed. It keeps trying, and tells the other receivers.",
    commands: ['afs-exporter doctor --send-test'],
    mend: "Correct the receiver's address or secret and reload. What is queued is then delivered.",
  },
};
