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
const SEARCH = { volumes: 25, branches: 300_000 };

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

/**
 * A slower lower bound, by branch and bound. It tries each place for the largest volumes, and lets the rest be cut.
 * It does not look beyond `enough` bytes.
 */
function leastOfAllArrangements(model: ModelCell, enough: number) {
  const largest = model.volumes.toSorted((a, b) => b.bytes - a.bytes).slice(0, SEARCH.volumes);
  const used = usedBytes(model);
  const disks = model.partitions.map(({ site, size }) => ({ site, size, level: used.get(site)!, placed: 0 }));
  const mean = disks.reduce((sum, { level }) => sum + level, 0) / disks.reduce((sum, { size }) => sum + size, 0);
  const costOfRest = (low: number) => {
    let [leaving, arriving, spare] = [0, 0, 0];
    for (const { size, level, placed } of disks) {
      if (placed > (low + 0.05) * size) return Infinity;
      leaving += Math.max(0, level - (low + 0.05) * size);
      arriving += Math.max(0, low * size - level);
      spare += level - Math.max(placed, low * size);
    }
    return spare < 0 ? Infinity : Math.max(leaving, arriving);
  };
  let [least, branches] = [enough, 0];
  const arrange = (at: number, moved: number) => {
    let bound = Infinity;
    for (let step = 0; step <= 500; step++) bound = Math.min(bound, moved + costOfRest(mean - step / 10_000));
    if (at === largest.length || ++branches > SEARCH.branches) least = Math.min(least, bound);
    if (bound >= least) return;
    const { home, bytes } = largest[at];
    const from = disks.find(({ site }) => site === home)!;
    for (const to of disks) {
      const carry = (amount: number) => {
        from.level -= amount;
        to.level += amount;
        to.placed += amount;
      };
      carry(bytes);
      arrange(at + 1, moved + (to === from ? 0 : bytes));
      carry(-bytes);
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
        if (points <= 5 && bytes > 1.2 * least) least = Math.max(least, leastOfAllArrangements(before, bytes));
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
