import { HOUR, MINUTE } from '../../clock.js';
import {
  diagnoseAdministrators,
  diagnoseDataLost,
  diagnoseInsecure,
  diagnoseMisconfigured,
} from '../diagnosis/events.js';
import { diagnoseProcess } from '../diagnosis/servers.js';
import { age, either, firing, series, where } from '../measures.js';
import type { AlertSpec } from '../spec.js';
import { PROCESS_DOWN, PROCESS_RESTARTING } from './servers.js';
import { SERVER } from './shared.js';

const PROCESS = [...SERVER, 'process'];
const LIST = [...SERVER, 'list'];
const SINCE_CRASH = age(series('afs_process_crash_timestamp_seconds'));
/** A crash that kept its server down for so long has had its page, so no warning follows the all-clear. */
const NEWS_FOR = 3 * MINUTE;
const NOAUTH = series('afs_server_noauth');
const INAPPROPRIATE_ACCESS = series('afs_server_inappropriate_access');

export const PROCESS_CRASHED: AlertSpec = {
  name: 'AFSProcessCrashed',
  needsHistory: true,
  collectors: ['bos'],
  group: 'afs-monitoring',
  labels: [...PROCESS, 'program', 'cause'],
  below: ['machine', 'volserver'],
  measure: () => SINCE_CRASH,
  unit: 'seconds',
  comparison: '<',
  levels: [{ severity: 'warning', threshold: 30 * MINUTE, for: 0 }],
  known: { on: SERVER, measure: series('afs_process_core_file') },
  unless: () => [
    { on: PROCESS, measure: where(SINCE_CRASH, '>', NEWS_FOR) },
    { on: PROCESS, measure: firing(PROCESS_DOWN.name, 'critical') },
    { on: PROCESS, measure: firing(PROCESS_RESTARTING.name, 'warning') },
  ],
  summary: '{program} on {server} crashed, with {cause}',
  description: '`bos status {server} {process} -long` gives the time, and tells whether there is a core file.',
  diagnose: diagnoseProcess,
  runbook: {
    meaning:
      'A program was ended by a signal or exited with an error, and nobody had ordered that through bos. If the crash happened before the exporter first looked, there is no alert. If it keeps the server down for minutes, you get the page for that outage instead. After a shorter outage you can get both, since the page may have gone out before the crash was known. bos keeps no record of SIGKILL, so the exporter notices that signal only in a `dafs` instance.',
    commands: [
      'bos status -server {server} -instance {process} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: "The bosserver starts the program again by itself. Copy the core file and the program's `.old` log before another crash replaces them. If the program was killed, look in the kernel's log to see whether the machine ran out of memory.",
  },
};

export const SERVER_INSECURE: AlertSpec = {
  name: 'AFSServerInsecure',
  collectors: ['access', 'bos'],
  group: 'afs-events',
  labels: SERVER,
  measure: () => either(NOAUTH, INAPPROPRIATE_ACCESS, SERVER),
  unit: 'count',
  comparison: '>',
  levels: [
    { severity: 'critical', for: 0, measure: NOAUTH },
    {
      severity: 'warning',
      for: 0,
      measure: INAPPROPRIATE_ACCESS,
      summary: 'Others may be able to read the key files of {server}: bos reports inappropriate access',
    },
  ],
  summary: '{server} is in noauth mode, so anyone can change anything on it',
  description: 'Whoever has the keys of one server is an administrator of the whole cell.',
  diagnose: diagnoseInsecure,
  runbook: {
    meaning:
      "If the alert is critical, the server checks nobody's rights: someone has run `bos setauth`, or has started the bosserver with `-noauth`. If it is a warning, the bosserver has found a wrong mode or owner on a key file, on the UserList or on one of the server's folders. The bosserver also complains if a folder's mode is too strict.",
    commands: [
      'bos status -server {server} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: 'If the alert is a warning, BosLog names each file that is wrong. A key file must belong to root and have mode 600. If strangers may have been able to read the keys, give the cell new ones.',
    cures: [
      {
        when: 'If the server is in noauth mode, make it check rights again. This needs no token',
        run: ['bos setauth -server {server} -authrequired on -noauth'],
      },
    ],
  },
};

export const ADMINISTRATORS_CHANGED: AlertSpec = {
  name: 'AFSAdministratorsChanged',
  needsHistory: true,
  collectors: ['access'],
  group: 'afs-events',
  labels: LIST,
  measure: () => age(series('afs_administrator_joined_timestamp_seconds')),
  unit: 'seconds',
  comparison: '<',
  levels: [{ severity: 'warning', threshold: HOUR, for: 0 }],
  known: { on: LIST, measure: series('afs_administrators') },
  summary: 'Someone has joined {list} on {server|cell}',
  description: 'The status page gives the name. If nobody meant this, take the name out, and find out who put it in.',
  diagnose: diagnoseAdministrators,
  runbook: {
    meaning:
      "Someone has been given an administrator's rights. There is a new name in a server's UserList, in system:administrators, or in a group that is a member of system:administrators. If one name is added to several lists within an hour, there is one alert. If the name is taken out again, the alert ends early.",
    commands: ['pts membership -nameorid system:administrators -cell {cell}'],
    mend: 'If the change was meant, do nothing. If it was not, take the name out with the removeuser command of bos or pts, and give the cell new keys, since an administrator can read them.',
  },
};

export const SERVER_MISCONFIGURED: AlertSpec = {
  name: 'AFSServerMisconfigured',
  collectors: ['access'],
  group: 'afs-events',
  labels: [...SERVER, 'setting'],
  measure: () => series('afs_server_misconfigured'),
  unit: 'count',
  comparison: '>',
  levels: [{ severity: 'warning', for: MINUTE }],
  summary: '{server} is set up unlike the other servers: {setting}',
  description: 'Its users may wait, or be refused. `bos listhosts {server}` shows what it has.',
  diagnose: diagnoseMisconfigured,
  runbook: {
    meaning:
      "The server's own CellServDB does not list the same database servers as the cell uses, or its ThisCell names another cell. The exporter has seen this in two readings in a row. Other differences, such as versions, flags and restart times, raise no alert. The page `/differences` shows them.",
    commands: ['bos listhosts -server {server} -cell {cell}'],
    mend: 'Copy CellServDB and ThisCell to this server from one of the others. Its programs read the list only when they start, so restart them at a quiet time.',
  },
};

export const DATA_LOST: AlertSpec = {
  name: 'AFSDataLost',
  collectors: ['logs'],
  group: 'afs-events',
  labels: SERVER,
  measure: () => age(series('afs_log_data_lost_timestamp_seconds')),
  unit: 'seconds',
  comparison: '<',
  levels: [{ severity: 'warning', threshold: HOUR, for: 0 }],
  known: { on: SERVER, measure: series('afs_log_skipped_bytes_total') },
  summary: 'The logs of {server} tell of lost data',
  description:
    'A salvage deleted or orphaned files, or a dump was padded with zeros. The page `/events` has the lines. Keep the older backups of these volumes.',
  diagnose: diagnoseDataLost,
  runbook: {
    meaning:
      'A salvage has deleted or shortened files, or has found orphans, which are files that are in no directory. Or a dump, move or release could not read a file, and sent zeros in its place. The end of the alert does not mean that the data is back. You get this alert only if `afs-exporter logs` runs on the server.',
    commands: ['bos getlog -server {server} -file SalsrvLog -cell {cell}'],
    mend: "Keep the backups from before the loss, and tell the volumes' owners. Restore a backup under another name, and copy from it what is missing. If there are orphans, every salvage of that volume reports them again, until one with `-orphans attach` puts them into the volume's root directory. The volume is off-line while that runs. If a dump was padded with zeros, do not trust it as a backup, and check the disk that it was read from.",
  },
};

export const EVENT_ALERTS: AlertSpec[] = [
  SERVER_INSECURE,
  PROCESS_CRASHED,
  DATA_LOST,
  ADMINISTRATORS_CHANGED,
  SERVER_MISCONFIGURED,
];
