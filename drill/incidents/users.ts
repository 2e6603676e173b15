// What users meet with no cause that an alert watches for. The drawn scenes try these in other forms.
import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { createCanary } from '../../lab/support/canary.js';
import { FS2, type Incident } from '../incident.js';
import type { Scene } from '../scene.js';

const FS1 = { server: 'fs1.lab.test' };

/** A user writes a small file every second. */
function keepWriting({ lab }: Scene, id: number) {
  const loop = 'for _ in $(seq 1000); do head -c 8192 /dev/zero | "$@" >/dev/null 2>&1; sleep 1; done';
  void lab.spawn('sh', '-c', loop, 'sh', 'afsio', 'fidwrite', '-vnode', `${id}.2.1`, '-force', '-cell', lab.name);
}

/** The server writes users' data with these calls, and its own indexes with another. */
async function failWrites(scene: Scene) {
  const calls = 'pwritev,pwritev2';
  const pid = String(await scene.lab.pid(2, 'dafileserver'));
  const flags = ['-f', '-o', '/dev/null', '-e', `trace=${calls}`, '-e', `inject=${calls}:error=EIO`, '-p', pid];
  void execa('strace', flags, { reject: false });
  keepWriting(scene, scene.ids['user.bob']);
}

export const USERS: Incident[] = [
  {
    name: 'writes-fail',
    title: 'Every write fails, and reads work',
    lasts: 240,
    expected: [{ alert: 'AFSCallsFailing', severity: 'warning', within: 180, labels: FS2, says: /no cause/ }],
    cause: failWrites,
  },
  {
    name: 'writes-fail-canary',
    title: 'Every write fails, and there is a canary',
    lasts: 240,
    expected: [
      {
        alert: 'AFSCallsFailing',
        severity: 'critical',
        within: 180,
        labels: { ...FS2, partition: '/vicepb' },
        says: /canary/,
      },
    ],
    config: () => ({ cells: [{ canary_volumes: ['canary\\.'] }] }),
    prepare: ({ lab }) => createCanary(lab, 'canary.fs2.b', 2, 'b'),
    cause: failWrites,
  },
  {
    name: 'writes-refused',
    title: "One user's writes are refused, again and again",
    lasts: 240,
    expected: [],
    user: 'served',
    async prepare({ lab, ids }) {
      ids.closed = await lab.restoreVolume('user.closed', 2, 'b', { rights: 'rl', entries: { file: 1024 } });
    },
    cause: async (scene) => keepWriting(scene, scene.ids.closed),
  },
  {
    name: 'busy-volume-offline',
    title: 'The busiest volume is off-line; later it is back',
    lasts: 300,
    expected: [
      {
        alert: 'AFSVolumeFailing',
        severity: 'warning',
        within: 180,
        labels: { ...FS2, volume: 'user.ann' },
        says: /vos examine/,
        // Alertmanager's example route sends the news of a warning only every five minutes.
        ends: { after: 'back', within: 330 },
      },
    ],
    user: 'suffers',
    async cause({ lab, untilTold, mark, sleep }) {
      await lab.vos('offline', lab.host(2), 'b', 'user.ann');
      await untilTold('AFSVolumeFailing');
      mark('back');
      await lab.vos('online', lab.host(2), 'b', 'user.ann');
      await sleep(330);
    },
  },
  {
    name: 'callbacks-dropped',
    title: "A firewall drops a server's callbacks",
    lasts: 240,
    expected: [{ alert: 'AFSCallsFailing', severity: 'critical', within: 180, labels: FS2, says: /no new one/ }],
    user: 'suffers',
    threads: 32,
    // The bit is the Rx flag for a packet whose sender began the call.
    cause: ({ lab, drop }) => drop(`ip saddr ${lab.address(2)} udp sport 7000 udp dport != 7002-7003 @th,239,1 1`),
  },
  {
    name: 'vldb-empty',
    title: 'The VLDB comes back empty',
    lasts: 400,
    expected: [{ alert: 'AFSVLDBDamaged', severity: 'critical', within: 180, says: /is empty/ }],
    user: 'suffers',
    async cause({ lab }) {
      const folder = lab.fileOf(1, 'lib/db');
      await lab.bos('stop', lab.host(1), 'vlserver', '-wait');
      for (const name of readdirSync(folder)) if (name.startsWith('vldb.')) rmSync(join(folder, name));
      await lab.bos('start', lab.host(1), 'vlserver');
    },
  },
  {
    name: 'ptserver-hung',
    title: 'The ptserver hangs, and calls queue on every server',
    lasts: 300,
    expected: [{ alert: 'AFSServerDown', severity: 'critical', within: 120, labels: FS1, says: /ptserver/ }],
    user: 'suffers',
    async cause({ lab, ids }) {
      for (const name of ['root.cell', 'user.bob', 'proj.x']) await lab.block(ids[name]);
    },
  },
  {
    name: 'drained',
    title: 'A server is emptied and then shut down',
    lasts: 240,
    expected: [{ alert: 'AFSServerDown', severity: 'warning', within: 200, labels: { server: 'fs3.lab.test' } }],
    user: 'served',
    async cause({ lab, sleep }) {
      await lab.vos('move', 'proj.x', lab.host(3), 'a', lab.host(1), 'a');
      await sleep(70);
      await lab.bos('shutdown', lab.host(3), '-wait');
    },
  },
];
