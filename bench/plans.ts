import { seededRandom } from '../lab/simulator/generate.js';
import {
  bytesThatMustMove,
  groundOf,
  type ModelCell,
  skewedCell,
  spread,
  takeStep,
  usedBytes,
} from '../lab/support/model-cell.js';
import { planBalance } from '../src/plans/balance/index.js';
import { planEvacuation } from '../src/plans/evacuate.js';
import { scriptOf } from '../src/plans/script/script.js';
import { planStop } from '../src/plans/stop.js';
import { atOnce } from '../src/sliced.js';
import { count, type Figure, median, times } from './measure.js';

const SHAPES = [
  { servers: 3, volumes: 300 },
  { servers: 3, volumes: 3000 },
  { servers: 10, volumes: 2000 },
  { servers: 40, volumes: 10_000 },
];
const SKEWS = [1, 2, 3];
const SEEDS = 10;
const MOST_ARRANGEMENTS = 2_000_000;

export async function planFigures(): Promise<Figure[]> {
  return [...balanceQuality(), ...[10, 100].flatMap(millionTimes)];
}

/** Whether dealing all volumes out anew, the largest first and at any cost in bytes, ends within 5 points. */
function canBeEven({ partitions, volumes }: ModelCell) {
  const copies = volumes.flatMap(({ bytes, replicas }) => (replicas ? [bytes, bytes] : bytes)).sort((a, b) => b - a);
  const mean = copies.reduce((a, b) => a + b) / partitions.reduce((sum, { size }) => sum + size, 0);
  const disks = partitions.map(({ size }) => ({ size, room: mean * size }));
  for (const bytes of copies) disks.reduce((best, disk) => (disk.room > best.room ? disk : best)).room -= bytes;
  const offsets = disks.map(({ size, room }) => room / size);
  return Math.max(...offsets) - Math.min(...offsets) <= 0.05;
}

/** A slower lower bound, for few partitions. It tries each place for the largest volumes, and lets the rest be cut. */
function leastOfAllArrangements(model: ModelCell) {
  const { partitions } = model;
  const count = Math.floor(Math.log(MOST_ARRANGEMENTS) / Math.log(partitions.length));
  const largest = model.volumes.toSorted((a, b) => b.bytes - a.bytes).slice(0, count);
  const rest = usedBytes({ ...model, volumes: model.volumes.filter((volume) => !largest.includes(volume)) });
  const disks = partitions.map(({ site, size }) => ({ site, size, rest: rest.get(site)!, large: 0 }));
  const total = [...usedBytes(model).values()].reduce((a, b) => a + b);
  const mean = total / disks.reduce((sum, { size }) => sum + size, 0);
  const costOfRest = (low: number) => {
    let [leaving, arriving] = [0, 0];
    for (const { size, rest, large } of disks) {
      if (large > (low + 0.05) * size) return Infinity;
      leaving += Math.max(0, rest + large - (low + 0.05) * size);
      arriving += Math.max(0, low * size - rest - large);
    }
    return Math.max(leaving, arriving);
  };
  let least = Infinity;
  const arrange = (at: number, moved: number) => {
    if (moved >= least) return;
    if (at === count) {
      for (let step = 0; step <= 500; step++) least = Math.min(least, moved + costOfRest(mean - step / 10_000));
      return;
    }
    const { home, bytes } = largest[at];
    for (const disk of disks) {
      disk.large += bytes;
      if (disk.large <= (mean + 0.05) * disk.size) arrange(at + 1, moved + (disk.site === home ? 0 : bytes));
      disk.large -= bytes;
    }
  };
  arrange(0, 0);
  return least;
}

export function balanceQuality(): Figure[] {
  const results = SHAPES.flatMap(({ servers, volumes }) =>
    SKEWS.flatMap((skew) =>
      Array.from({ length: SEEDS }, (_, seed) => {
        const model = skewedCell(seededRandom(7919 * (seed + 1) + skew), servers, volumes, skew);
        const [before, isPossible] = [structuredClone(model), canBeEven(model)];
        const plan = atOnce(planBalance(groundOf(model), { areas: [] }));
        for (const step of plan.steps) takeStep(model, step);
        const again = atOnce(planBalance(groundOf(model), { areas: [] })).steps.length;
        const [points, { bytes }] = [spread(model), plan.totals];
        let least = bytesThatMustMove(before);
        if (points <= 5 && bytes > 1.2 * least) least = Math.max(least, leastOfAllArrangements(before));
        return { skew, isPossible, points, ratio: bytes / least, again };
      }),
    ),
  );
  const possible = results.filter(({ isPossible, points }) => isPossible || points <= 5);
  const even = possible.filter(({ points }) => points <= 5);
  return [
    {
      what: `Balance: of ${results.length} generated cells, those that end within 5 points`,
      baseline: `${possible.length} are known to allow it`,
      result: String(even.length),
      target: 'all',
      holds: even.length === possible.length,
    },
    ...SKEWS.map((skew) => {
      const ratios = even.filter((one) => one.skew === skew).map(({ ratio }) => ratio);
      return {
        what: `Balance: bytes moved against a lower bound, with log-normal sizes of σ = ${skew}`,
        result: `median ${times(median(ratios))}, worst ${times(Math.max(...ratios))}; ${ratios.filter((ratio) => ratio > 1.2).length} of ${ratios.length} above 1.2×`,
        target: 'at most 1.2×',
        holds: Math.max(...ratios) <= 1.2,
      };
    }),
    {
      what: 'Balance: cells whose second plan is not empty',
      result: String(results.filter(({ again }) => again > 0).length),
      target: 'none',
      holds: results.every(({ again }) => again === 0),
    },
  ];
}

function millionTimes(servers: number): Figure[] {
  const model = skewedCell(seededRandom(servers), servers, 1_000_000);
  const sites = model.partitions.map(({ site }, at) => `site${at} = ${site}\n`).join('');
  const ground = groundOf({ ...model, policy: `[homes]\nregexp = user\\.\n${sites}[software]\nregexp = sw\\.\n` });
  const emptied = Array.from({ length: servers / 10 }, (_, at) => ({ server: `fs${at + 1}` }));
  const works = {
    'plan balance': () => scriptOf(atOnce(planBalance(ground, { areas: [] }))),
    'plan balance --accesses': () => scriptOf(atOnce(planBalance(ground, { areas: [], accesses: true }))),
    'plan evacuate of a tenth': () => scriptOf(atOnce(planEvacuation(ground, emptied))),
    'plan stop': () => void atOnce(planStop(ground, ['fs1'])),
  };
  return Object.entries(works).map(([name, work]) => {
    const before = process.cpuUsage();
    const script = work();
    const { user, system } = process.cpuUsage(before);
    const seconds = (user + system) / 1e6;
    const steps = script ? `, for ${count(script.match(/^move_\w+ \d/gm)?.length ?? 0)} steps` : '';
    return {
      what: `\`${name}\`, a million volumes on ${servers} servers: CPU time beyond the reading`,
      result: `${seconds.toFixed(1)} s${steps}`,
      target: 'under 10 s',
      holds: seconds < 10,
    };
  });
}
