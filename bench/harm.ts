import { setTimeout as sleep } from 'node:timers/promises';
import { backUpAll } from '../lab/support/backups.js';
import { startExporter } from '../lab/support/exporter.js';
import type { Lab } from '../lab/support/lab.js';
import { waitFor } from '../lab/support/wait-for.js';
import { count, type Figure } from './measure.js';

const SERVER = 2;
const BACKUPS = 20_000;
/** The backups come in batches, with time for listings between them: a server that is never listed proves nothing. */
const BATCHES = 5;
const BASELINE_BACKUPS = 4000;

export async function backupsThatFail(lab: Lab): Promise<Figure[]> {
  const bare = await besideBareLoop(lab);
  await lab.createVolume('root.cell', SERVER, 'b');
  for (const server of [SERVER, 3]) await lab.vos('addsite', lab.host(server), 'b', 'root.cell');
  await lab.vos('release', 'root.cell');
  await lab.createVolume('proj.moving', SERVER, 'b', { dataK: 1000 });
  const collectors = { listvol: { interval: '1s', max_share: 0 }, probe: { interval: '1s' } };
  const exporter = await startExporter({ lab, config: { collectors } });
  const server = lab.host(SERVER);
  const listedAt = async () =>
    (await exporter.metrics('collect[]=listvol')).value('afs_collector_last_success_timestamp_seconds', { server });
  const total = { tried: 0, failed: 0 };
  const others = { tried: 0, failed: 0 };
  try {
    for (let batch = 1; batch <= BATCHES; batch++) {
      const since = Date.now() / 1000;
      await waitFor(listedAt, { until: (at) => at! > since, timeout: 60_000, interval: 500 });
      // Each batch begins at any moment of the exporter's round, during a listing too.
      await sleep(1000 + Math.random() * 2000);
      const backups = backUp(lab, total, (BACKUPS * batch) / BATCHES);
      await Promise.all([backups, releaseAndMove(lab, others, backups)]);
    }
    const waits = (await exporter.metrics('collect[]=listvol')).value('afs_listing_waits_total', { server });
    return [
      {
        what: 'Backups that fail beside a 1 s listing interval, time share off; real cell',
        baseline: `a bare listing loop: ${bare.failed} of ${count(bare.tried)}`,
        result: `${total.failed} of ${count(total.tried)}; held back ${waits} times`,
        target: '0',
        holds: total.failed === 0 && bare.failed > 0,
      },
      {
        what: 'Releases of root.cell, which is probed every second, and moves that fail beside those backups',
        result: `${others.failed} of ${count(others.tried)}`,
        target: '0',
        holds: others.failed === 0 && others.tried > 0,
      },
    ];
  } finally {
    await exporter.stop();
  }
}

/** Until the backups end. They select neither volume, so a failure is the exporter's doing. */
async function releaseAndMove(lab: Lab, total: { tried: number; failed: number }, backups: Promise<unknown>) {
  let isOver = false;
  void backups.finally(() => (isOver = true)).catch(() => undefined);
  const [here, there] = [
    [lab.host(SERVER), 'b'],
    [lab.host(3), 'b'],
  ];
  const round = [
    ['move', 'proj.moving', ...here, ...there],
    ['release', 'root.cell', '-force'],
    ['move', 'proj.moving', ...there, ...here],
  ];
  while (!isOver) {
    for (const words of round) {
      total.tried++;
      await lab.vos(...words).catch(() => total.failed++);
    }
  }
}

async function besideBareLoop(lab: Lab) {
  const total = { tried: 0, failed: 0 };
  const loop = 'for _ in $(seq 100000); do vos listvol "$0" -long -format -noauth >/dev/null; done';
  const listing = lab.spawn('sh', '-c', loop, lab.host(SERVER));
  try {
    await backUp(lab, total, BASELINE_BACKUPS);
  } finally {
    listing.kill();
    await listing;
  }
  return total;
}

async function backUp(lab: Lab, total: { tried: number; failed: number }, until: number) {
  while (total.tried < until) {
    const { tried, failed } = await backUpAll(lab, SERVER, '-prefix', 'user.');
    total.tried += tried;
    total.failed += failed;
  }
}
