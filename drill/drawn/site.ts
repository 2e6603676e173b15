import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Contents } from '../../lab/dump.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { FILES, HOME, HOMES, ROOT_SITES, SERVERS, type Spot } from './layout.js';
import type { SceneRecord } from './record.js';

export interface Site {
  lab: Lab;
  addresses: SceneRecord['addresses'];
  volumes: SceneRecord['volumes'];
  addVolume(spot: Spot, contents?: Contents): Promise<number>;
  /** The process in whose mount namespace the partitions are mounted. */
  supervisor: string;
}

export async function buildSite(withCanaries: boolean, threads: number): Promise<Site> {
  const lab = await startLab({ servers: SERVERS.length, threads, inMemory: true });
  const volumes: Site['volumes'] = {};
  async function addVolume({ server, partition, volume }: Spot, contents = HOME) {
    const id = await lab.restoreVolume(volume, server, partition, contents);
    volumes[volume] = { id, servers: [`fs${server}`] };
    return id;
  }

  const mountPoints = Object.fromEntries(HOMES.map(({ volume }) => [volume, `#${volume}`]));
  const roots = {
    'root.afs': { [lab.name]: '#root.cell' },
    'root.cell': { welcome: FILES.small.bytes, ...mountPoints },
  };
  for (const [volume, entries] of Object.entries(roots)) {
    await addVolume({ server: 1, partition: 'a', volume }, { rights: 'rl', entries });
    for (const server of ROOT_SITES) await lab.vos('addsite', lab.host(server), 'a', volume);
    await lab.vos('release', volume);
    volumes[volume].servers = ROOT_SITES.map((server) => `fs${server}`);
  }
  async function furnish(server: number) {
    for (const home of HOMES.filter((one) => one.server === server)) await addVolume(home);
    for (const partition of withCanaries ? ['a', 'b', 'c'] : [])
      await addVolume({ server, partition, volume: `canary.fs${server}.${partition}` }, { rights: 'rlidwk' });
  }
  await Promise.all(SERVERS.map(furnish));
  const addresses = Object.fromEntries(SERVERS.map((server) => [`fs${server}`, [lab.address(server)]]));
  return {
    lab,
    addresses,
    volumes,
    addVolume,
    supervisor: readFileSync(join(lab.dir, 'supervisor.pid'), 'utf8').trim(),
  };
}
