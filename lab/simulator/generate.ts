import type { Cell, Entry, Instance, Rx, Server, Site, Volume } from './model.js';

export interface CellOptions {
  name?: string;
  servers?: number;
  /** On disk, of all kinds. */
  volumes?: number;
  /** The first this many servers also hold the databases. */
  dbServers?: number;
  seed?: number;
}

const HOUR = 3600;
const DAY = 24 * HOUR;
const GIGABYTE = 1024 * 1024;
const FIRST_ID = 536870912;

// The policy gives each class one partition of every server, so a move to another partition misplaces a volume.
const USERS = { prefix: 'user', partition: 0, quota: 5 * GIGABYTE, words: 'oak elm ash fir yew bay fig gum' };
const PROJECTS = { prefix: 'proj', partition: 1, quota: 20 * GIGABYTE, words: 'optics climate genome fluids robots' };
const SOFTWARE = { prefix: 'sw', partition: 2, quota: 10 * GIGABYTE, words: 'gcc python texlive emacs perl octave' };
const MIX = [SOFTWARE, USERS, USERS, PROJECTS, USERS, USERS, USERS, PROJECTS, USERS, USERS];

/** A healthy cell: disks, VLDB and policy agree, and no alert has cause to fire. */
export function generateCell(options: CellOptions = {}): Cell {
  const { name = 'sim.test', servers: serverCount = 3, volumes = 60, dbServers = 1, seed = 1 } = options;
  if (dbServers < 1 || dbServers > serverCount) throw new Error(`dbServers must be from 1 to ${serverCount}`);
  const now = Math.floor(Date.now() / 1000);
  const random = seededRandom(seed);
  const servers = Array.from({ length: serverCount }, (_, index) => newServer(index, index < dbServers, now));
  const vldb: Entry[] = [];
  const made = new Map(MIX.map((kind) => [kind, 0]));

  for (let left = volumes; left > 0;) {
    const root = ['root.afs', 'root.cell'][vldb.length];
    let kind = root ? SOFTWARE : MIX[vldb.length % MIX.length];
    const replicas = Math.min(serverCount, 3);
    if (kind === SOFTWARE && left < 2 + replicas) kind = USERS;
    const number = made.get(kind);
    made.set(kind, number + 1);
    const words = kind.words.split(' ');
    const volumeName = (kind === SOFTWARE && root) || `${kind.prefix}.${words[number % words.length]}${number}`;
    const rw = newVolume(volumeName, FIRST_ID + 3 * vldb.length, kind.quota, now, random);
    const homes = Array.from({ length: replicas }, (_, offset) => servers[(number + offset) % serverCount]);
    const entry = place(rw, homes, kind.partition, kind === SOFTWARE);
    left -= 1 + entry.sites.length;
    // With room for only one more, the last volume is too new to have been backed up.
    if (left < 0) dropBackup(rw, entry, homes[0].partitions[kind.partition].volumes, now);
    vldb.push(entry);
  }
  servers.forEach(sizePartitions);
  return { name, servers, vldb, policy: policyFor(servers) };
}

function newServer(index: number, holdsDatabases: boolean, now: number): Server {
  const rx = (): Rx => ({ calls: 1000 + index, callsPerRead: 0, idleThreads: 8, waited: 0, waiting: [] });
  const ubik = () => ({ syncHost: addressOf(0), recoveryState: 0x1f, version: `${now - 30 * DAY}.12`, skew: 0 });
  const instance = (name: string, type: Instance['type'], programs: string[]): Instance => ({
    name,
    type,
    status: 'currently running normally',
    auxiliary: type === 'dafs' ? 'file server running' : undefined,
    starts: type === 'dafs' ? 3 : 1,
    started: now - 30 * DAY,
    commands: programs.map((program) => `/usr/lib/openafs/${program}`),
  });
  const databases = holdsDatabases ? ['ptserver', 'vlserver'] : [];
  return {
    address: addressOf(index),
    otherAddresses: [],
    uuid: `${(0x770000 + index).toString(16).padStart(8, '0')}-0dce-1b29-ab-f8-0100027faa77`,
    version: 'OpenAFS 1.8.9 2022-12-15',
    partitions: ['/vicepa', '/vicepb', '/vicepc'].map((name) => ({ name, size: 0, free: 0, volumes: [] })),
    transactions: [],
    rx: Object.fromEntries(['fileserver', 'volserver', 'bosserver', ...databases].map((service) => [service, rx()])),
    instances: [
      ...databases.map((name) => instance(name, 'simple', [name])),
      instance('dafs', 'dafs', ['dafileserver', 'davolserver', 'salvageserver', 'dasalvager']),
    ],
    callbacks: { used: 4000 + index, slots: 60000, evictions: 0 },
    ubik: holdsDatabases ? { vlserver: ubik(), ptserver: ubik() } : undefined,
  };
}

