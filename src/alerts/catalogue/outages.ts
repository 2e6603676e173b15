import { MINUTE } from '../../clock.js';
import { PORTS, type Service, USERS_NEED } from '../../afs/ports.js';
import { failingSites } from '../../checks/reach.js';
import * as diagnoses from '../diagnosis/outages.js';
import { atMost, byEntry, labelled, series, unless, where, withEveryPart } from '../measures.js';
import { places } from '../one-page.js';
import { type AlertSpec, type Level, whileConfigured } from '../spec.js';
import { CELL, PARTITION, SERVER } from './shared.js';
import { REACH, serviceWords } from './words.js';
import { USERS_FAIL } from './calls.js';

const UP = series('afs_server_up');
const UNUSED = labelled(places(['fileserver'], { state: ['unused'] }), 'service', 'fileserver');
const PROBE_FAILS = places(USERS_NEED, { cause: ['probe_fails'] });
const CRITICAL_VOLUME = ['cell', 'volume'];
const AVAILABLE = series('afs_critical_volume_available');
const FAILING_SITES = series('afs_critical_volume_failing_sites');

export const CELL_UNREACHABLE: AlertSpec = {
  name: 'AFSCellUnreachable',
  collectors: ['rxdebug', 'probe', 'udebug', 'discovery'],
  group: 'afs-cell',
  labels: CELL,
  at: 'link',
  measure: () => series('afs_cell_reachable'),
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'critical', for: MINUTE }],
  addsUp: true,
  words: REACH,
  diagnose: diagnoses.diagnoseUnreachable,
  summary: 'The exporter reaches no server of {cell}',
  description:
    "Either the exporter's own network is down, or the whole cell is.{reach} Try AFS on another machine. If it works there, check the exporter's routes and firewall.",
  runbook: {
    meaning:
      'No service on any server answers the exporter. Either the whole cell is down, or the exporter has lost its own network. No other alert begins while this one fires. If the servers return one by one, it stays open until they all serve. If a server is still down three minutes after the first has returned, that server gets a page of its own.',
    commands: ['afs-exporter doctor'],
    mend: "Try to read a file in AFS on another machine. If that works, mend the exporter's network: it must be able to send UDP to ports 7000 to 7007 of the servers. If it does not, look for something that all the servers share, such as power or a switch.",
  },
};

function unanswered(severity: Level['severity'], services: Service[]): Level {
  const up = series('afs_server_up', { service: services });
  return {
    severity,
    for: MINUTE,
    measure: up,
    words: serviceWords({ on: SERVER, measure: where(up, '==', 0) }, 'service', services),
  };
}

export const SERVER_DOWN: AlertSpec = {
  name: 'AFSServerDown',
  collectors: ['rxdebug', 'probe', 'udebug', 'bos', 'discovery'],
  group: 'afs-alerts',
  labels: SERVER,
  measure: () => UP,
  unit: 'count',
  comparison: '<',
  levels: [
    {
      ...unanswered('critical', USERS_NEED),
      at: 'machine',
      measure: unless(series('afs_server_up', { service: USERS_NEED }), {
        on: [...SERVER, 'service'],
        measure: UNUSED,
      }),
    },
    { ...unanswered('warning', ['volserver', 'bosserver', 'fileserver']), below: ['machine'] },
  ],
  // A service that answers is known at once, and one that does not only after a timeout.
  known: { on: SERVER, measure: withEveryPart(UP, SERVER, 'service', where(UP, '==', 0)) },
  holdsAfterRestart: { seconds: () => 20, agentOnly: true },
  words: REACH,
  diagnose: diagnoses.diagnoseServerDown,
  summary: 'No answer from the {services} on {server}',
  description:
    'Run `rxdebug {server} {port} -version` and `bos status {server} -long`, and read {log} on the machine.{reach}',
  runbook: {
    meaning:
      'A service on this machine does not answer, and the summary says which. The alert is critical if that is a file server, a vlserver or a ptserver, because users need those. It is a warning if only the volume server or the bosserver is silent, or if the file server has no volumes. The critical alert ends about a minute after the machine serves again. If the databases lose their quorum because of this machine, you get this page and no AFSQuorumLost.',
    commands: [`rxdebug {server} ${PORTS.fileserver} -version`, 'bos status -server {server} -long -cell {cell}'],
    mend: 'If `bos status` answers, the machine is up: read the log of the silent service with `bos getlog -server SERVER -file FileLog`. For the other services the file is VolserLog, VLLog or PtLog. If nothing answers, look at the machine and at its network. If the server has been retired, remove its addresses as shown below, or list it under `exclude_servers`. If a firewall closes port 7007 on purpose, turn the `bos` collector off.',
    cures: [
      {
        when: 'If `bos status` says "disabled" or "shutdown", somebody may have stopped the instance on purpose, so ask first. If it stopped by itself, mend what its log complains of. Then start it, with the name that `bos status` gives as INSTANCE',
        run: ['bos start -server {server} -instance INSTANCE -cell {cell}'],
      },
      {
        when: 'If the server is gone for good, remove its addresses. `vos listaddrs -printuuid` gives its UUID. The command is refused while the VLDB still has a volume there',
        run: ['vos remaddrs -uuid UUID -cell {cell}'],
      },
    ],
  },
};

