import { copyFileSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { generateCell, moveVolume, type Simulator, startSimulator } from '../lab/simulator/simulator.js';
import { startExporter } from '../lab/support/exporter.js';
import { projectPath } from '../lab/support/files.js';
import { fetchText } from '../lab/support/http.js';
import { waitFor } from '../lab/support/wait-for.js';
import { Collection } from '../src/app/collection.js';
import { completeConfig } from '../src/app/config.js';
import { configSchema } from '../src/app/schema.js';
import { DAY } from '../src/clock.js';
import { dayOf } from '../src/past/day-file.js';
import { Past } from '../src/past/past.js';
import { recall } from '../src/past/recall.js';
import {
  count,
  cpuSeconds,
  type Figure,
  mb,
  median,
  memoryOf,
  ms,
  onlyCollectors,
  progress,
  secondsOf,
} from './measure.js';

const VOLUMES = Number(process.env.BENCH_VOLUMES ?? 1_000_000);
const SHARD = { number: 1, of: 1 };
const GROUPS = [{ name: 'users', regexp: 'user\\.' }, { regexp: 'proj\\.(?P<group>[a-z]+\\d{0,2})' }];
const DAYS_AGO = [
  ...Array.from({ length: 35 }, (_, at) => at + 1),
  ...Array.from({ length: 11 }, (_, at) => 60 + 30 * at),
];
const PAGES = [
  ...['name', 'used', 'fill', 'growth', 'last-access'].map((key) => `volumes?sort=${key}`),
  'volumes?sort=growth&since=365d',
  'volumes?match=user\\..*7$&idle=180d&sort=used',
  'volumes?kind=all&sort=name',
  'volumes?sort=used&after=200000',
  'usage',
  'usage?group=users',
  'usage?volume=user.oak0',
  'changes',
  'report',
];

export async function pastFigures(): Promise<Figure[]> {
  progress(`writing ${count(VOLUMES)} volumes...`);
  const simulator = startSimulator(generateCell({ servers: 100, volumes: VOLUMES }), {
    logCalls: false,
    answerProbes: true,
  });
  try {
    const dir = join(simulator.config.state_dir, 'past', simulator.model.name);
    const figures = await costOfComparing(simulator, dir);
    for (const { what, result } of figures) progress(`${what}: ${result}`);
    const [today] = readdirSync(dir).filter((name) => name.endsWith('.parquet'));
    const { size } = statSync(join(dir, today));
    // Copies cost as much to read as days of their own.
    for (const ago of DAYS_AGO)
      copyFileSync(join(dir, today), join(dir, `volumes-${dayOf(Date.now() / 1000 - ago * DAY)}.parquet`));
    simulator.update((cell) => {
      for (const { name } of cell.vldb.slice(100, 150)) moveVolume(cell, name, cell.servers[0].address, '/vicepa');
      for (const volume of cell.servers[1].partitions[0].volumes) volume.used += volume.id % 1000;
    });
    gc?.();
    return [
      {
        what: `A day's file; ${count(VOLUMES)} simulated volumes`,
        result: mb(size),
        target: 'under 40 MB',
        holds: size < 40e6,
      },
      ...figures,
      ...(await withAYear(simulator, dir)),
    ];
  } finally {
    simulator.stop();
  }
}

async function cpuOf(work: () => Promise<unknown>) {
  const before = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

/** In this process, so that the sweep's CPU and the comparison's can be told apart. */
async function costOfComparing({ config: written }: Simulator, dir: string): Promise<Figure[]> {
  const collectors = onlyCollectors({ discovery: {}, vldb: {}, listvol: { max_wait: 0 } });
  const parsed = configSchema('/').parse({ ...written, cells: [{ ...written.cells[0], groups: GROUPS }], collectors });
  const config = completeConfig(parsed);
  const log = pino({ level: 'silent' });
  const options = { isOneReading: false, usage: () => config.usage, log };
  const collection = new Collection(config, { shard: SHARD, once: true, log });
  const sweep = await cpuOf(() => collection.swept());
  const [report] = collection.reports();
  const keeper = new Past(report, await recall(dir, SHARD, Date.now() / 1000), {
    ...options,
    holdLock: async () => {},
  });
  const writing = await cpuOf(() => keeper.settle({ save: true }));
  const rounds = [];
  for (let round = 0; round < 7; round++) {
    const servers = [...report.cell.servers.values()];
    // As in a running exporter, the VLDB is read once, and the listings are compared eight times in five minutes.
    rounds.push(
      await cpuOf(async () => {
        report.cell.vldb = { ...report.cell.vldb!, at: report.cell.vldb!.at + 1 };
        for (const [at, server] of servers.entries()) {
          for (const listing of server.listings.values()) listing.at += 1;
          server.listed!.at += 1;
          if (at % 14 === 1) await keeper.settle();
        }
      }),
    );
  }
  collection.scheduler.stop();
  const share = median(rounds) / sweep;
  return [
    {
      what: 'CPU for the changes and the sums of groups, for each sweep',
      baseline: `the sweep: ${sweep.toFixed(1)} s`,
      result: `${median(rounds).toFixed(2)} s, ${(100 * share).toFixed(1)}%`,
      target: 'at most 10%',
      holds: share <= 0.1,
    },
    { what: "CPU to meet every volume for the first time and write a day's file", result: `${writing.toFixed(1)} s` },
  ];
}

/** The whole exporter, with every default. It starts from the files, lists every volume, and writes today's file again. */
async function withAYear(simulator: Simulator, dir: string): Promise<Figure[]> {
  const { config, env } = simulator.onPath;
  const cells = [{ ...config.cells[0], groups: GROUPS }];
  const startedAt = Date.now();
  const stallFile = join(dir, '..', '..', 'stalls');
  writeFileSync(stallFile, '');
  const watched = { NODE_OPTIONS: `--import ${projectPath('bench/own-stall.js')}`, OWN_STALL_FILE: stallFile };
  const exporter = await startExporter({ config: { ...config, cells }, env: { ...env, ...watched } });
  const get = async (path: string) => {
    const response = await fetch(`${exporter.url}/${path}`);
    if (!response.ok) throw new Error(`${path} answered ${response.status}`);
    await response.body!.pipeTo(new WritableStream());
  };
  // Loading the program, before it listens, is no stall.
  const stall = { clock: 0, cpu: 0, read: readFileSync(stallFile, 'utf8').split('\n').length - 1 };
  const noteStall = async (during: string) => {
    // Reading this figure resets it.
    const clock = (await exporter.metrics('collect[]=exporter')).value('nodejs_eventloop_lag_max_seconds')!;
    const turns = readFileSync(stallFile, 'utf8').split('\n').slice(stall.read, -1);
    const cpu = Math.max(0, ...turns.map(Number)) / 1000;
    if (cpu > 0.07) progress(`a turn took ${ms(cpu)} of CPU during ${during}`);
    Object.assign(stall, {
      clock: Math.max(stall.clock, clock),
      cpu: Math.max(stall.cpu, cpu),
      read: stall.read + turns.length,
    });
  };
  try {
    const isUpToDate = async () => {
      const { complete, total } = JSON.parse(await fetchText(`${exporter.url}/api/v1/changes?limit=1`));
      await noteStall(complete ? 'the writing' : 'the start');
      const today = statSync(join(dir, `volumes-${dayOf(Date.now() / 1000)}.parquet`));
      return complete && total > 0 && today.mtimeMs > startedAt;
    };
    await waitFor(isUpToDate, { timeout: 900_000, interval: 2000 });
    progress(`the peak so far is ${mb(memoryOf(exporter.pid).peak)}`);
    const times: { page: string; first: number; later: number; cpu: number }[] = [];
    for (const page of PAGES) {
      const [rounds, cpuBefore] = [[], cpuSeconds(exporter.pid)];
      for (let round = 0; round < 3; round++) rounds.push(await secondsOf(() => get(page)));
      const cpu = (cpuSeconds(exporter.pid) - cpuBefore) / rounds.length;
      progress(`${page}: ${rounds.map(ms).join(', ')}; ${ms(cpu)} of CPU each, at a load of ${loadavg()[0]}`);
      times.push({ page, first: rounds[0], later: median(rounds), cpu });
      await noteStall(page);
    }
    const download = await secondsOf(() => get('volumes?format=csv'));
    await sleep(1000);
    await noteStall('the CSV');
    const worst = (key: 'first' | 'later' | 'cpu') => times.reduce((a, b) => (b[key] > a[key] ? b : a));
    const slowest = (key: 'first' | 'later' | 'cpu') => `${ms(worst(key)[key])} (${worst(key).page})`;
    const { peak } = memoryOf(exporter.pid);
    return [
      {
        what: `The slowest of ${PAGES.length} sorted or filtered pages, with ${DAYS_AGO.length + 1} files, while it polls`,
        result: `${slowest('later')}; the median page ${ms(median(times.map(({ later }) => later)))}`,
        target: 'under a second',
        holds: worst('later').later < 1,
      },
      {
        what: 'The same the first time, when files must be read',
        result: slowest('first'),
        target: 'under a second',
        holds: worst('first').first < 1,
      },
      { what: "The most of the exporter's CPU for one of them", result: slowest('cpu') },
      { what: 'The CSV of every read/write volume', result: ms(download) },
      { what: 'Peak memory through all that', result: mb(peak), target: 'under 1 GiB', holds: peak < 2 ** 30 },
      {
        what: 'Longest event-loop stall',
        result: `${ms(stall.clock)}; the most CPU in one turn ${ms(stall.cpu)}`,
        target: 'at most 100 ms',
        holds: stall.clock <= 0.1,
      },
    ];
  } finally {
    await exporter.stop();
  }
}
