import { resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { projectPath } from '../lab/support/files.js';
import { whyNoLab } from '../lab/support/lab.js';
import { SHAPES } from './drawn/piece.js';
import { POOL } from './drawn/pool/index.js';
import { playAll, printScore, rejudge, takesCanaries } from './drawn/score.js';
import { INCIDENTS } from './incidents/index.js';
import { drillListed } from './listed.js';

function parseSeeds(text: string): number[] {
  return text.split(',').flatMap((range) => {
    const [, first, last = first] = /^(\d{1,9})(?:-(\d{1,9}))?$/.exec(range) ?? [];
    const length = Number(last) - Number(first) + 1;
    if (!(length >= 1 && length <= 1000)) throw new InvalidArgumentError('Give seeds such as 1-60 or 3,7,20-25.');
    return Array.from({ length }, (_, at) => Number(first) + at);
  });
}

function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}

const namesOf = (items: { name: string }[]) => items.map(({ name }) => name);
const program = new Command('npm run drill --')
  .addOption(new Option('--only <incidents...>', 'the listed incidents to cause').choices(namesOf(INCIDENTS)))
  .option('--cells <count>', 'how many cells run side by side; each takes about 400 MB', parseCount, 14)
  .addOption(new Option('--seeds <seeds>', 'play drawn scenes instead, such as 1-60').argParser(parseSeeds))
  .addOption(new Option('--fault <names...>', 'a scene with just this, for each seed').choices(namesOf(POOL)))
  .addOption(new Option('--shape <shape>', 'the shape of --fault').choices(SHAPES))
  .option('--canaries', 'give every drawn scene canary volumes')
  .option('--no-canaries', 'give none of them any')
  .option('--exporter <root>', 'the built package to judge in drawn scenes, if not this one')
  .option('--keep <dir>', "write each drawn scene's timeline, logs, metrics and record there")
  .option('--rejudge <dir>', 'judge kept records again, and play nothing')
  .option('--rehearse <seconds>', 'only show what users meet in that time, with no exporter', parseCount)
  .parse();
const options = program.opts();

async function drill(): Promise<boolean> {
  const { only, cells, seeds, fault: faults, shape, canaries, keep, rehearse } = options;
  if (options.rejudge) return printScore(await rejudge(options.rejudge));
  const noLab = whyNoLab();
  if (noLab) program.error(`The drill needs a real cell: ${noLab}`);
  if (shape && !faults) program.error('--shape needs --fault.');
  if (!seeds && !faults) {
    if (options.exporter || keep || rehearse)
      program.error('--exporter, --keep and --rehearse need --seeds or --fault.');
    return drillListed(only ?? namesOf(INCIDENTS), cells);
  }
  if (only) program.error('--only names listed incidents, so it does not go with --seeds or --fault.');
  for (const { name, shapes = [] } of POOL.filter(({ name }) => faults?.includes(name))) {
    if (shape && shape !== 'steady' && !shapes.includes(shape))
      program.error(`${name} can be: ${['steady', ...shapes].join(', ')}.`);
  }

  const root = resolve(options.exporter ?? projectPath('.'));
  const common = { root, shape, canaries, rehearse, takesCanaries: Boolean(rehearse) || (await takesCanaries(root)) };
  const orders = (seeds ?? [1]).flatMap((seed) => (faults ?? [undefined]).map((fault) => ({ ...common, seed, fault })));
  const records = await playAll(orders, cells, keep);
  return rehearse ? records.every(({ failures }) => failures.length === 0) : printScore(records);
}

process.exitCode = (await drill()) ? 0 : 1;
