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
  onlyWith,
  rise,
  series,
  unless,
  where,
  withEveryPart,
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
const FILESERVERS_SKEW = magnitude(series('afs_fileserver_clock_skew_seconds'));
const LEAST_DATABASE_SKEW: Measure = {
  promql: (at) => `min by (cell) (${DATABASES_SKEW.promql(at)})`,
  read: (view) => [...extremes(DATABASES_SKEW.read(view), CELL, -1).values()],
};
/** Each of these asks the same way as another collector, and fails when that does. */
const FAILS_WITH = { access: 'bos', peers: 'rxdebug' };
/** A restart loses the earlier values of a counter, so an open alert is held until a rise could be seen again. */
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
      "All the server's threads are busy, and calls wait for one. If it is the file server (port 7000), users wait too. If it is the volume server (port 7005), only vos waits, so that is never critical. The usual cause is one hot volume. If several servers block at once, look for a volume that is replicated on all of them.",
    commands: ['rxdebug {server} 7000', 'rxdebug {server} 7005'],
    mend: 'If the alert names a client, stop the job that runs there. If it names a volume, move or replicate that volume. If it names neither, look in FileLog for a ptserver or a disk that does not answer, since those hold threads too. If the load is normal, give the file server more threads with its `-p` flag.',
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
    meaning:
      'The bosserver is meant to run this instance, and it is not running. An instance that was disabled with `bos stop` does not raise this alert.',
    commands: [
      'bos status -server {server} -instance {process} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: "Read BosLog and the process's own log, and mend what they complain of.",
    cures: [
      { when: 'If it should run, start it', run: ['bos startup -server {server} -instance {process} -cell {cell}'] },
      {
        when: 'If it is meant to be off, disable it',
        run: ['bos stop -server {server} -instance {process} -cell {cell}'],
      },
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
      'The bosserver has started this instance several times within half an hour, so it is probably crashing. One planned restart does not raise this alert, and neither does a cron instance.',
    commands: [
      'bos status -server {server} -instance {process} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: "Read the process's own log. If bos reports a core file, keep it for the bug report.",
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
    meaning:
      'The file server had no room for another callback, so it dropped all the callbacks of one client. That client must ask again about every file in its cache, which slows it and the server.',
    commands: ['xstat_fs_test -fsname {server} -collID 3 -onceonly'],
    mend: "Find the peak of the metric `afs_callbacks`, and set the file server's `-cb` flag well above it. That takes a restart of the file server, so choose a quiet hour.",
  },
};

export const CLOCK_SKEW: AlertSpec = {
  name: 'AFSClockSkew',
  collectors: ['udebug', 'xstat'],
  group: 'afs-monitoring',
  labels: SERVER,
  measure: () => either(DATABASES_SKEW, FILESERVERS_SKEW, SERVER),
  // If every database server is off, the exporter's own clock may be, and that is no reason for an alert on each file server.
  unless: (_, { threshold }) => [
    {
      on: SERVER,
      measure: onlyWith(unless(FILESERVERS_SKEW, { on: SERVER, measure: DATABASES_SKEW }), {
        on: CELL,
        measure: where(LEAST_DATABASE_SKEW, '>', threshold),
      }),
    },
  ],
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
      "A server's clock differs from the exporter's. If every database server has this alert with the same difference, it is the exporter's clock that is wrong. The command below shows the clock of a database server. On a file server, log in and run `date`.",
    commands: ['udebug {server} 7003'],
    mend: 'Mend NTP on the machine whose clock is wrong.',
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
  known: { on: COLLECTOR, measure: withEveryPart(SUCCESS, COLLECTOR, 'shard', where(SUCCESS, '==', 0)) },
  // A silent bosserver explains only the collectors that ask it. Its port may be filtered on purpose.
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
  description:
    'What that collector reads is unknown for now. `afs-exporter doctor` shows the error and the command to try by hand.',
  diagnose: diagnoseCollector,
  runbook: {
    meaning:
      'The server is up, but one of the commands that the exporter runs against it keeps failing. What that command reads is unknown, so a fault there would raise no alert.',
    commands: ['afs-exporter doctor'],
    mend: "`doctor` shows why the command fails. If it is not permitted, set the cell's `auth` to `localauth` or `token`, with a key that the servers share. If it times out, raise the collector's `timeout`. If the tool is missing, install it or give its path under `commands`. If its output is not understood, run it by hand and send the output with a bug report.",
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
    meaning:
      "The exporter's last attempt to send to this receiver failed, so pages may not arrive. It keeps trying, and tells the other receivers. The command below sends a test page to every receiver.",
    commands: ['afs-exporter doctor --send-test'],
    mend: "Correct the receiver's address or secret in the configuration, and reload the exporter. It then delivers the messages that are waiting.",
  },
};
