import { createCanary } from '../support/canary.js';
import { startLab } from '../support/lab.js';
import { type DemoCell, growingPercent, policyFor, type Stop } from './scenario.js';

const VOLUMES: [name: string, server: number, partition: string, dataK: number][] = [
  ['root.cell', 1, 'b', 0],
  ['sw.python', 1, 'b', 3000],
  ['user.oak', 1, 'a', 1200],
  ['user.elm', 1, 'a', 0],
  ['user.ash', 2, 'a', 4900],
  ['user.fir', 3, 'a', 700],
  ['user.yew', 3, 'a', 0],
  ['proj.genome', 3, 'c', 500],
  ['proj.optics', 1, 'a', 2000],
];

/** They fill most of fs2's /vicepc, while the other servers' have room: a cell that is worth balancing. */
const CROWDED = {
  climate: 8000,
  fluids: 6000,
  robots: 4500,
  ocean: 3400,
  speech: 2400,
  maps: 1700,
  bees: 1200,
  tides: 800,
  moss: 400,
};

export async function startRealCell(
  onStop: (stop: Stop) => void,
  ending: AbortSignal,
  name = 'demo.test',
): Promise<DemoCell> {
  const lab = await startLab({ name });
  onStop(lab.stop);
  const ids: Record<string, number> = {};
  for (const [name, server, partition, dataK] of VOLUMES) {
    ending.throwIfAborted();
    ids[name] = await lab.createVolume(name, server, partition, { dataK });
  }
  for (const [name, dataK] of Object.entries(CROWDED)) {
    ending.throwIfAborted();
    await lab.createVolume(`proj.${name}`, 2, 'c', { dataK, quotaK: Math.round(1.3 * dataK) });
  }
  for (const name of ['root.cell', 'sw.python']) {
    for (const server of [1, 2]) await lab.vos('addsite', lab.host(server), 'b', name);
    await lab.vos('release', name);
  }
  await lab.vos('backupsys');
  for (const server of [1, 2, 3]) {
    ending.throwIfAborted();
    for (const partition of 'abc') await createCanary(lab, `canary.fs${server}.${partition}`, server, partition);
  }

  await lab.fill(2, 9);
  await lab.fill(3, growingPercent(0));
  await lab.vos('offline', lab.host(3), 'a', 'user.yew');
  await lab.vos('lock', 'proj.genome');

  const others = ['user.oak', 'user.fir', 'proj.optics', 'user.oak', 'user.elm'];
  return {
    access: { cell: { canary_volumes: ['canary\\.'] } },
    policy: `${policyFor({ projects: 'c', software: 'b' })}\n[canaries]\nregexp = canary\\.\n`,
    lab,
    overdue: 'proj.genome',
    hotAbove: 15,
    async live(step) {
      await lab.read(ids['sw.python'], 3);
      await lab.spawn(
        'sh',
        '-c',
        'timeout 10 afsio fidread -fid "$0" -cell "$1" >/dev/null',
        `${ids['sw.python']}.2.1`,
        name,
      );
      // Seldom, so that these are not soon hot as well.
      if (step % 10 === 0) await lab.read(ids[others[(step / 10) % others.length]]);
      await lab.fill(3, growingPercent(step));
    },
  };
}
