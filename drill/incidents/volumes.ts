import { readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Expected, FS2, type Incident } from '../incident.js';
import { type Scene, USER_VOLUMES } from '../scene.js';

const offline = ({ lab, ids }: Scene, server: number, name: string) =>
  lab.vos('offline', lab.host(server), 'a', ids[name] + 1);

function rootVolume(volume: string, severity: Expected['severity']): Expected[] {
  return [{ alert: 'AFSCriticalVolumeDown', severity, within: 120, labels: { volume }, says: /vos examine|VLDB had/ }];
}

function lost(
  name: string,
  title: string,
  within: number,
  cause: Incident['cause'],
  more: Partial<Expected> = {},
): Incident {
  const expected: Expected = {
    alert: 'AFSPartitionLost',
    severity: 'critical',
    within,
    labels: { ...FS2, partition: '/vicepb' },
    says: /\/vicepb/,
    ...more,
  };
  return { name, title, lasts: within + 30, expected: [expected], user: 'suffers', cause };
}

async function whileStopped(scene: Scene, change: (partition: string) => void) {
  await scene.lab.stopServer(2);
  change(await scene.onDisk(2, 'vicepb'));
  await scene.lab.startServer(2);
}

const headersOn = (partition: string) =>
  readdirSync(partition).flatMap((name) => (name.endsWith('.vol') ? join(partition, name) : []));

export const VOLUMES: Incident[] = [
  {
    name: 'root-cell-offline',
    title: 'root.cell is off-line at every read-only site',
    lasts: 200,
    expected: rootVolume('root.cell', 'critical'),
    cause: (scene) => offline(scene, 1, 'root.cell').then(() => offline(scene, 2, 'root.cell')),
  },
  {
    name: 'root-afs-one-site',
    title: 'root.afs is off-line at one of two sites',
    lasts: 200,
    expected: rootVolume('root.afs', 'warning'),
    cause: (scene) => offline(scene, 2, 'root.afs'),
  },
  {
    name: 'root-cell-deleted',
    title: "root.cell's VLDB entry is deleted, and its volumes",
    lasts: 200,
    expected: rootVolume('root.cell', 'critical'),
    async cause({ lab }) {
      for (const server of [1, 2]) await lab.vos('remove', lab.host(server), 'a', 'root.cell.readonly');
      await lab.vos('remove', lab.host(1), 'a', 'root.cell');
    },
  },
  {
    ...lost(
      'not-mounted',
      'A partition is not mounted; later it is',
      180,
      async (scene) => {
        await whileStopped(scene, (partition) => writeFileSync(join(partition, 'NeverAttach'), ''));
        await scene.untilTold('AFSPartitionLost');
        await scene.sleep(60);
        scene.mark('mounted');
        await whileStopped(scene, (partition) => rmSync(join(partition, 'NeverAttach')));
      },
      { ends: { after: 'mounted', within: 150 } },
    ),
    lasts: 400,
  },
  lost('empty-partition', 'A partition is there, and empty', 420, (scene) =>
    whileStopped(scene, (partition) => headersOn(partition).forEach((header) => rmSync(header))),
  ),
  lost('all-offline', "A partition's volumes are all off-line", 420, async ({ lab }) => {
    for (const name of USER_VOLUMES) await lab.vos('offline', lab.host(2), 'b', name);
  }),
  lost('data-lost', "A partition's volume headers are there, and their data is not", 420, (scene) =>
    whileStopped(scene, (partition) => rmSync(join(partition, 'AFSIDat'), { recursive: true })),
  ),
];
