// Client machines. Each has a user id of its own, which the routing table turns into a source address of its own.
import { type ChildProcess, spawn } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { access } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import type { Lab } from '../../lab/support/lab.js';
import { startService } from '../../lab/support/service.js';
import { HOMES, PARTITIONS, type Spot } from './layout.js';

/**
 * A client is the last byte of its address. Each partition's users have one machine with a cache manager, and one for
 * new clients. afsd.fuse crashes if more than ten calls hang in it, so the users cannot all share one.
 */
export type Client = number;
const numberOf = ({ server, partition }: Spot) => (server - 1) * PARTITIONS.length + PARTITIONS.indexOf(partition);
export const cacheClientOf = (home: Spot): Client => 101 + numberOf(home);
export const newClientOf = (home: Spot): Client => 111 + numberOf(home);
/** Their troubles are their own, and are not recorded. */
export const [STRANGER, VANISHING] = [121, 122];
const CACHE_CLIENTS = [...new Set(HOMES.map(cacheClientOf))];
const CLIENTS = [...CACHE_CLIENTS, ...new Set(HOMES.map(newClientOf)), STRANGER, VANISHING];

export type Clients = Awaited<ReturnType<typeof startClients>>;

interface Run {
  /** How many bytes to write. */
  input?: number;
  /** A command to run afsio under. */
  wrapper?: string[];
  signal?: AbortSignal;
}

const uidOf = (client: Client) => 4000 + client;
/** A user gives a new client up after this long. */
const PATIENCE_MS = 60_000;

export async function startClients(lab: Lab, onCrash: (text: string) => void) {
  const routes = CLIENTS.flatMap((client) => [
    `route add local ${lab.address(0)}/24 dev lo src ${lab.address(client)} table ${client}`,
    `rule add pref 10 uidrange ${uidOf(client)}-${uidOf(client)} lookup ${client}`,
  ]);
  await execa('ip', ['-batch', '-'], {
    input: [...routes, 'rule add pref 100 lookup local', 'rule del pref 0\n'].join('\n'),
  });

  // The clients are not root, so their files lie where anyone can read them, in this mount namespace alone.
  const dir = '/run/drill';
  await execa('mount', ['-n', '-t', 'tmpfs', 'clients', dirname(dir)]);
  const config = join(dir, 'etc');
  cpSync(lab.configDir, config, { recursive: true });
  chmodSync(config, 0o755);
  writeFileSync(join(config, 'cacheinfo'), `/afs:${dir}:1024\n`);
  // The tools read AFSCONF only when /etc/openafs fails.
  if (existsSync('/etc/openafs')) await execa('mount', ['-n', '--bind', config, '/etc/openafs']);
  const env = { PATH: process.env.PATH, AFSCONF: config, KRB5_CONFIG: '/dev/null/none' };

  const cellRootOf = (client: Client) => join(dir, String(client), lab.name);
  async function startCacheManager(client: Client) {
    const mount = dirname(cellRootOf(client));
    mkdirSync(mount);
    const powers = '+sys_admin,+dac_override';
    const command = [
      ...['setpriv', `--reuid=${uidOf(client)}`, `--inh-caps=${powers}`, `--ambient-caps=${powers}`],
      ...['afsd.fuse', '-confdir', config, '-mountdir', mount, '-f'],
      // The kernel looks names up one at a time, so one volume that hangs would hold up its neighbours.
      '-oallow_other,direct_io,entry_timeout=3600',
      // The cache never fills. If it dropped the root volumes, everyone would hang on a server that has a copy.
      ...['-memcache', '-chunksize', '13', '-blocks', '4096'],
    ];
    const service = await startService(command, () => access(cellRootOf(client)).then(() => true), env);
    void service.exited.then(({ code, signal }) => onCrash(`a cache manager ended with ${code ?? signal}`));
    return service;
  }
  const cacheManagers = await Promise.all(CACHE_CLIENTS.map(startCacheManager));

  /** Starts afsio, a client that no server has met. */
  const startAfsio = (client: Client, words: string[], { wrapper = [], signal }: Run = {}): ChildProcess => {
    const [file, ...args] = [...wrapper, 'afsio', ...words, '-cell', lab.name];
    const child = spawn(file, args, { env, uid: uidOf(client), detached: true });
    // The whole group is killed, since a wrapper would leave afsio running.
    const giveUp = () => void (child.exitCode ?? child.signalCode ?? process.kill(-child.pid, 'SIGKILL'));
    const timer = setTimeout(giveUp, PATIENCE_MS);
    signal?.addEventListener('abort', giveUp);
    child.on('exit', () => (clearTimeout(timer), signal?.removeEventListener('abort', giveUp)));
    child.stdin.on('error', () => undefined);
    return child;
  };

  /** Gives the number of bytes read. afsio exits 0 whatever happens, so any complaint is a failure. */
  function afsio(client: Client, words: string[], run: Run = {}): Promise<number> {
    const child = startAfsio(client, words, run);
    let [bytes, complaint] = [0, ''];
    child.stdin.end(Buffer.alloc(run.input ?? 0));
    child.stdout.on('data', (data) => (bytes += data.length));
    child.stderr.on('data', (data) => (complaint += data));
    return new Promise((resolve, reject) => {
      child.on('error', reject).on('close', (_, signal) => {
        if (signal || complaint) reject(new Error(signal ? 'no answer' : complaint.split('\n')[0]));
        else resolve(bytes);
      });
    });
  }

  return { afsio, startAfsio, cellRootOf, stop: () => cacheManagers.forEach(({ kill }) => void kill()) };
}
