import { setTimeout } from 'node:timers/promises';
import { execa } from 'execa';
import { waitFor } from '../../lab/support/wait-for.js';
import { FS2, type Incident } from '../incident.js';
import { ROOT_VOLUMES } from '../scene.js';
import { slowDisk } from './servers.js';

const VOLSERVER_THREADS = 9;

export const WORK: Incident[] = [
  {
    name: 'ordinary-work',
    title: 'Releases, moves, backups and a restart',
    lasts: 420,
    expected: [],
    user: 'served',
    async cause({ lab, sleep }) {
      for (let round = 0; round < 24; round++) {
        const [from, to] = round % 2 === 0 ? [3, 1] : [1, 3];
        for (const name of ROOT_VOLUMES) await lab.vos('release', name, '-force');
        await lab.vos('move', 'proj.x', lab.host(from), 'a', lab.host(to), 'a');
        if (!(await lab.vos('backupsys')).includes('failed to backup: 0')) throw new Error('a backup failed');
        if (round === 6) await lab.vos('remove', lab.host(2), 'a', 'root.cell.readonly');
        if (round === 8) await lab.vos('addsite', lab.host(3), 'b', 'root.cell');
        if (round === 12) await lab.stopServer(2).then(() => lab.startServer(2));
        await sleep(12);
      }
    },
  },
  {
    name: 'volserver-full',
    title: "The volume server's threads are all in transfers",
    lasts: 300,
    expected: [],
    mayWarn: ['AFSBlockedConnections', 'AFSTransactionStuck'],
    user: 'served',
    async cause({ lab, sleep, misses }) {
      const [file, ...words] = [...lab.prefix('localauth'), 'vos'];
      const { stdout: dump } = await execa(file, [...words, 'dump', 'proj.x', '-localauth'], { encoding: 'buffer' });
      for (let number = 0; number < VOLSERVER_THREADS; number++) {
        const restore = execa(file, [...words, 'restore', lab.host(2), 'a', `new.${number}`, '-localauth'], {
          reject: false,
        });
        restore.stdin.write(dump.subarray(0, 40_000));
        await sleep(0.5);
      }
      await sleep(280);
      const waiting = Number(/(\d+) calls waiting/.exec(await lab.run('rxdebug', lab.address(2), 7005, '-noconns'))[1]);
      if (waiting < 1 || waiting > 2) misses.push(`${waiting} calls wait for the volume server`);
    },
  },
  {
    name: 'blocked',
    title: '20 calls wait for a thread',
    lasts: 200,
    expected: [{ alert: 'AFSBlockedConnections', severity: 'critical', within: 60, after: 'blocked', labels: FS2 }],
    user: 'suffers',
    async cause(scene) {
      const { lab, ids } = scene;
      // A disk that has stopped holds the threads, and leaves every other service as it is.
      await slowDisk(scene, 600);
      const readers = 'for _ in $(seq 26); do afsio fidread -fid "$0" -cell lab.test >/dev/null 2>&1 & done; wait';
      await setTimeout(1000);
      void lab.spawn('sh', '-c', readers, `${ids['user.bob']}.2.1`);
      await waitFor(() => lab.run('rxdebug', lab.address(2), 7000, '-noconns'), {
        until: (heading) => Number(/(\d+) calls waiting/.exec(heading)?.[1]) >= 20,
      });
      scene.mark('blocked');
    },
  },
];
