import { seededRandom } from '../lab/simulator/generate.js';
import {
  bytesThatMustMove,
  groundOf,
  type ModelCell,
  skewedCell,
  spread,
  takeStep,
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

export function balanceQuality(): Figure[] {
  const results = SHAPES.flatMap(({ servers, volumes }) =>
    SKEWS.flatMap((skew) =>
      Array.from({ length: SEEDS }, (_, seed) => {
        const model = skewedCell(seededRandom(7919 * (seed + 1) + skew), servers, volumes, skew);
        const [least, isPossible] = [bytesThatMustMove(model), canBeEven(model)];
        const plan = atOnce(planBalance(groundOf(model), { areas: [] }));
        for (const step of plan.steps) takeStep(model, step);
        const again = atOnce(planBalance(groundOf(model), { areas: [] })).steps.length;
        if (process.env.DEBUG && (spread(model) > 5 || plan.totals.bytes > 1.2 * least || again))
          console.log(
            servers,
            volumes,
            skew,
            seed,
            isPossible,
            spread(model).toFixed(2),
            (plan.totals.bytes / least).toFixed(2),
            plan.steps.length,
            again,
          );
        return { skew, isPossible, points: spread(model), ratio: plan.totals.bytes / least, again };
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
