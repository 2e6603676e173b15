import { HOUR, MINUTE } from '../../clock.js';
import {
  diagnoseAdministrators,
  diagnoseDataLost,
  diagnoseInsecure,
  diagnoseMisconfigured,
} from '../diagnosis/events.js';
import { diagnoseProcess } from '../diagnosis/servers.js';
import { age, either, firing, series } from '../measures.js';
import type { AlertSpec } from '../spec.js';
import { PROCESS_DOWN, PROCESS_RESTARTING } from './servers.js';
import { SERVER } from './shared.js';

const PROCESS = [...SERVER, 'process'];
const LIST = [...SERVER, 'list'];
const NOAUTH = series('afs_server_noauth');
const INAPPROPRIATE_ACCESS = series('afs_server_inappropriate_access');

export const PROCESS_CRASHED: AlertSpec = {
  name: 'AFSProcessCrashed',
  needsHistory: true,
  collectors: ['bos'],
  group: 'afs-monitoring',
  labels: [...PROCESS, 'program', 'cause'],
  below: ['machine', 'volserver'],
  measure: () => age(series('afs_process_crash_timestamp_seconds')),
  unit: 'seconds',
  comparison: '<',
  levels: [{ severity: 'warning', threshold: 30 * MINUTE, for: 0 }],
  known: { on: SERVER, measure: series('afs_process_core_file') },
  unless: () => [
    { on: PROCESS, measure: firing(PROCESS_DOWN.name, 'critical') },
    { on: PROCESS, measure: firing(PROCESS_RESTARTING.name, 'warning') },
  ],
  summary: '{program} on {server} crashed, with {cause}',
  description: '`bos status {server} {process} -long` gives the time, and tells whether there is a core file.',
  diagnose: diagnoseProcess,
  runbook: {
    meaning:
      'A program ended by a signal or with an error, and nobody had ordered that through bos. The threshold is how long the alert lasts. A crash from before the exporter first looked raises nothing. bos keeps no record of SIGKILL, so that is noticed only in a `dafs` instance.',
    commands: [
      'bos status -server {server} -instance {process} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: "The bosserver has started it again. Copy the core file and the program's `.old` log before another crash replaces them. After a kill, look in the kernel's log for a lack of memory.",
  },
};

export const SERVER_INSECURE: AlertSpec = {
  name: 'AFSServerInsecure',
  collectors: ['access', 'bos'],
  group: 'afs-monitoring',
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
      "It is critical if the server checks nobody's rights, as after `bos setauth` or a start with `-noauth`. It is a warning if the bosserver finds a wrong mode or owner on a key file, the UserList or a folder of the server. A mode that is too strict for a folder counts too.",
    commands: [
      'bos status -server {server} -long -cell {cell}',
      'bos getlog -server {server} -file BosLog -cell {cell}',
    ],
    mend: 'BosLog names each file that the bosserver is unhappy with. A key file must belong to root and have mode 600. If strangers may have had the keys, change them.',
    cures: [{ when: 'It is in noauth mode', run: ['bos setauth -server {server} -authrequired on -noauth'] }],
  },
};

export const ADMINISTRATORS_CHANGED: AlertSpec = {
  name: 'AFSAdministratorsChanged',
  needsHistory: true,
  collectors: ['access'],
  group: 'afs-monitoring',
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
      "A server's UserList, or system:administrators with the groups in it, has a name that it did not have before. A name that comes to several lists within an hour raises one alert. The threshold is how long the alert lasts, and it ends at once if the name is taken out.",
    commands: ['pts membership -nameorid system:administrators -cell {cell}'],
    mend: 'If it was meant, do nothing. Otherwise take the name out with `bos removeuser` or `pts removeuser`, and treat the keys as known to others.',
  },
};

export const SERVER_MISCONFIGURED: AlertSpec = {
  name: 'AFSServerMisconfigured',
  collectors: ['access'],
  group: 'afs-monitoring',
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
      "In two readings in a row, the server's own CellServDB has other database servers than those at work, or its ThisCell names another cell. Versions, flags and restart times raise nothing, and the page `/differences` shows them.",
    commands: ['bos listhosts -server {server} -cell {cell}'],
    mend: "Give it the other servers' CellServDB and ThisCell. Its programs read the list when they start, so restart them at a quiet time.",
  },
};

export const DATA_LOST: AlertSpec = {
  name: 'AFSDataLost',
  collectors: ['logs'],
  group: 'afs-monitoring',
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
      'It needs `afs-exporter logs` on the server. A salvage has deleted or shortened files, or found files that no directory names. Or a dump, move or release could not read a file, and sent zeros in its place. The threshold is how long the alert lasts.',
    commands: ['bos status -server {server} -long -cell {cell}'],
    mend: "Keep the backups from before the loss, and tell the volumes' owners. Restore a backup under another name, and copy from it what is missing. A salvage with `-orphans attach` puts orphans into the volume's root, and takes the volume off-line while it runs. A padded dump is no good backup, and its disk may be failing.",
  },
};

export const EVENT_ALERTS: AlertSpec[] = [
  SERVER_INSECURE,
  PROCESS_CRASHED,
  DATA_LOST,
  ADMINISTRATORS_CHANGED,
  SERVER_MISCONFIGURED,
];
