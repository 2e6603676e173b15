import { setTimeout as sleep } from 'node:timers/promises';
import { startExporter } from '../lab/support/exporter.js';
import { fetchText } from '../lab/support/http.js';
import type { Lab } from '../lab/support/lab.js';
import { type Figure, mb, memoryOf } from './measure.js';

const SECONDS = 90;
/** A tenth of the defaults, so that the heap has time to reach the size that it keeps. */
const INTERVALS = {
  rxdebug: 1,
  partinfo: 3,
  status: 3,
  udebug: 3,
  bos: 6,
  xstat: 6,
  listvol: 30,
  vldb: 30,
  discovery: 30,
};

export async function smallCellMemory(lab: Lab): Promise<Figure[]> {
  const collectors = Object.fromEntries(
    Object.entries(INTERVALS).map(([name, every]) => [name, { interval: `${every}s` }]),
  );
  const files = { 'policy.ini': '[users]\nregexp = user\\.\nreplicated = no\n' };
  const exporter = await startExporter({ lab, files, config: { cells: [{ policy_file: 'policy.ini' }], collectors } });
  try {
    for (let scrapes = 0; scrapes < SECONDS / 1.5; scrapes++)
      await Promise.all([fetchText(`${exporter.url}/metrics`), sleep(1500)]);
    const volumes = (await exporter.metrics()).all('afs_volume_used_bytes').length;
    const { peak } = memoryOf(exporter.pid);
    const what = `Peak memory; real cell, 3 servers, ${volumes} volumes, polled and scraped ten times as often as usual`;
    return [{ what, result: mb(peak), target: 'at most 160 MB', holds: peak <= 160e6 }];
  } finally {
    await exporter.stop();
  }
}
