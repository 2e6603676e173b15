import { MINUTE } from '../../clock.js';
import { PORTS, type Service } from '../../afs/ports.js';
import { age, atMost, byEntry, either, firing, highestBy, series, unless, where, whole } from '../measures.js';
import type { AlertSpec, Level, Match } from '../spec.js';
import { CELL, half, NOT_SEEN_SERVING, OWN_LINK, PARTITION, SERVER, serverDown, USERS_NEED } from './causes.js';
import { silentServices } from './silent-services.js';

const UP = series('afs_server_up');
const CELL_UNREACHABLE_NOW: Match = { on: CELL, measure: where(series('afs_cell_reachable'), '==', 0) };
const CRITICAL_VOLUME = ['cell', 'volume'];
const AVAILABLE = series('afs_critical_volume_available');
const FAILING_SITES = series('afs_critical_volume_failing_sites');

export const CELL_UNREACHABLE: AlertSpec = {
  name: 'AFSCellUnreachable',
  collectors: ['rxdebug', 'probe', 'udebug', 'discovery'],
  labels: CELL,
  measure: () => series('afs_cell_reachable'),
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'critical', for: MINUTE }],
  summary: 'The exporter reaches no server of {cell}',
  description:
    "Either its own network is down, or the whole cell is. Try a client elsewhere, then the exporter's routes and firewall.",
  runbook: {
    meaning: 'No service on any server answers the exporter. It stands in for one AFSServerDown a server.',
    commands: ['afs-exporter doctor'],
    mend: "If a client elsewhere can read, mend the exporter's network: it needs UDP to ports 7000 to 7007. If not, look for what all the servers share, such as power or a switch.",
  },
};

function silence(severity: Level['severity'], services: Service[], more: Partial<Level>): Level {
  return {
    severity,
    for: MINUTE,
    measure: series('afs_server_up', { service: services }),
    words: silentServices(services),
    ...more,
  };
}

export const SERVER_DOWN: AlertSpec = {
  name: 'AFSServerDown',
  collectors: ['rxdebug', 'probe', 'udebug', 'bos', 'discovery'],
  labels: SERVER,
  measure: () => UP,
  unit: 'count',
  comparison: '<',
  levels: [
    silence('critical', USERS_NEED, { holdsWhile: NOT_SEEN_SERVING }),
    silence('warning', ['volserver', 'bosserver'], {
      // The volume server does not start until its file server serves.
      unless: [serverDown(USERS_NEED), { on: SERVER, measure: where(series('afs_probe_success'), '==', 0) }],
    }),
  ],
  // A service that answers is known at once, and one that does not only after a timeout.
  known: { on: SERVER, measure: whole(UP, SERVER, 'service', where(UP, '==', 0)) },
  holdsAfterRestart: { seconds: () => 20, agentOnly: true },
  unless: () => [CELL_UNREACHABLE_NOW, { on: SERVER, measure: firing('AFSServerNotServing', 'critical') }],
  summary: 'No answer from the {services} on {server}',
  description: 'Run `rxdebug {server} {port} -version` and `bos status {server} -long`, and read {log} on the machine.',
  runbook: {
    meaning:
      'A service does not answer: critical for the file server or a database, and a warning for the volume server or the bosserver alone, which users do not need. It is one alert for the machine. The critical one ends only when the file server has been seen to serve.',
    commands: [`rxdebug {server} ${PORTS.fileserver} -version`, 'bos status -server {server} -long -cell {cell}'],
    mend: "If bos answers, read the service's log with `bos getlog`. If nothing answers, look at the machine and the network. A retired server stays registered until it is removed, or listed under `exclude_servers`. If a firewall closes port 7007, turn the `bos` collector off.",
    cures: [
      {
        when: 'The instance was stopped, and what its log complains of is mended',
        run: ['bos start -server {server} -instance INSTANCE -cell {cell}'],
      },
      {
        when: 'The server is gone for good; this is refused while the VLDB has a volume on it',
        run: ['vos remaddrs -uuid UUID -cell {cell}'],
      },
    ],
  },
};

