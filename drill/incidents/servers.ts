import { randomBytes } from 'node:crypto';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { waitFor } from '../../lab/support/wait-for.js';
import { FS2, type Incident } from '../incident.js';
import type { Scene } from '../scene.js';

const KEY_HEADER_BYTES = 24;

function hung(stopped: number, running: number, alert: string): Incident {
  return {
    name: `hung-${stopped}-${running}`,
    title: `A file server hangs for ${stopped} s of every ${stopped + running}`,
    lasts: 420,
    expected: [{ alert, severity: 'critical', within: 240, labels: FS2, says: /FileLog/ }],
    user: 'suffers',
    async cause({ lab, sleep }) {
      for (let elapsed = 0; elapsed < 420; elapsed += stopped + running) {
        if (elapsed > 0) await lab.thaw(2, 'dafileserver').then(() => sleep(running));
        await lab.freeze(2, 'dafileserver');
        await sleep(stopped);
      }
    },
  };
}

function wrongKey(name: string, title: string, downFor: number, alert: string): Incident {
  return {
    name,
    title,
    lasts: 400,
    expected: [{ alert, severity: 'critical', within: 240, labels: FS2, says: /FileLog/ }],
    user: 'suffers',
    async cause({ lab, sleep }) {
      await lab.bos('shutdown', lab.host(2), 'dafs', '-wait');
      await sleep(downFor);
      const keyFile = lab.fileOf(2, 'etc/server/KeyFileExt');
      writeFileSync(keyFile, Buffer.concat([readFileSync(keyFile).subarray(0, KEY_HEADER_BYTES), randomBytes(16)]));
      utimesSync(lab.fileOf(2, 'etc/server/CellServDB'), new Date(), new Date());
      await waitFor(
        () => lab.on(2, 'bos', 'startup', lab.host(2), 'dafs', '-localauth').then(() => lab.pid(2, 'dafileserver')),
        { interval: 1000 },
      );
    },
  };
}

/** Makes each read of the file server's disks take this long. */
export async function slowDisk({ lab }: Scene, seconds: number) {
  const calls = 'pread64,preadv,preadv2';
  const pid = String(await lab.pid(2, 'dafileserver'));
  void execa(
    'strace',
    ['-f', '-o', '/dev/null', '-e', `trace=${calls}`, '-e', `inject=${calls}:delay_enter=${seconds}s`, '-p', pid],
    { reject: false },
  );
}

function slowReads(seconds: number): Incident {
  return {
    name: `slow-disk-${seconds}`,
    title: `A slow disk: each read of it takes ${seconds} s`,
    lasts: 330,
    expected: [{ alert: 'AFSServerSlow', severity: 'warning', within: 300, labels: FS2, says: /disks/ }],
    user: 'suffers',
    cause: (scene) => slowDisk(scene, seconds),
  };
}

function slowClient(name: string, title: string, command: (scene: Scene) => string[]): Incident {
  return {
    name,
    title,
    lasts: 400,
    expected: [],
    user: 'served',
    async cause(scene) {
      const loop = 'for _ in $(seq 500); do head -c 262144 /dev/zero | "$@" >/dev/null 2>&1; done';
      void scene.lab.spawn('sh', '-c', loop, 'sh', ...command(scene));
    },
  };
}

const delayed = (calls: string) => [
  'strace',
  '-f',
  '-o',
  '/dev/null',
  '-e',
  `trace=${calls}`,
  '-e',
  `inject=${calls}:delay_exit=150ms`,
];

export const SERVERS: Incident[] = [
  hung(50, 15, 'AFSServerNotServing'),
  hung(20, 6, 'AFSServerNotServing'),
  hung(100, 30, 'AFSServerDown'),
  wrongKey('wrong-key', 'It restarts with a wrong key', 0, 'AFSServerNotServing'),
  wrongKey('down-then-wrong-key', 'It is down for 130 s, and starts with a wrong key', 130, 'AFSServerDown'),
  slowReads(8),
  slowReads(3),
  slowClient('slow-reader', 'One client reads slowly', (scene) => [
    ...delayed('recvmsg'),
    ...scene.readCommand('user.bob'),
  ]),
  slowClient('slow-writer', 'One client writes slowly', ({ ids, lab }) => [
    ...delayed('sendmsg'),
    ...['afsio', 'fidwrite', '-vnode', `${ids['user.bob']}.2.1`, '-force', '-cell', lab.name],
  ]),
  {
    name: 'bosserver-then-machine',
    title: 'The bosserver hangs; later the machine dies',
    lasts: 280,
    expected: [
      {
        alert: 'AFSServerDown',
        severity: 'warning',
        within: 130,
        labels: FS2,
        says: /^(?=.*bosserver on fs2)(?=.*7007 -version)/s,
      },
      {
        alert: 'AFSServerDown',
        severity: 'critical',
        within: 120,
        after: 'dies',
        labels: FS2,
        says: /^(?=.*fileserver on fs2)(?=.*7000 -version)/s,
      },
    ],
    user: 'suffers',
    async cause({ lab, untilTold, mark }) {
      await lab.freeze(2, 'bosserver');
      await untilTold('AFSServerDown');
      mark('dies');
      await lab.freeze(2);
    },
  },
  {
    name: 'vlserver-dies',
    title: 'The vlserver dies, and is started again',
    lasts: 260,
    expected: [
      {
        alert: 'AFSServerDown',
        severity: 'critical',
        within: 120,
        labels: { server: 'fs1.lab.test' },
        says: /^(?=.*vlserver on fs1)(?=.*7003 -version)/s,
        ends: { after: 'started', within: 120 },
      },
    ],
    async cause({ lab, untilTold, mark }) {
      await lab.bos('stop', lab.host(1), 'vlserver', '-wait');
      await untilTold('AFSServerDown');
      mark('started');
      await lab.bos('start', lab.host(1), 'vlserver');
    },
  },
];
