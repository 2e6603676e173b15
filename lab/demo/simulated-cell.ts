import { findVolume, generateCell, moveVolume, type Partition, startSimulator } from '../simulator/simulator.js';
import { type DemoCell, growingPercent, policyFor, type Stop } from './scenario.js';

export function startSimulatedCell(onStop: (stop: Stop) => void): DemoCell {
  const cell = generateCell({ name: 'demo.test', volumes: 300 });
  const [first, second, third] = cell.servers;
  const entries = (prefix: string) => cell.vldb.filter(({ name }) => name.startsWith(prefix));
  const volumes = (prefix: string) => entries(prefix).map(({ name }) => findVolume(cell, name).volume);
  const [[offline, atQuota, ...homes], [misplaced, locked, ...projects], [hot]] = [
    volumes('user.'),
    entries('proj.'),
    volumes('sw.'),
  ];

  offline.state = 'offline';
  atQuota.used = Math.round(0.98 * atQuota.quota);
  moveVolume(cell, misplaced.name, first.address, '/vicepa');
  locked.lock = 'delete/misc';
  hot.accesses = 99_000;
  // Most projects crowd one partition, while the other servers' have room: a cell that is worth balancing.
  projects.forEach(({ name }, at) => at % 4 > 0 && moveVolume(cell, name, second.address, '/vicepb'));
  for (const volume of volumes('proj.')) volume.quota = Math.ceil(1.2 * volume.used) + 100;
  const size = Math.round(heldOn(second.partitions[1]) / 0.97);
  for (const { partitions } of cell.servers) Object.assign(partitions[1], { size, free: size - heldOn(partitions[1]) });
  fill(third.partitions[1], growingPercent(0));
  for (const { rx } of cell.servers) rx.fileserver!.callsPerRead = 400;

  const clients = [
    { address: '192.0.2.31', packets: 6000 },
    { address: '192.0.2.77', packets: 90 },
  ];
  const peers = clients.map(({ address }) => ({ address, packets: 0, sent: 0, received: 0 }));
  cell.servers.find(({ partitions }) => partitions.some((one) => one.volumes.includes(hot))).rx.fileserver!.peers =
    peers;

  const simulator = startSimulator(cell, { logCalls: false, grammars: ['format'] });
  onStop(simulator.stop);
  const hosts = Object.fromEntries(cell.servers.map(({ address }, at) => [address, `fs${at + 1}.${cell.name}`]));
  return {
    access: { cell: { name: cell.name, config_dir: simulator.configDir }, commands: simulator.commands },
    policy: policyFor({ projects: 'b', software: 'c' }),
    env: {
      NODE_OPTIONS: `--import=${new URL('simulated-dns.js', import.meta.url)}`,
      SIMULATED_HOSTS: JSON.stringify(hosts),
    },
    overdue: locked.name,
    hotAbove: 100_000,
    live: (step) =>
      simulator.update(() => {
        hot.accesses += 400;
        for (const [at, peer] of peers.entries()) {
          const packets = peer.packets + clients[at].packets;
          Object.assign(peer, { packets, sent: 1200 * packets, received: 40 * packets });
        }
        homes[step % homes.length].accesses += 25;
        fill(third.partitions[1], growingPercent(step));
      }),
  };
}

function heldOn({ volumes }: Partition): number {
  return volumes.reduce((sum, { kind, used }) => sum + (kind === 'rw' ? used : 0), 0);
}

function fill(partition: Partition, percent: number): void {
  partition.free = Math.round((partition.size * (100 - percent)) / 100);
}