export const SERVER_NOT_SERVING: AlertSpec = {
  name: 'AFSServerNotServing',
  collectors: ['probe'],
  labels: SERVER,
  measure: () => series('afs_server_serving'),
  unit: 'count',
  comparison: '<',
  // After one short outage the probes take a minute to be sure again.
  levels: [{ severity: 'critical', for: 90 }],
  unless: () => [
    CELL_UNREACHABLE_NOW,
    { on: SERVER, measure: firing(SERVER_DOWN.name, 'critical') },
    { on: SERVER, measure: firing('AFSBlockedConnections', 'critical') },
    {
      on: SERVER,
      measure: where(age(series('afs_server_down_since_timestamp_seconds', { service: ['fileserver'] })), '>', 75),
    },
    // Every file server waits for the ptserver, and AFSServerDown tells of that.
    { on: CELL, measure: where(highestBy(CELL, series('afs_server_up', { service: ['ptserver'] })), '==', 0) },
    { on: CELL, measure: where(OWN_LINK, '>', 0.3) },
  ],
  summary: 'The fileserver on {server} fails half or more of its calls',
  description:
    'It is not plainly down, yet users hang. Read FileLog on the machine, and run `rxdebug {server} 7000 -noconns`.',
  runbook: {
    meaning:
      "Half or more of the last twelve probes failed, though the file server answers at times, or answers rxdebug. It hangs on and off, or has started and cannot serve, as with a key that the database servers don't share.",
    commands: ['bos getlog -server {server} -file FileLog -cell {cell}', 'rxdebug {server} 7000 -noconns'],
    mend: "Mend what FileLog complains of. If it cannot register with the VLDB, compare its KeyFileExt, CellServDB and clock with a database server's. If it hangs on and off, look at the machine's memory, disks and hypervisor.",
  },
};

export const PARTITION_LOST: AlertSpec = {
  name: 'AFSPartitionLost',
  collectors: ['availability', 'vldb', 'partinfo', 'listvol', 'probe'],
  labels: PARTITION,
  measure: () => series('afs_partition_available'),
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'critical', for: MINUTE }],
  summary: '{server} {partition} serves none of its volumes',
  description:
    'The VLDB sends clients there. Check that it is mounted, that FileLog shows it attached, and that `vos listaddrs -printuuid` gives the right machine.',
  runbook: {
    meaning:
      "The VLDB has volumes on a partition that the server lacks, that does not hold them, or whose volumes it all refuses. If all of a server's partitions are lost, its address or UUID may have passed to another machine. It stands in for the alerts of those volumes.",
    commands: [
      'vos partinfo -server {server} -cell {cell}',
      'bos getlog -server {server} -file FileLog -cell {cell}',
      'vos listaddrs -printuuid -noresolve -cell {cell}',
    ],
    mend: 'If another machine has the address or a copy of the `sysid` file, stop it, and restart the right one so that it registers again. Never run vos syncserv meanwhile: it deletes the entries of every volume that it cannot see.',
    cures: [
      {
        when: "The partition is mounted again; this interrupts the server's other partitions too",
        run: ['bos restart -server {server} -instance INSTANCE -cell {cell}'],
      },
    ],
  },
};

export const CRITICAL_VOLUME_DOWN: AlertSpec = {
  name: 'AFSCriticalVolumeDown',
  collectors: ['probe', 'discovery'],
  labels: CRITICAL_VOLUME,
  measure: () => AVAILABLE,
  unit: 'count',
  comparison: '<',
  levels: [
    {
      severity: 'critical',
      for: MINUTE,
      unless: [{ on: CRITICAL_VOLUME, measure: where(FAILING_SITES, '==', 0) }],
      summary: 'No site serves {volume} to clients',
    },
    {
      severity: 'warning',
      for: MINUTE,
      measure: atMost(FAILING_SITES, 0),
      unless: [{ on: CRITICAL_VOLUME, measure: where(AVAILABLE, '==', 0) }],
      holdsWhile: { on: CRITICAL_VOLUME, measure: byEntry(where(series('afs_volume_probe_success'), '==', 0)) },
    },
  ],
  summary: 'A site of {volume} does not serve it',
  description: 'Clients reach all that is below it through this volume. `vos examine {volume}` gives its sites.',
  runbook: {
    meaning:
      'A volume of `critical_volumes` fails the probe on a server that serves: critical if no site that clients would use is left, or if the VLDB has lost its entry. Clients never fall back from the replicas to the read/write volume.',
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: 'If a site lacks it or cannot attach it, read FileLog there. A volume that was deleted on purpose must be taken out of `critical_volumes`.',
    cures: [
      {
        when: 'A site is off-line, and no vos is at work on it',
        run: ['vos online -server SERVER -partition PARTITION -id ID -cell {cell}'],
      },
    ],
  },
};

