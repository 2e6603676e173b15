import { setTimeout as sleep } from 'node:timers/promises';
import { generateCell, startSimulator } from '../lab/simulator/simulator.js';
import { type Exporter, startExporter } from '../lab/support/exporter.js';
import { waitFor } from '../lab/support/wait-for.js';
import { type Figure, secondsOf, times } from './measure.js';

const WARM_UP = 40;
const SECONDS = 60;

export async function ageWithSilentServers(): Promise<Figure[]> {
  const simulator = startSimulator(generateCell({ servers: 100, volumes: 3000 }), {
    logCalls: false,
    answerProbes: true,
  });
  const exporter = await startExporter(simulator.onPath);
  const silent = simulator.model.servers.filter((_, index) => index % 3 === 1).map(({ address }) => address);
  try {
    await sleep(WARM_UP * 1000);
    const before = await meanAge(exporter, silent);
    for (const address of silent) simulator.setFault(address, { kind: 'silent' });
    // From the very moment that they fall silent, which is the worst.
    const countDown = async () =>
      (await exporter.metrics('collect[]=rxdebug'))
        .all('afs_server_up', { service: 'fileserver' })
        .filter(({ value }) => value === 0).length;
    const [after, noticed] = await Promise.all([
      meanAge(exporter, silent),
      secondsOf(() =>
        waitFor(countDown, { until: (down) => down === silent.length, timeout: 180_000, interval: 1000 }),
      ),
    ]);
    return [
      {
        what: `Mean age of healthy servers' rxdebug, partinfo and status with ${silent.length} of 100 simulated servers silent`,
        baseline: `none silent: ${before.toFixed(1)} s`,
        result: `${after.toFixed(1)} s, ${times(after / before)}`,
        target: 'at most 1.1×',
        holds: after / before <= 1.1,
      },
      { what: 'Time until all of those show as down', result: `${Math.round(noticed)} s` },
    ];
  } finally {
    await exporter.stop();
    simulator.stop();
  }
}

async function meanAge(exporter: Exporter, leftOut: string[]) {
  const ages: number[] = [];
  for (let second = 0; second < SECONDS; second++) {
    const pause = sleep(1000);
    const scrape = await exporter.metrics('collect[]=rxdebug&collect[]=partinfo&collect[]=status&collect[]=discovery');
    const healthy = new Set(
      scrape
        .all('afs_server_info')
        .filter(({ labels }) => !leftOut.includes(labels.address))
        .map(({ labels }) => labels.server),
    );
    for (const { labels, value } of scrape.all('afs_collector_last_success_timestamp_seconds')) {
      if (healthy.has(labels.server)) ages.push(Date.now() / 1000 - value);
    }
    await pause;
  }
  return ages.reduce((sum, age) => sum + age) / ages.length;
}