export const SERVER_NOT_SERVING: AlertSpec = {
  name: 'AFSServerNotServing',
  collectors: ['probe'],
  group: 'afs-alerts',
  labels: SERVER,
  at: 'machine',
  measure: () => PROBE_FAILS,
  unit: 'count',
  comparison: '>',
  // A server that is plainly down meets this condition for 75 seconds. The `for` is longer, so it gets only
  // AFSServerDown.
  levels: [{ severity: 'critical', for: 90, addsUpWith: USERS_FAIL }],
  addsUp: true,
  known: { on: SERVER, measure: places(['machine']) },
  words: { ...REACH, ...serviceWords({ on: SERVER, measure: PROBE_FAILS }, 'place', USERS_NEED) },
  summary: 'The {services} on {server} fails a third or more of its calls, or serves them late',
  description:
    'It has failed on and off, so its users hang. It may since have stopped altogether.{reach} Read {log} on the machine, and run `rxdebug {server} {port} -noconns`.',
  diagnose: diagnoses.diagnoseNotServing,
  runbook: {
    meaning:
      "A file server or a database server is not plainly down, yet a third or more of the exporter's calls to it fail or are served late. Users' calls then hang too. It may stop and go on again repeatedly, it may be short of threads, or it may have started and be unable to serve. A file server with a key that the database servers do not share behaves like that. If it then goes down altogether, this stays its only page, and you get no AFSServerDown.",
    commands: ['bos getlog -server {server} -file FileLog -cell {cell}', 'rxdebug {server} 7000 -noconns'],
    mend: "If these commands get no answer, follow the entry for AFSServerDown. Otherwise read the end of the service's log, and mend what it complains of. If FileLog says that the server cannot register with the VLDB, compare its KeyFileExt, its CellServDB and its clock with those of a database server. If the server hangs from time to time, look at the machine's memory, its disks and its hypervisor. If calls wait for a thread, the diagnosis names the busiest clients and volumes.",
  },
};

export const PARTITION_LOST: AlertSpec = {
  name: 'AFSPartitionLost',
  collectors: ['availability', 'vldb', 'partinfo', 'listvol', 'probe'],
  group: 'afs-alerts',
  labels: PARTITION,
  pagesByServer: true,
  at: 'partition',
  measure: () => series('afs_partition_available'),
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'critical', for: MINUTE }],
  addsUp: true,
  words: REACH,
  diagnose: diagnoses.diagnoseLostPartition,
  summary: '{server} {partition} serves none of its volumes',
  description:
    'The VLDB sends clients there.{reach} Check that it is mounted, that FileLog shows it attached, and that `vos listaddrs -printuuid` gives the right machine.',
  runbook: {
    meaning:
      'The VLDB sends clients to this partition, and the file server serves none of its volumes. The partition may not be mounted, the wrong disk may be mounted there, or all its volumes may be off-line. If every partition of the server is lost, another machine may have taken over its address or its UUID. The volumes on the partition get no alerts of their own.',
    commands: [
      'vos partinfo -server {server} -cell {cell}',
      'bos getlog -server {server} -file FileLog -cell {cell}',
      'vos listaddrs -printuuid -noresolve -cell {cell}',
    ],
    mend: "Log in to the machine, and check that the right disk is mounted. If another machine has this server's address, or a copy of its `sysid` file, stop that machine. Then restart the right server, so that it registers again. Do not run vos syncserv while the partition is lost, because it deletes the VLDB entry of every volume that it cannot see.",
    cures: [
      {
        when: "If you have mounted the partition again, restart the file server so that it attaches it. INSTANCE is `dafs` or `fs`, as `bos status` shows. This also interrupts the users of the server's other partitions",
        run: ['bos restart -server {server} -instance INSTANCE -cell {cell}'],
      },
    ],
  },
};