export const SERVER_SLOW: AlertSpec = {
  name: 'AFSServerSlow',
  collectors: ['probe', 'xstat', 'rxdebug'],
  labels: SERVER,
  measure: () => series('afs_server_latency_seconds'),
  unit: 'seconds',
  comparison: '>=',
  levels: [{ severity: 'warning', threshold: 2, for: MINUTE }],
  clearsAt: half,
  holdsAfterRestart: { seconds: () => 3 * MINUTE },
  unless: () => [
    serverDown(['fileserver']),
    { on: SERVER, measure: where(series('afs_server_serving'), '==', 0) },
    { on: SERVER, measure: firing('AFSBlockedConnections', 'critical') },
    { on: SERVER, measure: where(series('afs_server_loss_ratio'), '>', 0.1) },
  ],
  summary: 'Calls to the fileserver on {server} take {value}',
  description: 'The time goes in the server, and not in a slow client. Look at its disks with iostat, and at its load.',
  runbook: {
    meaning:
      "Users' calls of some operation, or the probe, have typically taken this long for minutes. Time that the server spends waiting for a slow client does not count.",
    commands: ['xstat_fs_test -fsname {server} -collID 2 -onceonly', 'rxdebug {server} 7000 -noconns'],
    mend: "If FetchData or StoreData is slow, look at the disks and the kernel's log. If the probe is, the server is short of threads or of processor time.",
  },
};

export const PACKET_LOSS: AlertSpec = {
  name: 'AFSPacketLoss',
  needsHistory: true,
  collectors: ['probe', 'rxdebug'],
  labels: SERVER,
  measure(_, threshold) {
    const ofServers = either(series('afs_server_loss_ratio'), series('afs_server_resend_ratio'), SERVER);
    return either(OWN_LINK, unless(ofServers, { on: CELL, measure: where(OWN_LINK, '>', half(threshold)) }), SERVER);
  },
  unit: 'ratio',
  comparison: '>',
  // Longer than a burst of loss stays in the window.
  levels: [{ severity: 'warning', threshold: 0.05, for: 150 }],
  clearsAt: half,
  known: { on: SERVER, measure: either(OWN_LINK, series('afs_server_loss_ratio'), SERVER) },
  unless: () => [serverDown(['fileserver']), { on: SERVER, measure: where(series('afs_server_serving'), '==', 0) }],
  summary: "{value} of packets are lost on the link of {server|'the exporter'}",
  description: 'Rx slows to a crawl under loss. Look at the errors of that interface and of its switch port.',
  runbook: {
    meaning:
      "Packets to one file server go unanswered, or it has to resend much of its data, which shows loss that only its users meet. With no `server`, every server's packets are lost alike, so the loss is on the exporter's own link.",
    commands: ['afs-exporter doctor'],
    mend: "Look at the interface's errors, the duplex and MTU, and any firewall that limits UDP. If only resends are high, `rxdebug SERVER 7000 -peers` shows whose they are, but it slows a busy server.",
  },
};

export const DNS_FAILING: AlertSpec = {
  name: 'AFSDNSFailing',
  collectors: ['discovery'],
  labels: CELL,
  measure: () => series('afs_server_resolved'),
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'warning', for: MINUTE }],
  summary: 'DNS gives no address for servers of {cell}',
  description: "They are not watched until it does. Check the exporter's resolver, and the names in its configuration.",
  runbook: {
    meaning:
      'A server is known only by a name, and DNS has never given its address. An address that was once known outlasts DNS and restarts.',
    commands: ['afs-exporter doctor'],
    mend: "Mend the exporter's resolver, or correct the name under `servers` or `db_servers`. It asks again every 30 seconds.",
  },
};
