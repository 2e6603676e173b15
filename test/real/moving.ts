// A real cell for plans: volumes whose contents are known, users who read them, and scripts that are run as printed.
import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { dumpOf } from '../../lab/dump.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { administrator, removeVolumes } from './paste.js';

export interface Shape {
  /** Such as `3a`. */
  home: string;
  replicas?: string[];
  kilobytes?: number;
  backup?: boolean;
}

export type Mover = ReturnType<typeof mover>;

let scripts = 0;

/** Starts one cell for a suite, and hands it to each test empty. */
export function beforeEachMove(take: (lab: Lab, cell: Mover) => void) {
  let lab: Lab;
  beforeAll(async () => void (lab = await startLab({ servers: 4, inMemory: true })));
  beforeEach(() => void take(lab, mover(lab)));
  afterEach(() => removeVolumes(lab));
  afterAll(() => lab?.stop());
}

export function mover(lab: Lab) {
  const admin = administrator(lab);
  /** What each read/write volume and its replicas must hold. */
  const truth = new Map<number, { written: string; published?: string; backup?: boolean }>();
  const at = (site: string) => [lab.host(Number(site[0])), site[1]];
  const read = async (id: number) => {
    const { stdout, stderr } = await lab.spawn('afsio', 'fidread', '-fid', `${id}.2.2`, '-cell', lab.name);
    return stdout === '' ? `unreadable: ${stderr}` : stdout.slice(0, 12).replaceAll('\0', '');
  };

  async function write(id: number, text: string) {
    await lab.run('sh', '-c', `printf %-12s ${text} | afsio fidwrite -vnode ${id}.2.2 -cell ${lab.name} -force`);
    truth.set(id, { ...truth.get(id), written: text.padEnd(12) });
  }

  async function create(name: string, { home, replicas = [], kilobytes = 64, backup }: Shape) {
    // The file's data is the last of the dump, but for the 5 bytes that end it.
    const [input, written] = [dumpOf({ rights: 'rlidwk', entries: { data: kilobytes * 1024 } }), 'first'.padEnd(12)];
    input.write(written, input.length - 5 - kilobytes * 1024);
    const [program, ...words] = [...lab.prefix('localauth'), 'vos', 'restore', ...at(home), name, '-localauth'];
    const id = Number(/ Id (\d+)/.exec((await execa(program, words, { input })).stdout)![1]);
    for (const site of replicas) await lab.vos('addsite', ...at(site), id);
    if (replicas.length > 0) await lab.vos('release', id);
    if (backup) await lab.vos('backup', id);
    truth.set(id, { written, backup, published: replicas.length > 0 ? written : undefined });
    return id;
  }

  /** Sites are such as `1a rw`, the read/write one first. */
  async function entry(id: number | string) {
    const text = await lab.vos('listvldb', id);
    const sites = [...text.matchAll(/server fs(\d)\S* partition \/vicep(\w) (R[OW]) Site *(.*)/g)].map(
      ([, server, partition, kind, flag]) => `${server}${partition} ${kind.toLowerCase()} ${flag}`.trim(),
    );
    const idOf = (word: string) => Number(new RegExp(`${word}: (\\d+)`).exec(text)?.[1]) || undefined;
    sites.sort((a, b) => b[4].localeCompare(a[4]) || a.localeCompare(b));
    return { sites, roId: idOf('ROnly'), backupId: idOf('Backup'), isLocked: text.includes('currently LOCKED') };
  }

  async function onDisk(server: number) {
    return ((await lab.vos('listvol', lab.host(server), '-fast')).match(/^\d+/gm) ?? []).map(Number);
  }

  /** Saves what the command prints. */
  async function plan(...args: string[]) {
    const result = await admin.run('plan', ...args);
    return { ...result, file: await save(result.stdout) };
  }

  async function save(script: string) {
    const file = join(lab.dir, `plan-${++scripts}.sh`);
    await writeFile(file, script);
    return file;
  }

  /** Starts the script in a process group of its own. `vos` is shell text that runs before each vos command. */
  async function start(file: string, { vos }: { vos?: string } = {}) {
    const bin = join(lab.dir, `bin-${++scripts}`);
    await mkdir(bin);
    if (vos) await writeFile(join(bin, 'vos'), `#!/bin/sh\nPATH=\${PATH#*:}\n${vos}\nexec vos "$@"\n`, { mode: 0o755 });
    const [program, ...words] = [...lab.prefix('localauth'), 'dash', file];
    const env = { AFS_PLAN_DIR: join(lab.dir, 'plans'), PATH: `${bin}:${process.env.PATH}` };
    return { child: execa(program, words, { env, reject: false, all: true, detached: true, stdin: 'ignore' }) };
  }

  async function run(file: string, options?: { vos?: string }) {
    return await (
      await start(file, options)
    ).child;
  }

  /** Reads every volume as its users do, over and over, and gives what went wrong. */
  async function startReading() {
    const targets = await Promise.all(
      [...truth].map(async ([id, { written, published }]) =>
        published ? { id: (await entry(id)).roId!, text: published } : { id, text: written },
      ),
    );
    const faults: string[] = [];
    let [reads, isOver] = [0, false];
    const reading = (async () => {
      for (; !isOver && reads < 5000; reads++) {
        const { id, text } = targets[reads % targets.length];
        // Unlike a real client, afsio neither waits for a busy volume nor looks one up again when it has moved.
        const until = (answer: string) => !answer.startsWith('unreadable');
        const got = await waitFor(() => read(id), { until, interval: 300 }).catch(String);
        if (got !== text) faults.push(`${id}: ${got}`);
        await lab.run('sleep', 0.1);
      }
    })();
    return async () => {
      isOver = true;
      await reading;
      return { reads, faults };
    };
  }

  /** Nothing was lost or published, and the disks hold what the VLDB says and no more. */
  async function expectIntact() {
    const expected: number[][] = [[], [], [], []];
    for (const [id, { written, published, backup }] of truth) {
      const { sites, roId, backupId, isLocked } = await entry(id);
      expect({ id, isLocked, backup: backupId !== undefined }).toEqual({
        id,
        isLocked: false,
        backup: Boolean(backup),
      });
      expect(await read(id)).toEqual(written);
      if (backupId) expect(await lab.vos('examine', backupId)).toContain('On-line');
      for (const site of sites.filter((one) => !one.includes('Not released'))) {
        expected[Number(site[0]) - 1].push(...(site.endsWith('ro') ? [roId!] : backupId ? [id, backupId] : [id]));
        if (!site.endsWith('ro')) continue;
        const dump = `vos dump -id ${roId} -server ${at(site)[0]} -partition ${site[1]} -localauth`;
        const text = await lab.run('--localauth', 'sh', '-c', `${dump} | tr -d '\\0'`);
        expect(text.includes(published!), `${id} on ${site} holds what was published`).toBe(true);
      }
      if (published) expect(await read(roId!)).toBe(published);
    }
    for (const [index, ids] of expected.entries()) expect((await onDisk(index + 1)).sort()).toEqual(ids.sort());
  }

  /** Releases and backups work, and `check` finds nothing. */
  async function expectWorking() {
    await Promise.all(
      [...truth].map(async ([id, known]) => {
        await lab.vos('backup', id);
        if (known.published) await write(id, 'later').then(() => lab.vos('release', id));
        truth.set(id, { ...truth.get(id)!, backup: true, published: known.published && truth.get(id)!.written });
      }),
    );
    await expectIntact();
    expect((await admin.problems()).map(({ labels }) => labels)).toEqual([]);
  }

  return {
    admin,
    truth,
    create,
    write,
    entry,
    onDisk,
    plan,
    save,
    start,
    run,
    startReading,
    expectIntact,
    expectWorking,
  };
}

/** In a stand-in for vos, the process group of the script that has started it. */
export const SCRIPT_GROUP = `$(cut -d' ' -f5 /proc/$PPID/stat)`;

/** A stand-in for vos that kills the script's whole process group, and vos with it, at the nth write of one command. */
export function killAt(verb: string, write: number) {
  const trace = `strace -o /dev/null -e trace=write -e inject=write:signal=KILL:when=${write}`;
  return `if [ "$1" = ${verb} ]; then group=${SCRIPT_GROUP}; ${trace} vos "$@"; kill -KILL -$group; exit 137; fi`;
}
