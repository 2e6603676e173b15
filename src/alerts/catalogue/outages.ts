import { MINUTE } from '../../clock.js';
import { PORTS, type Service, USERS_NEED } from '../../afs/ports.js';
import { failingSites } from '../../checks/reach.js';
import * as diagnoses from '../diagnosis/outages.js';
import { atMost, byEntry, labelled, series, unless, where, whole } from '../measures.js';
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
    "Either its own network is down, or the whole cell is.{reach} Try a client elsewhere, then the exporter's routes and firewall.",
  runbook: {
    meaning:
      'No service on any server answers the exporter. It stands in for every other alert. If the servers return one by one, it stays open until they all serve. One that is still down three minutes after the first has returned gets a page of its own.',
    commands: ['afs-exporter doctor'],
    mend: "If a client elsewhere can read, mend the exporter's network: it needs UDP to ports 7000 to 7007. If not, look for what all the servers share, such as power or a switch.",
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
  known: { on: SERVER, measure: whole(UP, SERVER, 'service', where(UP, '==', 0)) },
  holdsAfterRestart: { seconds: () => 20, agentOnly: true },
  words: REACH,
  diagnose: diagnoses.diagnoseServerDown,
  summary: 'No answer from the {services} on {server}',
  description:
    'Run `rxdebug {server} {port} -version` and `bos status {server} -long`, and read {log} on the machine.{reach}',
  runbook: {
    meaning:
      'A service does not answer. That is critical for a file server or a database server. It is a warning for the volume server or the bosserver, which users do not need, and for a file server on which the VLDB has no volume. It is one alert for the machine. The critical one ends only when the machine has been seen to serve. If it takes the quorum with it, there is no AFSQuorumLost beside it.',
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
  group: 'afs-alerts',
  labels: SERVER,
  at: 'machine',
  measure: () => PROBE_FAILS,
  unit: 'count',
  comparison: '>',
  // Longer than a plain outage counts here before it is AFSServerDown's.
  levels: [{ severity: 'critical', for: 90, addsUpWith: USERS_FAIL }],
  addsUp: true,
  known: { on: SERVER, measure: places(['machine']) },
  words: { ...REACH, ...serviceWords({ on: SERVER, measure: PROBE_FAILS }, 'place', USERS_NEED) },
  summary: 'The {services} on {server} fails a third or more of its calls',
  description:
    'It is not plainly down, yet users hang.{reach} Read {log} on the machine, and run `rxdebug {server} {port} -noconns`.',
  diagnose: diagnoses.diagnoseNotServing,
  runbook: {
    meaning:
      "The exporter's own calls to a file server or a database server fail, though it answers at times, or answers rxdebug. It hangs on and off, or it has started and cannot serve, as with a key that the database servers don't share.",
    commands: ['bos getlog -server {server} -file FileLog -cell {cell}', 'rxdebug {server} 7000 -noconns'],
    mend: "Mend what FileLog complains of. If it cannot register with the VLDB, compare its KeyFileExt, CellServDB and clock with a database server's. If it hangs on and off, look at the machine's memory, disks and hypervisor.",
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
  description: "They are not watched until it does. Check the exporter's resolver, and the names in its configuration.",
  runbook: {
    meaning:
      'A server is known only by a name, and DNS has never given its address. An address that was once known outlasts DNS and restarts.',
    commands: ['afs-exporter doctor'],
    mend: "Mend the exporter's resolver, or correct the name under `servers` or `db_servers`. It asks again every 30 seconds.",
  },
};
