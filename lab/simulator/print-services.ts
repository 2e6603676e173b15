import { ctime } from './ctime.js';
import type { Instance, Rx, Server } from './model.js';

/** rxdebug's heading after the line with `calls:`, which the stand-in prints itself. */
export function printRxHeading({ waiting, idleThreads, waited }: Rx) {
  return (
    `not waiting for packets.\n${waiting.length} calls waiting for a thread\n${waiting.length > 0 ? 2 : idleThreads} threads are idle\n` +
    `${waited | 0} calls have waited for a thread\n`
  );
}

export function printRxStats({ calls, waiting }: Rx) {
  const data = (calls * 3) >>> 0;
  const packets = `data ${data} ack ${data} busy 0 abort 0 ackall 0 challenge 0 response 0 debug 0 params 0 unused 0 unused 0 unused 0 version 0 `;
  return `rx stats: free packets 248, allocs ${data | 0}, alloc-failures(rcv 0/0,send 0/0,ack 0)
   greedy 0, bogusReads 0 (last from host 0), noPackets 0, noBuffers 0, selects 0, sendSelects 0
   packets read: ${packets}
   other read counters: data ${data}, ack ${data}, dup 0 spurious 0 dally 0
   packets sent: ${packets}
   other send counters: ack ${data}, data ${data} (not resends), resends 0, pushed 0, acked&ignored 0
   \t(these should be small) sendFailed 0, fatalErrors 0
   ${waiting.length} server connections, 2 client connections, 2 peer structs, 2 call structs, 2 free call structs
`;
}

export function printRxConnections({ waiting }: Rx) {
  const connections = waiting.map(
    (
      client,
      index,
    ) => `Connection from host ${client}, port 7001, Cuid b3c8da5d/${(0x71a64930 + 4 * index).toString(16)}
  serial 1,  natMTU 1444, security index 0, server conn
    call 0: # 1, state precall, mode: receiving, flags: waiting_for_process receive_done, has_input_packets
    call 1: # 0, state not initialized
    call 2: # 0, state not initialized
    call 3: # 0, state not initialized
`,
  );
  return `${connections.join('')}Done.\n`;
}

export function printRxPeers({ peers = [] }: Rx) {
  const halves = (bytes: number) => `high ${Math.floor(bytes / 2 ** 32)} low ${bytes >>> 0}`;
  const printed = peers.map(
    ({ address, packets, sent, received }) =>
      `Peer at host ${address}, port 7001\n\tifMTU 1444\tnatMTU 1444\tmaxMTU 1444\n` +
      `\tpackets sent ${packets >>> 0}\tpacket resends 0\n\tbytes sent ${halves(sent)}\n` +
      `\tbytes received ${halves(received)}\n\trtt 1 msec, rtt_dev 0 msec\n\ttimeout 0.000 sec\n`,
  );
  return `${printed.join('')}Done.\n`;
}

export function printBos(instances: Instance[]) {
  return instances
    .map(
      ({ name, type, status, auxiliary, starts, started, commands }) =>
        `Instance ${name}, (type is ${type}) ${status}.\n` +
        (auxiliary ? `    Auxiliary status is: ${auxiliary}.\n` : '') +
        `    Process last started at ${ctime(started)} (${starts} proc starts)\n` +
        `${commands.map((command, index) => `    Command ${index + 1} is '${command}'\n`).join('')}\n`,
    )
    .join('');
}

/** The lines of collection 2 that the exporter reads. */
export function printPerformance({ rx, instances }: Server) {
  const { calls } = rx.fileserver;
  const counters = {
    ...{ vcache_L_Gets: calls, vcache_L_Reads: 8, vcache_S_Gets: calls, vcache_S_Reads: 14, vcache_H_Gets: calls },
    ...{ vcache_H_Replacements: 6, dir_Calls: calls, dir_IOs: 3, host_NonDeletedHosts: 12, host_NumClients: 30 },
  };
  const times = 'sum=0.250000, sqr=0.000100, min=0.000020, max=0.003000';
  return [
    ...Object.entries(counters).map(([name, value]) => `\t${String(value >>> 0).padStart(10)} ${name}`),
    `\t${instances.at(-1)?.started ?? 1} epoch`,
    `      FetchData: 500 ops (500 OK); ${times}`,
    ...['FetchData', 'StoreData'].flatMap((name) => [
      `${name}: 500 xfers (500 OK), time ${times}`,
      '\t[bytes: sum=4096, min=6, max=65536]',
    ]),
    '',
  ].join('\n');
}

export function printCallbacks({ used, slots, evictions }: Server['callbacks']) {
  const counters = {
    ...{ DeleteFiles: 0, DeleteCallBacks: 0, BreakCallBacks: 0, AddCallBack: used, GotSomeSpaces: evictions },
    ...{ DeleteAllCallBacks: 0, nFEs: used, nCBs: used, nblks: slots, CBsTimedOut: 0, nbreakers: 0 },
    ...{ GSS1: 0, GSS2: 0, GSS3: 0, GSS4: 0, GSS5: 0 },
  };
  return Object.entries(counters)
    .map(([name, value]) => `\t${String(value).padStart(10)} ${name}\n`)
    .join('');
}

export function printUdebug(server: Server, service: 'vlserver' | 'ptserver', dbServers: Server[], now: number) {
  const { address } = server;
  const { syncHost, recoveryState, version, skew } = server.ubik[service];
  const hasSyncSite = syncHost !== '0.0.0.0';
  const choice = hasSyncSite ? syncHost : address;
  const lately = `6 secs ago (at ${ctime(now - 6)})`;
  const heading = `Host's addresses are: ${address} 
Host's ${address} time is ${ctime(now + skew)}
Local time is ${ctime(now)} (time differential ${-skew} secs)
${Math.abs(skew) >= 10 ? '****clock may be bad\n' : ''}\
Last yes vote for ${choice} was 6 secs ago (${hasSyncSite ? '' : 'not '}sync site); 
Last vote started ${lately}
Local db version is ${version}
`;
  const syncVersion = dbServers.find((peer) => peer.address === syncHost)?.ubik[service].version ?? version;
  const footer = `The last trans I handled was 0.0\nSync site's db version is ${syncVersion}\n0 locked pages, 0 of them for write\n`;
  if (syncHost !== address) {
    return `${heading}I am not sync site\nLowest host ${choice} was set 6 secs ago\nSync host ${syncHost} was set 6 secs ago\n${footer}`;
  }
  const term =
    dbServers.length === 1
      ? 'forever (1 server)'
      : `until 54 secs from now (at ${ctime(now + 54)}) (${dbServers.length} servers)`;
  const peers = dbServers
    .filter((peer) => peer !== server)
    .map(
      ({ address: peer, ubik }) => `
Server (${peer}): (db ${ubik[service].version})
    last vote rcvd ${lately},
    last beacon sent ${lately}, last vote was yes
    dbcurrent=${Number(ubik[service].version === version)}, up=1 beaconSince=1
`,
    );
  return `${heading}I am sync site ${term}\nRecovery state ${recoveryState.toString(16)}\n${footer}${peers.join('')}`;
}
