// A cell as plain data. Sizes are in K and times in epoch seconds, as in AFS; a time of 0 is "Never".

export interface Cell {
  name: string;
  servers: Server[];
  vldb: Entry[];
  /** The text of the space usage policy. */
  policy: string;
}

export interface Server {
  address: string;
  /** Further addresses of a multi-homed server; it answers on each. */
  otherAddresses: string[];
  /** Without one the server has not registered, and `vos listaddrs` omits it. */
  uuid?: string;
  version: string;
  partitions: Partition[];
  transactions: Transaction[];
  /** A service that is absent refuses connections. */
  rx: { fileserver?: Rx; volserver?: Rx; bosserver?: Rx; vlserver?: Rx; ptserver?: Rx };
  instances: Instance[];
  callbacks: { used: number; slots: number; evictions: number };
  /** Only on database servers. */
  ubik?: { vlserver: Ubik; ptserver: Ubik };
}

export const PORTS = { fileserver: 7000, ptserver: 7002, vlserver: 7003, volserver: 7005, bosserver: 7007 };

export interface Partition {
  name: string;
  size: number;
  free: number;
  volumes: Volume[];
}

export interface Volume {
  name: string;
  id: number;
  kind: 'rw' | 'ro' | 'bk';
  state: 'online' | 'offline' | 'needs_salvage' | 'busy' | 'unattachable';
  parentId: number;
  cloneId: number;
  backupId: number;
  used: number;
  quota: number;
  files: number;
  accesses: number;
  created: number;
  updated: number;
  backedUp: number;
}

export interface Entry {
  name: string;
  rwId?: number;
  roId?: number;
  backupId?: number;
  sites: Site[];
  lock?: 'move' | 'release' | 'backup' | 'delete/misc' | 'dump/restore';
}

export interface Site {
  server: string;
  partition: string;
  kind: 'rw' | 'ro';
  release?: 'Not released' | 'Old release' | 'New release';
}

export interface Transaction {
  id: number;
  volumeId: number;
  partition: string;
  /** Empty for the transaction of a listing. */
  procedure: string;
  created: number;
  lastActive: number;
  attachFlag?: 'offline' | 'busy' | 'readonly' | 'create';
  /** Only while a call is attached, as in a dump or restore. */
  packets?: { read: number; sent: number };
}

export interface Rx {
  calls: number;
  /** Added to `calls` at every read: a server that is never quiet. */
  callsPerRead: number;
  idleThreads: number;
  waited: number;
  /** The client's address of each call that waits for a thread. */
  waiting: string[];
  /** The cache managers that it knows, with what it has sent them and received. */
  peers?: { address: string; packets: number; sent: number; received: number }[];
}

export interface Instance {
  name: string;
  type: 'simple' | 'fs' | 'dafs' | 'cron';
  /** In bos's words, such as "temporarily disabled, stopped for too many errors, currently shutdown". */
  status: string;
  auxiliary?: string;
  starts: number;
  started: number;
  commands: string[];
}

export interface Ubik {
  /** The address that this server takes for the sync site; '0.0.0.0' is none. */
  syncHost: string;
  recoveryState: number;
  version: string;
  skew: number;
}

/** Where a volume is on disk; for a replica, its first site. */
export function findVolume(cell: Cell, name: string) {
  for (const server of cell.servers) {
    for (const partition of server.partitions) {
      const volume = partition.volumes.find((candidate) => candidate.name === name);
      if (volume) return { server, partition, volume };
    }
  }
  throw new Error(`The simulated cell has no volume ${name}`);
}

/** Moves a read/write volume and its backup, on disk and in the VLDB. */
export function moveVolume(cell: Cell, name: string, address: string, partitionName: string) {
  const { partition: from, volume } = findVolume(cell, name);
  const to = cell.servers
    .find((server) => server.address === address)
    ?.partitions.find((p) => p.name === partitionName);
  if (!to) throw new Error(`The simulated cell has no partition ${partitionName} on ${address}`);
  const moving = from.volumes.filter(({ parentId, kind }) => parentId === volume.id && kind !== 'ro');
  from.volumes = from.volumes.filter((other) => !moving.includes(other));
  from.free += volume.used;
  to.volumes.push(...moving);
  to.free -= volume.used;
  const site = cell.vldb.find((entry) => entry.name === name)?.sites.find(({ kind }) => kind === 'rw');
  if (site) Object.assign(site, { server: address, partition: partitionName });
}

/** Deletes a volume with its clones, on disk and in the VLDB. */
export function deleteVolume(cell: Cell, name: string) {
  const { id } = findVolume(cell, name).volume;
  cell.vldb = cell.vldb.filter((entry) => entry.name !== name);
  for (const partition of cell.servers.flatMap(({ partitions }) => partitions))
    partition.volumes = partition.volumes.filter(({ parentId }) => parentId !== id);
}
