import { setTimeout as sleep } from 'node:timers/promises';
import { generateCell, type Simulator, startSimulator } from '../lab/simulator/simulator.js';
import { startExporter, untilReady } from '../lab/support/exporter.js';
import { fetchText } from '../lab/support/http.js';
import { type Baseline, count, cpuSeconds, type Figure, progress, times } from './measure.js';

const CELL = { servers: 100, volumes: 10_000 };
const ROUNDS = 2;
/** The first runs come all at once, and the code is cold. */
const WARM_UP = 30;
const SCRAPES = { count: 4, every: 15 };

/** What watching a large cell costs with default settings, in turns with another build. */
export async function steadyCpu(baseline?: Baseline): Promise<Figure[]> {
  const simulator = startSimulator(generateCell(CELL), { logCalls: false, answerProbes: true });
  const [own, other] = [
    { alone: 0, withTools: 0 },
    { alone: 0, withTools: 0 },
  ];
  try {
    for (let round = 0; round < ROUNDS; round++) {
      for (const [sum, root] of baseline ? [[other, baseline.root] as const, [own] as const] : [[own] as const]) {
        const cores = await coresUsed(simulator, root);
        progress(`${root ?? 'this build'}: ${JSON.stringify(cores)}`);
        sum.alone += cores.alone / ROUNDS;
        sum.withTools += cores.withTools / ROUNDS;
      }
    }
  } finally {
    simulator.stop();
  }
  const figure = (what: string, key: keyof typeof own): Figure => ({
    what,
    baseline: baseline && `${baseline.name}: ${other[key].toFixed(3)} cores`,
    result: `${own[key].toFixed(3)} cores${baseline ? `, ${times(own[key] / other[key])}` : ''}`,
    ...(baseline && { target: 'at most 0.5×', holds: own[key] <= other[key] / 2 }),
  });
  return [
    figure(`CPU with default settings; ${CELL.servers} simulated servers, ${count(CELL.volumes)} volumes`, 'alone'),
    figure('The same with the CPU of the tools', 'withTools'),
  ];
}

async function coresUsed(simulator: Simulator, root?: string) {
  const exporter = await startExporter({ ...simulator.onPath, root });
  const used = () => ({
    at: performance.now() / 1000,
    alone: cpuSeconds(exporter.pid),
    withTools: cpuSeconds(exporter.pid, { withTools: true }),
  });
  try {
    await sleep(WARM_UP * 1000);
    await untilReady(exporter);
    const before = used();
    for (let scrape = 0; scrape < SCRAPES.count; scrape++)
      await Promise.all([fetchText(`${exporter.url}/metrics`), sleep(SCRAPES.every * 1000)]);
    const after = used();
    const working = (await exporter.metrics('collect[]=rxdebug')).all('afs_rx_calls_total', { service: 'fileserver' });
    if (working.length !== CELL.servers) throw new Error(`Only ${working.length} servers were being read`);
    const cores = (key: 'alone' | 'withTools') => (after[key] - before[key]) / (after.at - before.at);
    return { alone: cores('alone'), withTools: cores('withTools') };
  } finally {
    await exporter.stop();
  }
}
