import { writeFileSync } from 'node:fs';
import { readlink } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import type { Exporter } from '../lab/support/exporter.js';
import type { Lab } from '../lab/support/lab.js';
import { waitFor } from '../lab/support/wait-for.js';

export const ROOT_VOLUMES = ['root.afs', 'root.cell'];
/** Those on the second server's /vicepb. The user reads the first. */
export const USER_VOLUMES = ['user.ann', 'user.bob', 'user.cy'];

export type Scene = Awaited<ReturnType<typeof setScene>>;

/** A small cell as sites have them, and the means to break it. `pace` scales every wait. */
export async function setScene(lab: Lab, pace: number) {
  const ids: Record<string, number> = {};
  for (const name of ROOT_VOLUMES) {
    ids[name] = await lab.createVolume(name, 1, 'a');
    for (const server of [1, 2]) await lab.vos('addsite', lab.host(server), 'a', name);
    await lab.vos('release', name);
  }
  for (const name of USER_VOLUMES) ids[name] = await lab.createVolume(name, 2, 'b', { dataK: 256 });
  ids['proj.x'] = await lab.createVolume('proj.x', 3, 'a', { dataK: 2000 });
  const marks: Record<string, number> = {};

  return {
    lab,
    ids,
    marks,
    exporter: undefined as Exporter,
    config: {} as object,
    /** What an incident has found wrong by itself. */
    misses: [] as string[],
    pace,
    sleep: (seconds: number) => setTimeout(seconds * pace * 1000),
    mark: (name: string) => void (marks[name] = Date.now()),
    /** Set by the drill: settles when every pager has had the alert. */
    untilTold: undefined as (alert: string) => Promise<unknown>,
    readCommand: (volume: string) => ['afsio', 'fidread', '-fid', `${ids[volume]}.2.1`, '-cell', lab.name],
    drop,

    /** Restarts every process of the server, the bosserver too, on another address. */
    async renumber(server: number, address: string) {
      await lab.bos('shutdown', lab.address(server), '-wait');
      writeFileSync(lab.fileOf(server, 'lib/local/NetInfo'), `f ${address}\n`);
      await lab.bos('restart', lab.address(server), '-bosserver');
    },

    async uuidOf(server: number) {
      return /UUID: (\S+)/.exec(await lab.vos('listaddrs', '-printuuid', '-host', lab.address(server)))[1];
    },

    /** A file of the server's partition, which is mounted for that machine alone. */
    async onDisk(server: number, path: string) {
      return `/proc/${await waitFor(() => lab.pid(server, 'bosserver'))}/root/${path}`;
    },
  };
}

/** Fails unless the network is loopback alone. */
export async function needOwnNetwork() {
  const { stdout: links } = await execa('ip', ['-oneline', 'link', 'show', 'up']);
  if (links.split('\n').length !== 1)
    throw new Error(`${await readlink('/proc/self/ns/net')} is not the lab's own network`);
}

/** Drops the packets that these nftables matches select, and only in a network that is the lab's own. */
async function drop(...matches: string[]) {
  await needOwnNetwork();
  const rules = matches.map((match) => `${match} drop`).join('\n');
  await execa('nft', ['-f', '-'], {
    input: `table ip drill {\nchain input {\ntype filter hook input priority 0\n${rules}\n}\n}\n`,
  });
}

export const sometimes = (percent: number) => `numgen random mod 100 < ${percent}`;
