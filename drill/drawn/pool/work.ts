// An administrator's ordinary work. It keeps to the servers that no fault touches, and nothing may be said of it.
import { join } from 'node:path';
import { execa } from 'execa';
import pLimit from 'p-limit';
import { dumpOf } from '../../../lab/dump.js';
import type { Act } from '../act.js';
import { HOME } from '../layout.js';
import type { Piece } from '../piece.js';

const WORK_ON = { where: 'fileserver', harmless: 'work' } as const;
const VOLSERVER_THREADS = 9;

/** One administrator does it all, so that no job finds a volume locked by another. */
const inTurn = pLimit(1);
const every = ({ repeat }: Act, pause: number, job: (round: number) => unknown) =>
  repeat(pause, (round) => inTurn(() => job(round)));

const otherPartition = (partition: string) => (partition === 'a' ? 'b' : 'a');
const nextSound = ({ sound, server }: Act) => sound[(sound.indexOf(server) + 1) % sound.length];

/** Moves a volume that users work in there and back. */
function moves(act: Act) {
  const { lab, host, partition, site } = act;
  const volume = act.volume.replace(/1$/, '2');
  const sites = [
    [host, partition],
    [lab.host(nextSound(act)), otherPartition(partition)],
  ];
  site.volumes[volume].servers.push(`fs${nextSound(act)}`);
  every(act, 40, (round) => lab.vos('move', volume, ...sites[round % 2], ...sites[(round + 1) % 2]));
}

async function emptyAndShutDown({ lab, host, server, site, sleep, mark }: Act) {
  for (const volume of ['root.afs', 'root.cell'].filter((name) => site.volumes[name].servers.includes(`fs${server}`)))
    await lab.vos('remove', host, 'a', `${volume}.readonly`);
  for (const partition of ['a', 'b', 'c']) {
    const ids = (await lab.vos('listvol', host, partition, '-fast', '-quiet')).match(/\d{9}/g) ?? [];
    for (const id of ids) await lab.vos('move', id, host, partition, lab.host(1), partition);
  }
  mark('emptied');
  await sleep(70);
  await lab.bos('shutdown', host, '-wait');
  mark('shut down');
}

/** Restores that trickle in take every thread of the volume server, so that only the exporter's own calls wait. */
function longRestores({ lab, host, repeat, undo }: Act) {
  const dump = dumpOf(HOME);
  const [file, ...words] = [...lab.prefix('localauth'), 'vos', 'restore', host, 'a'];
  for (let number = 0; number < VOLSERVER_THREADS; number++) {
    const restore = execa(file, [...words, `new.${number}`, '-localauth'], { reject: false });
    undo(() => restore.kill());
    repeat(5, (round) => restore.stdin.write(dump.subarray(round * 12_000, (round + 1) * 12_000)));
  }
}

export const WORK: Piece[] = [
  { name: 'moves', ...WORK_ON, weight: 2, start: moves },
  {
    name: 'releases',
    ...WORK_ON,
    weight: 2,
    async prepare({ site, lab, server, sound }) {
      await site.addVolume({ server, partition: 'a', volume: 'sw.tools' });
      for (const one of sound) await lab.vos('addsite', lab.host(one), 'a', 'sw.tools');
      await lab.vos('release', 'sw.tools');
    },
    start: (act) =>
      every(act, 25, async () => {
        const volumes = ['sw.tools', ...(act.sound.length === 3 ? ['root.afs', 'root.cell'] : [])];
        for (const volume of volumes) await act.lab.vos('release', volume, '-force');
      }),
  },
  {
    name: 'backups',
    ...WORK_ON,
    weight: 2,
    start: (act) => every(act, 45, () => act.lab.vos('backupsys', '-server', act.host)),
  },
  {
    name: 'dumps',
    ...WORK_ON,
    start: (act) =>
      every(act, 30, async () => {
        const { lab, volume } = act;
        await lab.vos('backup', volume);
        await lab.vos('dump', `${volume}.backup`, '-file', join(lab.dir, 'dump'));
      }),
  },
  {
    name: 'volumes-come-and-go',
    ...WORK_ON,
    start: (act) =>
      every(act, 20, async (round) => {
        const { lab, host, partition } = act;
        await lab.vos('create', host, partition, `tmp.${round}`);
        if (round >= 2) await lab.vos('remove', '-id', `tmp.${round - 2}`);
      }),
  },
  {
    name: 'quotas-and-names-change',
    ...WORK_ON,
    prepare: (act) => act.site.addVolume({ ...act, volume: 'proj.0' }),
    start: (act) =>
      every(act, 30, async (round) => {
        const { lab, volume } = act;
        await lab.vos('setfields', volume, '-maxquota', 50_000 + 10_000 * round);
        await lab.vos('rename', `proj.${round}`, `proj.${round + 1}`);
      }),
  },
  {
    name: 'quick-reboot',
    ...WORK_ON,
    alone: true,
    async start({ lab, host, server }) {
      await lab.bos('shutdown', host, '-wait');
      await lab.cutPower(server);
      await lab.boot(server);
    },
  },
  {
    name: 'quick-restart',
    ...WORK_ON,
    alone: true,
    weight: 1.5,
    start: ({ lab, host }) => lab.bos('restart', host, 'dafs'),
  },
  {
    name: 'databases-restarted',
    ...WORK_ON,
    where: 'vlserver',
    alone: true,
    start: ({ lab, host }) => lab.bos('restart', host, 'vlserver', 'ptserver'),
  },
  { name: 'long-restores', ...WORK_ON, alone: true, start: longRestores },
  // A server that is off may be warned of, though nobody needs it.
  {
    name: 'emptied-and-shut-down',
    where: 'machine',
    harmless: 'nuisance',
    alone: true,
    weight: 2,
    start: emptyAndShutDown,
  },
];
