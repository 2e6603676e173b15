import { join } from 'node:path';
import { execa, execaSync } from 'execa';
import { type Contents, dumpOf, withFile } from '../dump.js';
import { makeTempDir, projectPath, removeDir } from './files.js';

const CELL = projectPath('lab/cell');

interface LabOptions {
  servers?: number;
  /** How many servers hold the databases. Three take minutes to elect a sync site. */
  dbs?: number;
  name?: string;
  /** Of each file server. */
  threads?: number;
  /** Volume servers answer administrators only. */
  restricted?: boolean;
  /** Keeps /vicepa and /vicepb off the machine's own disk, which may be full enough to raise an alert. */
  inMemory?: boolean;
  /** The servers write audit logs beside their other logs, as `audit-fileserver` and so on. */
  audit?: boolean;
}

/** What a client machine has in /etc/openafs: the cell's files, those and the server keys, or nothing. */
export type Client = 'plain' | 'localauth' | 'bare';
export type Lab = Awaited<ReturnType<typeof startLab>>;
type Word = string | number;

/**
 * Starts a real OpenAFS cell, which ends with this process at the latest. Servers are numbered from 1.
 * It shares the caller's network, so whatever listens on 127.0.0.1 is reached from either side.
 */
export async function startLab(options: LabOptions = {}) {
  const { servers = 3, dbs = 1, threads = 6, name = 'lab.test', restricted = false, inMemory = false } = options;
  const dir = await makeTempDir('lab');
  const cell = async (verb: string, ...args: Word[]) => (await execa(CELL, [verb, dir, ...args.map(String)])).stdout;
  const flags = ['--servers', servers, '--dbs', dbs, '--threads', threads, '--name', name, '--owner', process.pid];
  if (options.audit) flags.push('--audit');
  const up = () => cell('up', ...flags, ...(restricted ? ['--restricted'] : []), ...(inMemory ? ['--in-memory'] : []));
  await up();
  const network = await cell('address', '');
  const host = (server: number) => `fs${server}.${name}`;
  const prefix = (client: Client = 'plain') => [CELL, 'run', dir, ...(client === 'plain' ? [] : [`--${client}`])];
  const spawn = (...command: Word[]) => execa(CELL, ['run', dir, ...command.map(String)], { reject: false });

  async function createVolume(
    volume: string,
    server: number,
    partition: string,
    { quotaK = 5000, dataK = 0 } = {},
  ): Promise<number> {
    const site = ['-server', host(server), '-partition', partition, '-name', volume];
    const created = await cell('vos', 'create', ...site, '-maxquota', quotaK);
    if (dataK > 0) {
      const empty = await execa(CELL, ['vos', dir, 'dump', volume], { encoding: 'buffer', stripFinalNewline: false });
      const input = withFile(Buffer.from(empty.stdout), dataK);
      await execa(CELL, ['vos', dir, 'restore', ...site, '-overwrite', 'full'], { input });
    }
    return Number(/^Volume (\d+) created/.exec(created)![1]);
  }

  async function restoreVolume(volume: string, server: number, partition: string, contents: Contents): Promise<number> {
    const words = ['vos', dir, 'restore', host(server), partition, volume, '-verbose'];
    const { stdout } = await execa(CELL, words, { input: dumpOf(contents) });
    return Number(/ Id (\d+)/.exec(stdout)![1]);
  }

  async function read(volumeId: number, times = 1): Promise<void> {
    for (let done = 0; done < times; done++) {
      // afsio will not print a directory, but by then the server has counted the access.
      const { stderr } = await spawn('afsio', 'fidread', '-fid', `${volumeId}.1.1`, '-cell', name);
      if (!stderr.includes('is a directory')) throw new Error(`Could not read volume ${volumeId}: ${stderr}`);
    }
  }

  return {
    dir,
    name,
    /** ThisCell and CellServDB, for a `bare` client's AFSCONF. */
    configDir: join(dir, 'etc'),
    host,
    address: (server: number) => `${network}${server}`,
    /** The words that put a command on a client machine. It keeps its process id. */
    prefix,
    /** Runs a command on a client machine and gives its output. A failure is an error. */
    run: (...command: Word[]) => cell('run', ...command),
    /** The same as an execa subprocess, which never rejects. */
    spawn,
    on: (server: number, ...command: Word[]) => cell('on', server, ...command),
    /** As the administrator. */
    vos: (...args: Word[]) => cell('vos', ...args),
    bos: (...args: Word[]) => cell('bos', ...args),
    /** Gives the volume's id. Its size is 2 K more than `dataK`. */
    createVolume,
    /** Makes a volume with named files and mount points, and gives its id. */
    restoreVolume,
    /** Raises the volume's count of accesses by `times`. */
    read,
    /** Puts a file of that share of its 32 MiB on /vicepc; 0 removes it. */
    fill: (server: number, percent: number) => cell('fill', server, percent),
    /** The whole machine, or one program on it, such as dafileserver. */
    freeze: (server: number, ...program: string[]) => cell('freeze', server, ...program),
    thaw: (server: number, ...program: string[]) => cell('thaw', server, ...program),
    /** Ends all that runs on the machine at once. Its partitions keep their files for `boot`. */
    cutPower: (server: number) => cell('cut', server),
    boot: (server: number) => cell('boot', server),
    pid: async (server: number, program: string) => Number(await cell('pid', server, program)),
    /** A file of the server's machine: its partitions, etc/server and lib/local are there. */
    fileOf: (server: number, path: string) => join(dir, `fs${server}`, path),
    /** Uses up the threads of the volume's file server: all but 6 of the clients then wait. */
    block: (volumeId: number, clients = 20) => cell('block', volumeId, clients),
    unblock: () => cell('unblock'),
    /** The file and volume servers, through bos. */
    stopServer: (server: number) => cell('stop', server),
    startServer: (server: number) => cell('start', server),
    /** The whole cell, which keeps all but /vicepc. */
    down: () => cell('down'),
    up,
    async stop(): Promise<void> {
      await cell('down');
      await removeDir(dir);
    },
  };
}

/** Why a real cell cannot run here, if so. */
export function whyNoLab(): string | undefined {
  const { failed, stderr, shortMessage } = execaSync(CELL, ['check'], { reject: false });
  return failed ? stderr.replace(/^cell: /, '') || shortMessage : undefined;
}
