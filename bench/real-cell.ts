import { createVolumes } from '../lab/support/backups.js';
import { type Lab, startLab } from '../lab/support/lab.js';
import { inTurns, progress } from './measure.js';

export const SERVERS = [1, 2, 3];

/** A real three-server cell for as long as `use` runs. Half of its volumes are backup clones, as in most cells. */
export async function withCell(use: (cell: { lab: Lab; growTo(volumes: number): Promise<void> }) => Promise<void>) {
  const lab = await startLab();
  let made = 0;
  async function growTo(volumes: number) {
    progress(`growing the real cell to ${volumes} volumes...`);
    const numbers = Array.from({ length: volumes / 2 - made }, () => made++);
    await Promise.all(
      SERVERS.map((server) => {
        const names = numbers
          .filter((number) => number % SERVERS.length === server - 1)
          .map((number) => `user.n${number}`);
        return createVolumes(lab, server, names);
      }),
    );
    await lab.vos('backupsys');
  }
  try {
    await use({ lab, growTo });
  } finally {
    await lab.stop();
  }
}

/** Seconds a volume that one listing takes alone, less the cost of a call that lists nothing. */
export async function listingTime(lab: Lab) {
  const list = (partition: string) => lab.run('vos', 'listvol', lab.host(1), partition, '-long', '-format', '-noauth');
  const volumes = (await list('a')).split('BEGIN_OF_ENTRY').length - 1;
  const seconds = await inTurns(9, { full: () => list('a'), empty: () => list('b') });
  return (seconds.full - seconds.empty) / volumes;
}
