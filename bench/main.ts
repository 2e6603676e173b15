import { existsSync, readFileSync } from 'node:fs';
import { cpus, totalmem } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { whyNoLab } from '../lab/support/lab.js';
import { checkUrlTime } from './check-url.js';
import { steadyCpu } from './cpu.js';
import { backupsThatFail } from './harm.js';
import { type Baseline, type Figure, progress } from './measure.js';
import { millionVolumes } from './million.js';
import { pageTimes } from './pages.js';
import { listingTime, withCell } from './real-cell.js';
import { scrapeTime } from './scrape.js';
import { ageWithSilentServers } from './silent.js';
import { smallCellMemory } from './small.js';
import { sweepTime } from './sweep.js';
import { costOfWalks } from './walk.js';
import { logFigures } from './logs.js';
import { pastFigures } from './past.js';
import { costOfPeerWalks } from './peers.js';
import { planFigures } from './plans.js';

const REAL = ['small', 'walk', 'sweep', 'harm'];
let listingSeconds: number | undefined;
const SIMULATED = {
  cpu: () => steadyCpu(baseline),
  silent: ageWithSilentServers,
  million: () => millionVolumes(listingSeconds),
  scrape: scrapeTime,
  pages: pageTimes,
  url: checkUrlTime,
  past: pastFigures,
  logs: logFigures,
  plans: planFigures,
};
const ALL = [...REAL, 'peers', ...Object.keys(SIMULATED)];

const { only, peer, baseline } = new Command('npm run bench --')
  .addOption(new Option('--only <parts...>', 'the parts to run').choices(ALL).default(ALL))
  .option('--peer <command>', 'a shell command to time beside `once`, on a client machine of the same cell')
  .option('--baseline <folder>', 'another built copy, to measure in turns with this one in cpu and sweep', builtCopy)
  .parse()
  .opts<{ only: string[]; peer?: string; baseline?: Baseline }>();

function builtCopy(folder: string): Baseline {
  const root = resolve(folder);
  if (!existsSync(join(root, 'dist/cli/main.js')))
    throw new InvalidArgumentError('It has no dist/cli/main.js: run `npm ci` there.');
  return { root, name: JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version };
}

const figures: Figure[] = [];
async function measure(part: string, run: () => Promise<Figure[]>) {
  if (!only.includes(part)) return;
  progress(`${part}...`);
  for (const figure of await run()) progress(row(figures[figures.push(figure) - 1]));
}

function row({ what, baseline = '', result, target, holds }: Figure) {
  return `| ${what} | ${baseline} | ${result} | ${target ? `${target}: ${holds ? 'holds' : '**missed**'}` : ''} |`;
}

const noLab = REAL.some((part) => only.includes(part)) ? whyNoLab() : 'not asked for';
if (noLab === undefined) {
  await withCell(async (cell) => {
    await cell.growTo(1000);
    await measure('small', () => smallCellMemory(cell.lab));
    await measure('walk', () => costOfWalks(cell.lab));
    if (only.includes('sweep') || only.includes('harm')) await cell.growTo(4000);
    listingSeconds = await listingTime(cell.lab);
    await measure('sweep', () => sweepTime(cell.lab, peer, baseline));
    await measure('harm', () => backupsThatFail(cell.lab));
  });
} else {
  progress(`The parts on the real cell were left out: ${noLab}`);
}
if (only.includes('peers') && whyNoLab() === undefined) await measure('peers', costOfPeerWalks);
for (const [part, run] of Object.entries(SIMULATED)) await measure(part, run);

console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}\n`,
);
console.log(['| Measure | Baseline | Result | Target |', '| --- | --- | --- | --- |', ...figures.map(row)].join('\n'));
process.exitCode = figures.some(({ holds }) => holds === false) ? 1 : 0;
