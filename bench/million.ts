import { setTimeout as sleep } from 'node:timers/promises';
import { generateCell, type Simulator, startSimulator } from '../lab/simulator/simulator.js';
import { type Exporter, startExporter } from '../lab/support/exporter.js';
import { fetchText } from '../lab/support/http.js';
import { waitFor } from '../lab/support/wait-for.js';
import { count, cpuSeconds, type Figure, mb, memoryOf, ms, onlyCollectors, progress, times } from './measure.js';

const SERVERS = 100;
const SWEEPS = 5;
const SWEEP_SECONDS = 60;

/** `listingSeconds` is what a real listing takes for each volume. Without it there is no baseline for the CPU. */
export async function millionVolumes(listingSeconds?: number): Promise<Figure[]> {
  const small = await withCell(100_000, volumeWork);
  const large = await withCell(1_000_000, async (cell) => ({
    ...(await volumeWork(cell)),
    full: await fiveSweeps(cell),
  }));
  const aVolume = large.cpu / 1_000_000;
  const { peaks, stall, late, polls, cores } = large.full;
  const peak = Math.max(...peaks);
  return [
    {
      what: 'Exporter CPU a volume, parse to rendered text; 1,000,000 simulated volumes on 100 servers, with VLDB and policy',
      result: `${(aVolume * 1e6).toFixed(1)} µs`,
      ...(listingSeconds && {
        baseline: `a real listing: ${(listingSeconds * 1e6).toFixed(0)} µs`,
        target: 'at most a tenth',
        holds: aVolume <= listingSeconds / 10,
      }),
    },
    {
      what: 'Peak memory there, with every collector on, in each of five sweeps',
      result: peaks.map(mb).join(', '),
      target: 'at most 1 GiB, and not rising',
      holds: peak <= 2 ** 30 && peaks.at(-1)! <= 1.1 * Math.max(...peaks.slice(0, 3)),
    },
    {
      what: 'From 100,000 to 1,000,000 volumes',
      baseline: `100,000: ${small.cpu.toFixed(1)} s of CPU a sweep, ${mb(small.peak)}`,
      result: `CPU ${times(large.cpu / small.cpu)}, memory ${times(large.peak / small.peak)}`,
      target: 'each at most 11×',
      holds: large.cpu / small.cpu <= 11 && large.peak / small.peak <= 11,
    },
    {
      what: 'Longest event-loop stall in the five sweeps',
      result: ms(stall),
      target: 'at most 100 ms',
      holds: stall <= 0.1,
    },
    {
      what: 'rxdebug polls over 2 s late in them',
      result: `${late} of ${count(polls)}`,
      target: '0',
      holds: late === 0,
    },
    {
      what: `CPU in them, listing every ${SWEEP_SECONDS} s instead of every 5 minutes`,
      result: `${cores.toFixed(2)} cores`,
    },
  ];
}

async function withCell<T>(volumes: number, use: (simulator: Simulator) => Promise<T>) {
  progress(`writing ${count(volumes)} volumes...`);
  const simulator = startSimulator(generateCell({ servers: SERVERS, volumes }), {
    logCalls: false,
    answerProbes: true,
  });
  try {
    return await use(simulator);
  } finally {
    simulator.stop();
  }
}

/** The CPU of one whole sweep with nothing else to do: the listings, the VLDB, every check, and the series' text. */
async function volumeWork(simulator: Simulator) {
  const collectors = onlyCollectors({
    discovery: {},
    vldb: { interval: '1h' },
    listvol: { interval: '1h', max_wait: 0 },
  });
  const exporter = await startExporter({ config: { ...simulator.config, collectors } });
  try {
    const atStart = cpuSeconds(exporter.pid);
    const isDone = async () => {
      const scrape = await exporter.metrics('collect[]=vldb&collect[]=policy&server=-');
      const audited = scrape.all('afs_vldb_audited').filter(({ value }) => value === 1);
      return audited.length === SERVERS && scrape.all('afs_policy_volumes').length > 0;
    };
    await waitFor(isDone, { timeout: 600_000, interval: 1000 });
    return { cpu: cpuSeconds(exporter.pid) - atStart, peak: memoryOf(exporter.pid).peak };
  } finally {
    await exporter.stop();
  }
}

/** With every default collector, the agent, and a scrape every 15 seconds. */
async function fiveSweeps(simulator: Simulator) {
  const often = { interval: `${SWEEP_SECONDS}s` };
  const collectors = { vldb: often, listvol: { ...often, max_share: 0 } };
  const { config, env } = simulator.onPath;
  const exporter = await startExporter({ config: { ...config, collectors }, env });
  const start = { at: performance.now(), cpu: cpuSeconds(exporter.pid) };
  const peaks: number[] = [];
  let stall = 0;
  try {
    for (let second = 0, since = 0, peak = 0; peaks.length < SWEEPS; second++) {
      if (second > 2 * SWEEPS * SWEEP_SECONDS) throw new Error('The sweeps did not end');
      await sleep(1000);
      peak = Math.max(peak, memoryOf(exporter.pid).now);
      if (second % 5 > 0) continue;
      // Reading this figure resets it, so every scrape counts.
      const text = await fetchText(`${exporter.url}/metrics${second % 15 === 0 ? '' : '?collect[]=exporter'}`);
      stall = Math.max(stall, Number(/^nodejs_eventloop_lag_max_seconds (\S+)/m.exec(text)![1]));
      const listings = Number(
        /^afs_exporter_poll_delay_seconds_count\{collector="listvol"\} (\S+)/m.exec(text)?.[1] ?? 0,
      );
      if (listings < since + SERVERS) continue;
      progress(`sweep ${peaks.push(peak)}: ${mb(peak)}, longest stall so far ${ms(stall)}`);
      [since, peak] = [since + SERVERS, 0];
    }
    const cores = (cpuSeconds(exporter.pid) - start.cpu) / ((performance.now() - start.at) / 1000);
    return { peaks, cores, ...(await lateness(exporter, stall)) };
  } finally {
    await exporter.stop();
  }
}

async function lateness(exporter: Exporter, stallSoFar: number) {
  const scrape = await exporter.metrics('collect[]=exporter');
  const within = (le: string) => scrape.value('afs_exporter_poll_delay_seconds_bucket', { collector: 'rxdebug', le })!;
  const stall = Math.max(stallSoFar, scrape.value('nodejs_eventloop_lag_max_seconds')!);
  return { stall, polls: within('+Inf'), late: within('+Inf') - within('2') };
}
