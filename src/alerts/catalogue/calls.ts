/** The alerts for what users get from a file server that answers. */
import { MINUTE } from '../../clock.js';
import type { Cause } from '../../places/tree.js';
import { diagnoseCallsFailing, diagnoseFailingVolume } from '../diagnosis/calls.js';
import { diagnoseLoss, diagnoseSlow } from '../diagnosis/outages.js';
import { either, onlyWith, series, where } from '../measures.js';
import { places } from '../one-page.js';
import type { AlertSpec, Match } from '../spec.js';
import { CELL, half, PARTITION, SERVER, VOLUME } from './shared.js';
import { REACH, wordByLabel } from './words.js';
import { USERS_NEED } from '../../afs/ports.js';
import { DATABASES } from '../../cell/databases.js';

const OWN_LINK = series('afs_cell_loss_ratio');
const LOST = series('afs_server_loss_ratio');
const JUDGED = { on: SERVER, measure: places(['fileserver']) };

/** What the exporter saw for itself, which shows that the failures are more than one user's own. */
export const CONFIRMED = {
  calls_hang: 'calls of several clients have hung inside it',
  canary_fails: 'its canary volume fails too',
  full_packets_lost: 'short packets get through, and full ones do not',
  new_clients_fail: 'it serves the clients that it knows, and no new one',
  packets_lost: 'most of its packets are lost',
  reads_fail: 'it breaks off reads that it has begun, as on a disk error',
  restarts: 'it keeps restarting',
  volumes_refused: 'it refuses several volumes that are in use',
} satisfies Partial<Record<Cause, string>>;

const IS_CONFIRMED = places(['fileserver'], { cause: Object.keys(CONFIRMED) });

/** Time in which users could not work there, whichever way that showed. */
export const USERS_FAIL: Match = {
  on: SERVER,
  measure: places(USERS_NEED, {
    cause: ['probe_fails', 'probe_late', 'blocked', 'just_ended', ...Object.keys(CONFIRMED)],
  }),
};

export const CALLS_FAILING: AlertSpec = {
  name: 'AFSCallsFailing',
  collectors: ['probe', 'rxdebug'],
  group: 'afs-alerts',
  labels: PARTITION,
  at: 'fileserver',
  measure: () => places(['fileserver'], { cause: ['unconfirmed'] }),
  unit: 'count',
  comparison: '>',
  levels: [
    {
      severity: 'critical',
      for: MINUTE,
      measure: IS_CONFIRMED,
      addsUpWith: USERS_FAIL,
      takesIn: ['partition', 'volume'],
      summary: "Users' calls fail on {server} {partition|'as a whole'}: {seen}",
      words: {
        seen: wordByLabel(
          { on: SERVER, measure: IS_CONFIRMED },
          'cause',
          CONFIRMED,
          'it has yet to be seen to serve all its volumes',
        ),
      },
    },
    { severity: 'warning', for: MINUTE },
  ],
  addsUp: true,
  known: JUDGED,
  words: REACH,
  summary: "Many of users' calls to {server} fail, and no cause is established",
  description:
    'The file server answers, and no other alert explains this.{reach} The status page says what was seen and what was ruled out. If it quotes no log, read FileLog and the kernel log on the machine.',
  diagnose: diagnoseCallsFailing,
  runbook: {
    meaning:
      "Users' calls to this file server fail or hang, and no other alert names the cause. The alert is a warning while the failures could be one user's own, such as writes over quota. It is critical once the exporter has seen the fault for itself, and then the summary says what it saw.",
    commands: ['bos getlog -server {server} -file FileLog -cell {cell}', 'rxdebug {server} 7000 -noconns'],
    mend: 'If writes or creates fail, log in to the machine and look for a disk that gives errors, is mounted read-only or has no inodes left (`dmesg`, `df -i`). If only new clients fail, look for a firewall that drops the calls that the server makes to its clients or to the ptservers. If only full packets are lost, compare the MTU of each link along the way. If calls hang, look for a disk that has stopped. If the server keeps restarting, read BosLog.',
  },
};

const VOLUME_CAUSES = { no_entry: 'the VLDB has no entry for it', refused: 'the file server refuses it' };
const FAILING_VOLUME = places(['volume'], { state: ['failing'] });

