import { readdirSync, statfsSync, writeFileSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import type { Act } from '../act.js';
import { GRADED, type Piece, SWITCHED } from '../piece.js';

const SMALL_DISK = { prepare: (act: Act) => act.remount('size=32M') };

/** Keeps the partition that full, whatever users add or remove. */
function fill(act: Act, percent: number) {
  const filler = join(act.disk, 'filler');
  act.undo(() => rm(filler, { force: true }));
  act.repeat(1, () => {
    const { blocks, bfree, bsize } = statfsSync(act.disk);
    const wanted = Math.min(bfree, Math.ceil((blocks * percent) / 100) - (blocks - bfree));
    try {
      if (wanted > 0) writeFileSync(filler, Buffer.alloc(wanted * bsize), { flag: 'a' });
    } catch (error) {
      if (error.code !== 'ENOSPC') throw error;
    }
  });
}

/** Lowers a soft limit of the file server, and again if the server is restarted. */
function limit(act: Act, resource: string, value: number) {
  const prlimit = (pid: number, ...words: string[]) =>
    execa('prlimit', ['--pid', String(pid), ...words], { reject: false });
  let [limited, usual] = [0, ''];
  act.undo(() => prlimit(limited, `--${resource}=${usual}:`));
  act.repeat(3, async () => {
    const pid = await act.lab.pid(act.server, 'dafileserver').catch(() => 0);
    if (pid === 0 || pid === limited) return;
    usual ||= (await prlimit(pid, `--${resource}`, '--output=SOFT', '--noheadings')).stdout.trim();
    await prlimit(pid, `--${resource}=${value}:`);
    limited = pid;
  });
}

export const LIMITS: Piece[] = [
  {
    name: 'partition-full',
    where: 'partition',
    shapes: GRADED,
    threatens: true,
    weight: 2,
    ...SMALL_DISK,
    start: (act) => fill(act, act.scaled(70, 100)),
  },
  {
    name: 'partition-nearly-full',
    where: 'partition',
    shapes: [],
    threatens: true,
    unfelt: true,
    weight: 0.5,
    ...SMALL_DISK,
    start: (act) => fill(act, 97),
  },
  {
    name: 'no-inodes',
    where: 'partition',
    shapes: SWITCHED,
    threatens: true,
    async start({ disk, remount, repeat, undo }) {
      const { files, ffree } = statfsSync(disk);
      await remount(`nr_inodes=${files - ffree + 8}`);
      undo(() => remount(`nr_inodes=${files}`));
      repeat(1, () => {
        const names = Array.from(
          { length: statfsSync(disk).ffree },
          (_, at) => `filler.${readdirSync(disk).length + at}`,
        );
        return names.length > 0 && execa('touch', names, { cwd: disk, reject: false });
      });
    },
  },
  { name: 'no-open-files', where: 'fileserver', shapes: SWITCHED, start: (act) => limit(act, 'nofile', 8) },
  {
    name: 'file-size-limit',
    where: 'fileserver',
    shapes: [],
    start: (act) => limit(act, 'fsize', 32 * 1024),
  },
  {
    // A quota is its owner's to keep, so nothing is owed.
    name: 'over-quota',
    where: 'volume',
    harmless: 'nuisance',
    alone: true,
    start: ({ lab, volume }) => lab.vos('setfields', volume, '-maxquota', 1000),
  },
];