function addressOf(index: number) {
  return `127.2.${Math.floor(index / 250)}.${(index % 250) + 1}`;
}

function newVolume(name: string, id: number, quota: number, now: number, random: () => number): Volume {
  const used = 2 + Math.floor(random() ** 2 * 0.8 * quota);
  return {
    name,
    id,
    kind: 'rw',
    state: 'online',
    parentId: id,
    cloneId: 0,
    backupId: id + 2,
    used,
    quota,
    files: 1 + Math.floor(used / 200),
    accesses: Math.floor(random() ** 6 * 9000),
    created: now - 400 * DAY - Math.floor(random() * 2000 * DAY),
    updated: now - DAY - Math.floor(random() * 300 * DAY),
    backedUp: now - HOUR - Math.floor(random() * HOUR),
  };
}

/** Puts a volume, its backup and any replicas on disk, and gives their VLDB entry. */
function place(rw: Volume, homes: Server[], partitionIndex: number, replicated: boolean): Entry {
  const put = (server: Server, volume: Volume): Site => {
    const partition = server.partitions[partitionIndex];
    partition.volumes.push(volume);
    return { server: server.address, partition: partition.name, kind: volume.kind === 'ro' ? 'ro' : 'rw' };
  };
  if (replicated) rw.cloneId = rw.id + 1;
  const entry: Entry = { name: rw.name, rwId: rw.id, backupId: rw.backupId, sites: [] };
  entry.sites.push(put(homes[0], rw));
  const backup = { name: `${rw.name}.backup`, id: rw.backupId, backupId: 0, accesses: 0, created: rw.backedUp };
  put(homes[0], { ...rw, ...backup, kind: 'bk' });
  if (!replicated) return entry;
  entry.roId = rw.cloneId;
  for (const server of homes) {
    const replica = { name: `${rw.name}.readonly`, id: rw.cloneId, created: rw.updated + HOUR };
    entry.sites.push(put(server, { ...rw, ...replica, kind: 'ro' }));
  }
  return entry;
}

function dropBackup(rw: Volume, entry: Entry, neighbours: Volume[], now: number) {
  neighbours.pop();
  entry.backupId = undefined;
  Object.assign(rw, { backupId: 0, backedUp: 0, created: now, updated: now });
}

function sizePartitions(server: Server) {
  for (const partition of server.partitions) {
    const parents = new Set(partition.volumes.filter(({ kind }) => kind === 'rw').map(({ id }) => id));
    const owners = partition.volumes.filter(({ kind, parentId }) => kind === 'rw' || !parents.has(parentId));
    partition.size = 100 * GIGABYTE + owners.reduce((sum, { quota }) => sum + quota, 0);
    partition.free = partition.size - owners.reduce((sum, { used }) => sum + used, 0);
  }
}

function policyFor(servers: Server[]) {
  const section = (name: string, regexp: string, replicated: string, partition: number) =>
    `[${name}]\nregexp = ${regexp}\nreplicated = ${replicated}\n` +
    servers.map((server) => `${server.address}:${server.partitions[partition].name}\n`).join('');
  return [
    section('users', 'user\\.', 'no', USERS.partition),
    section('projects', 'proj\\.', 'no', PROJECTS.partition),
    section('software', '(sw|root)\\.', 'yes', SOFTWARE.partition),
  ].join('\n');
}

// A linear congruential generator: the same seed gives the same cell everywhere.
export function seededRandom(seed: number) {
  let state = seed >>> 0;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}