export const VOLUME_FAILING: AlertSpec = {
  name: 'AFSVolumeFailing',
  needsHistory: true,
  collectors: ['probe', 'rxdebug'],
  group: 'afs-alerts',
  labels: VOLUME,
  at: 'volume',
  measure: () => FAILING_VOLUME,
  unit: 'count',
  comparison: '>',
  levels: [
    {
      severity: 'warning',
      for: MINUTE,
      addsUpWith: { on: VOLUME, measure: places(['volume'], { cause: [...Object.keys(VOLUME_CAUSES), 'just_ended'] }) },
    },
  ],
  addsUp: true,
  known: { on: SERVER, measure: places(['fileserver'], { state: ['ok', 'suspect'] }) },
  // With no `state_dir`, a restarted exporter probes the volume again only if its users are still trying.
  holdsAfterRestart: {
    seconds: () => 15 * MINUTE,
    onlyWhile: { on: VOLUME, measure: series('afs_volume_unavailable') },
  },
  words: {
    seen: wordByLabel(
      { on: VOLUME, measure: FAILING_VOLUME },
      'cause',
      VOLUME_CAUSES,
      'it has yet to be seen to serve',
    ),
  },
  summary: 'Users cannot use {volume} on {server} {partition}: {seen}',
  description: 'The volume was in use shortly before this began. Run `vos examine {volume}`.',
  diagnose: diagnoseFailingVolume,
  runbook: {
    meaning:
      "Users are trying to use this volume, and cannot. Either the file server refuses it, or it has lost its VLDB entry. The exporter finds such a volume by probing the busiest ones as soon as users' calls begin to fail. For a volume that nobody is using, the same faults raise AFSVolumeUnavailable or AFSVLDBInconsistent, some minutes later.",
    commands: ['vos examine -id {volume} -cell {cell}', 'vos status -server {server} -cell {cell}'],
    mend: 'If `vos status` shows a transaction on the volume, or a salvage is running, wait for that to end. If the volume has no VLDB entry, or is not on its partition, follow the entry for AFSVLDBInconsistent. If it is off-line or cannot be attached, follow the entry for AFSVolumeUnavailable.',
  },
};

export const SERVER_SLOW: AlertSpec = {
  name: 'AFSServerSlow',
  collectors: ['probe', 'xstat', 'rxdebug'],
  group: 'afs-alerts',
  labels: SERVER,
  at: 'fileserver',
  below: ['fileserver'],
  measure: () => series('afs_server_latency_seconds'),
  unit: 'seconds',
  comparison: '>=',
  levels: [{ severity: 'warning', threshold: 2, for: MINUTE }],
  clearsAt: half,
  holdsAfterRestart: { seconds: () => 3 * MINUTE },
  addsUp: true,
  outlastsPlace: true,
  unless: () => [{ on: SERVER, measure: where(LOST, '>', 0.1) }],
  diagnose: diagnoseSlow,
  words: {
    service: wordByLabel(
      { on: SERVER, measure: where(series('afs_server_latency_seconds', { source: [...DATABASES] }), '>=', 1) },
      'source',
      { ptserver: 'ptserver', vlserver: 'vlserver' },
      'fileserver',
    ),
  },
  summary: 'Calls to the {service} on {server} take {value}',
  description:
    "The delay is in the server itself, and is not caused by a slow client. Look at the machine's load, and at its disks with iostat.",
  runbook: {
    meaning:
      "Calls to this file server or database server take a long time in the server itself. The figure is the slowest of these: the exporter's probe, its lookups, and users' calls. Time that the server spends waiting for a slow client does not count.",
    commands: ['xstat_fs_test -fsname {server} -collID 2 -onceonly', 'rxdebug {server} 7000 -noconns'],
    mend: "The diagnosis says which calls are slow. If they are FetchData or StoreData, look at the disks with iostat, and at the kernel's log. If the probe or a lookup is slow, the server is short of threads or of processor time.",
  },
};

export const PACKET_LOSS: AlertSpec = {
  name: 'AFSPacketLoss',
  needsHistory: true,
  collectors: ['probe', 'rxdebug'],
  group: 'afs-alerts',
  labels: SERVER,
  at: 'fileserver',
  below: ['fileserver'],
  measure: () => either(OWN_LINK, either(LOST, series('afs_server_resend_ratio'), SERVER), SERVER),
  unit: 'ratio',
  comparison: '>',
  // Longer than a burst of loss stays in the window.
  levels: [{ severity: 'warning', threshold: 0.05, for: 150 }],
  clearsAt: half,
  known: { on: SERVER, measure: either(OWN_LINK, LOST, SERVER) },
  // If every server shows the same loss, the loss is on the exporter's own link.
  unless: (_, { threshold }) => [
    { on: SERVER, measure: onlyWith(LOST, { on: CELL, measure: where(OWN_LINK, '>', half(threshold)) }) },
  ],
  addsUp: true,
  outlastsPlace: true,
  diagnose: diagnoseLoss,
  summary: "{value} of packets are lost on the link of {server|'the exporter'}",
  description:
    'AFS becomes very slow when packets are lost. Look at the errors of that interface and of its switch port.',
  runbook: {
    meaning:
      "Packets to or from a file server are being lost, and AFS becomes very slow when that happens. Either the exporter's own packets go unanswered, or the server has to send much of its users' data again. If the alert names no server, packets to every server are lost alike, so the loss is on the exporter's own link.",
    commands: ['afs-exporter doctor'],
    mend: 'Look at the error counters of the network interface and of its switch port, at their duplex and MTU, and at any firewall that limits UDP. If the diagnosis shows only resends, one busy client may have a bad link. `rxdebug SERVER 7000 -peers` shows the resends to each client, but it slows a busy server while it runs.',
  },
};
