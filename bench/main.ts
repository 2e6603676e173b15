import { cpus, totalmem } from 'node:os';
import { Command, Option } from 'commander';
import { whyNoLab } from '../lab/support/lab.js';
import { checkUrlTime } from './check-url.js';
import { backupsThatFail } from './harm.js';
import { type Figure, progress } from './measure.js';
import { millionVolumes } from './million.js';
import { pageTimes } from './pages.js';
import { listingTime, withCell } from './real-cell.js';
import { scrapeTime } from './scrape.js';
import { ageWithSilentServers } from './silent.js';
import { smallCellMemory } from './small.js';
import { sweepTime } from './sweep.js';
import { costOfWalks } from './walk.js';

const REAL = ['small', 'walk', 'sweep', 'harm'];
let listingSeconds: number | undefined;
const SIMULATED = {
  silent: ageWithSilentServers,
  million: () => millionVolumes(listingSeconds),
  scrape: scrapeTime,
  pages: pageTimes,
  url: checkUrlTime,
};
const ALL = [...REAL, ...Object.keys(SIMULATED)];

const { only, peer } = new Command('npm run bench --')
  .addOption(new Option('--only <parts...>', 'the parts to run').choices(ALL).default(ALL))
  .option('--peer <command>', 'a shell command to time beside `once`, on a client machine of the same cell')
  .parse()
  .opts<{ only: string[]; peer?: string }>();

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
    await measure('sweep', () => sweepTime(cell.lab, peer));
    await measure('harm', () => backupsThatFail(cell.lab));
  });
} else {
  progress(`The parts on the real cell were left out: ${noLab}`);
}
for (const [part, run] of Object.entries(SIMULATED)) await measure(part, run);

console.log(
  `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, Node ${process.version}\n`,
);
console.log(['| Measure | Baseline | Result | Target |', '| --- | --- | --- | --- |', ...figures.map(row)].join('\n'));
process.exitCode = figures.some(({ holds }) => holds === false) ? 1 : 0;
