import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Expected, Incident } from '../incident.js';
import type { Scene } from '../scene.js';

const MISDIRECTED: Expected = {
  alert: 'AFSPartitionLost',
  severity: 'critical',
  within: 480,
  says: /listaddrs -printuuid/,
};

/** The fourth server becomes a machine that the cell does not know. */
async function setAside({ lab, uuidOf }: Scene) {
  await lab.stopServer(4);
  await lab.vos('remaddrs', '-uuid', await uuidOf(4));
}

function retired(name: string, title: string, retire: (scene: Scene) => Promise<unknown>): Incident {
  return {
    name,
    title,
    lasts: 280,
    expected: [
      {
        alert: 'AFSServerDown',
        severity: 'critical',
        within: 120,
        labels: { server: 'fs3.lab.test' },
        ends: { after: 'retired', within: 120 },
      },
    ],
    async cause(scene) {
      const { lab } = scene;
      await lab.vos('move', 'proj.x', lab.host(3), 'a', lab.host(1), 'a');
      await lab.freeze(3);
      await scene.untilTold('AFSServerDown');
      scene.mark('retired');
      await retire(scene);
    },
  };
}

export const ADDRESSES: Incident[] = [
  {
    name: 'renumbered',
    title: 'A server gets a new address',
    lasts: 420,
    expected: [],
    user: 'served',
    async cause({ lab, renumber }) {
      const hosts = join(lab.dir, 'client/hosts');
      await renumber(2, lab.address(22));
      writeFileSync(hosts, readFileSync(hosts, 'utf8').replace(`${lab.address(2)} `, `${lab.address(22)} `));
    },
  },
  {
    name: 'identity-taken',
    title: "Another machine starts with a copy of a server's sysid",
    servers: 4,
    lasts: 500,
    expected: [MISDIRECTED],
    // The root volumes have a site there too.
    mayWarn: ['AFSCriticalVolumeDown'],
    user: 'suffers',
    prepare: setAside,
    async cause({ lab }) {
      copyFileSync(lab.fileOf(2, 'lib/local/sysid'), lab.fileOf(4, 'lib/local/sysid'));
      await lab.bos('start', lab.address(4), 'dafs');
    },
  },
  {
    name: 'addresses-swapped',
    title: "The VLDB has two servers at each other's addresses",
    lasts: 500,
    expected: [2, 3].map((server) => ({ ...MISDIRECTED, labels: { server: `fs${server}.lab.test` } })),
    mayWarn: ['AFSCriticalVolumeDown'],
    user: 'suffers',
    async cause({ lab, uuidOf }) {
      const [second, third] = [await uuidOf(2), await uuidOf(3)];
      await lab.vos('setaddrs', '-uuid', second, '-host', lab.address(99));
      await lab.vos('setaddrs', '-uuid', third, '-host', lab.address(2));
      await lab.vos('setaddrs', '-uuid', second, '-host', lab.address(3));
    },
  },
  retired('remaddrs', 'A dead server is retired with `vos remaddrs`', async ({ lab, uuidOf }) =>
    lab.vos('remaddrs', '-uuid', await uuidOf(3)),
  ),
  retired('excluded', 'A dead server is put under `exclude_servers`', async ({ exporter, config }) => {
    await exporter.writeConfig({ ...config, cells: [{ exclude_servers: ['fs3'] }] });
    exporter.signal('SIGHUP');
  }),
];