export const CRITICAL_VOLUME_DOWN: AlertSpec = {
  name: 'AFSCriticalVolumeDown',
  collectors: ['probe', 'discovery'],
  group: 'afs-cell',
  labels: CRITICAL_VOLUME,
  at: 'critical_volume',
  measure: () => AVAILABLE,
  unit: 'count',
  comparison: '<',
  levels: [
    {
      severity: 'critical',
      for: MINUTE,
      summary: 'No site serves {volume} to clients',
    },
    {
      severity: 'warning',
      for: MINUTE,
      measure: atMost(FAILING_SITES, 0),
      holdsWhile: { on: CRITICAL_VOLUME, measure: byEntry(where(series('afs_volume_probe_success'), '==', 0)) },
    },
  ],
  addsUp: true,
  watched: whileConfigured('critical_volume', 'volume'),
  diagnose: diagnoses.diagnoseCriticalVolume,
  // Its whole partition may be lost, which is another alert.
  look: {
    name: 'listing',
    at({ volume = '' }, cell) {
      const critical = cell.criticalVolumes.get(volume);
      return critical ? failingSites(cell, critical).map(({ host }) => cell.aliases.get(host)) : [];
    },
  },
  summary: 'A site of {volume} does not serve it',
  description: 'Clients need this volume to reach any path below it. `vos examine {volume}` gives its sites.',
  runbook: {
    meaning:
      "A file server that otherwise works refuses one of the `critical_volumes`, which by default are root.afs and root.cell. The alert is a warning while clients can use another site. It is critical if no such site is left, or if the VLDB has lost the volume's entry. If a volume has replicas, only they count, because clients never fall back to the read/write volume.",
    commands: ['vos examine -id {volume} -cell {cell}'],
    mend: '`vos examine` lists the sites. If a site lacks the volume or cannot attach it, read FileLog on that server. If the volume was deleted on purpose, take it out of `critical_volumes`.',
    cures: [
      {
        when: 'If a site is off-line, and `vos status` shows no transaction on the volume, bring it on-line. Take SERVER, PARTITION and ID from that site in the output of `vos examine`',
        run: ['vos online -server SERVER -partition PARTITION -id ID -cell {cell}'],
      },
    ],
  },
};

export const DNS_FAILING: AlertSpec = {
  name: 'AFSDNSFailing',
  collectors: ['discovery'],
  group: 'afs-monitoring',
  labels: CELL,
  measure: () => series('afs_server_resolved'),
  unit: 'count',
  comparison: '<',
  levels: [{ severity: 'warning', for: MINUTE }],
  diagnose: diagnoses.diagnoseDns,
  summary: 'DNS gives no address for servers of {cell}',
  description:
    "Those servers are not watched until DNS gives their addresses. Check the exporter's resolver, and the names in its configuration.",
  runbook: {
    meaning:
      'The exporter knows a server only by its name, and DNS has never given an address for that name. The server is not watched until it does. Once the exporter has learnt an address, it keeps it through DNS failures and restarts.',
    commands: ['afs-exporter doctor'],
    mend: "If the name is wrong, correct it under `servers` or `db_servers`. Otherwise mend the resolver of the exporter's machine. The exporter asks DNS again every 30 seconds.",
  },
};
