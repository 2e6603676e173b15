// The means that a piece has to do its harm, each of which is undone when the piece is mended.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import { waitFor } from '../../lab/support/wait-for.js';
import type { Clients } from './clients.js';
import type { Part } from './draw.js';
import type { Place } from './record.js';
import type { Site } from './site.js';

export interface Stage {
  site: Site;
  clients: Clients;
  mark(text: string): void;
  /** Says that a part of the fault is mended, and what is left. If nothing is, the fault is over. */
  changed(left: Place[]): void;
  fail(error: Error): void;
}

export type Act = ReturnType<typeof actOf>;

const MOST_ROUNDS = 5000;
let tables = 0;

/** `strength` runs up to 1, as a fault gets worse. */
export function actOf(stage: Stage, part: Part, strength = 1) {
  const { lab, volumes, supervisor } = stage.site;
  const { server, partition, volume, piece } = part;
  const undoings: (() => unknown)[] = [];
  const undo = (step: () => unknown) => void undoings.unshift(step);
  const ending = new AbortController();
  /** It ends early when the piece is mended. */
  const sleep = (seconds: number) => setTimeout(seconds * 1000, 0, { signal: ending.signal }).catch(() => 0);
  const program = { fileserver: 'dafileserver', volserver: 'davolserver' }[piece.where as string] ?? piece.where;
  const isOnDisk = ['partition', 'volume', 'busiest'].includes(piece.where);
  const pid = () => waitFor(() => lab.pid(server, isOnDisk ? 'dafileserver' : program));
  const mountPoint = lab.fileOf(server, `vicep${partition}`);
  const disk = `/proc/${supervisor}/root${mountPoint}`;

  /** Does this again and again, with a pause between, until the piece is mended. */
  function repeat(pause: number, step: (round: number) => unknown) {
    const loop = (async () => {
      for (let round = 0; round < MOST_ROUNDS && !ending.signal.aborted; round++) {
        await step(round);
        await sleep(pause);
      }
    })().catch(stage.fail);
    undo(() => loop);
  }

  /** Adds an nftables chain, and gives the way to take it away early. */
  async function filter(hook: string, rules: string[]) {
    const table = `ip drawn${tables++}`;
    await execa('nft', ['-f', '-'], { input: `table ${table} {\nchain rules {\n${hook}\n${rules.join('\n')}\n}\n}\n` });
    let lifted: Promise<unknown>;
    const lift = () => (lifted ??= execa('nft', ['delete', 'table', ...table.split(' ')]));
    undo(lift);
    return lift;
  }

  /** Tampers with these system calls of the process, or with those on `paths`. It follows a restart of the process. */
  function inject(calls: string, what: string, paths: string[] = []) {
    const flags = ['-f', '-qq', '-o', '/dev/null', '-e', `trace=${calls}`, '-e', `inject=${calls}:${what}`];
    repeat(1, async () => {
      const target = await pid().catch(() => undefined);
      if (!target || ending.signal.aborted) return;
      const words = [...flags, ...paths.flatMap((path) => ['-P', path]), '-p', String(target)];
      // strace sees no SIGTERM while it delays a call, and the kernel lets the process go when strace is killed.
      await execa('strace', words, { reject: false, cancelSignal: ending.signal, killSignal: 'SIGKILL' });
    });
  }

  return {
    ...stage,
    ...part,
    lab,
    strength,
    /** That share of the way from `mild` to `worst` which the strength says. */
    scaled: (mild: number, worst: number) => Math.round(mild + (worst - mild) * strength),
    host: lab.host(server),
    address: lab.address(server),
    id: volumes[volume]?.id,
    program,
    pid,
    /** The partition's folder. */
    disk,
    filesOnDisk: () =>
      readdirSync(disk, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => join(entry.parentPath, entry.name)),
    remount: (options: string) =>
      execa('nsenter', ['-t', supervisor, '-m', 'mount', '-n', '-o', `remount,${options}`, mountPoint]),
    signal: ending.signal,
    sleep,
    repeat,
    undo,
    filter,
    inject,
    /** Drops the packets that these nftables matches select. */
    drop: (...matches: string[]) =>
      filter(
        'type filter hook input priority 0',
        matches.map((match) => `${match} drop`),
      ),
    /** Makes a change while the file and volume servers are stopped. */
    async whileStopped(change: () => unknown) {
      await lab.stopServer(server);
      await change();
      await lab.bos('start', lab.host(server), 'dafs');
    },
    async mend() {
      ending.abort();
      for (const step of undoings.splice(0)) await step();
    },
  };
}
