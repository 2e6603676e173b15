import { join } from 'node:path';
import { build } from 'esbuild';
import { stringify } from 'yaml';
import { BUNDLE } from '../scripts/bundle.js';
import { projectPath, writeFiles } from '../lab/support/files.js';
import type { Lab } from '../lab/support/lab.js';
import { type Baseline, type Figure, ms, onlyCollectors, times } from './measure.js';
import { SERVERS } from './real-cell.js';

export async function sweepTime(lab: Lab, peer?: string, baseline?: Baseline): Promise<Figure[]> {
  const collectors = onlyCollectors({ listvol: {}, partinfo: {}, status: {}, rxdebug: {} });
  const config = { cells: [{ servers: SERVERS.map(lab.host) }], collectors, state_dir: join(lab.dir, 'state') };
  await writeFiles(lab.dir, { 'sweep.yml': stringify(config) });
  // Bundled as the program is: a compiler in its process would make every spawn slower.
  const outfile = join(lab.dir, 'sweep-timer.mjs');
  await build({ ...BUNDLE, entryPoints: [projectPath('bench/sweep-timer.ts')], outfile });
  const timer = [process.execPath, outfile, projectPath('dist/cli/main.js')];
  const others = JSON.stringify({ peer, otherOnce: baseline && (await onceOf(baseline, config, lab.dir)) });
  const seconds = JSON.parse(await lab.run(...timer, join(lab.dir, 'sweep.yml'), others));

  const figure = (what: string, own: number, most?: number): Figure => ({
    what,
    baseline: `three bare listings in parallel: ${ms(seconds.floor)}`,
    result: `${ms(own)}, ${times(own / seconds.floor)}`,
    ...(most ? { target: `at most ${most}×`, holds: own / seconds.floor <= most } : {}),
  });
  return [
    figure('One running sweep of partinfo, listvol, status and rxdebug; real cell, 4,000 volumes', seconds.sweep, 1.3),
    figure('`once` with those collectors, start-up included', seconds.once, 1.7),
    ...(baseline ? [figure(`The same of ${baseline.name}`, seconds.otherOnce)] : []),
    {
      what: "`check -H` of one server's space",
      baseline: `\`node -e 0\` and that \`vos partinfo\`: ${ms(seconds.spaceFloor)}`,
      result: `${ms(seconds.space)}, ${times(seconds.space / seconds.spaceFloor)}`,
      target: 'at most 3×',
      holds: seconds.space / seconds.spaceFloor <= 3,
    },
    ...(peer ? [figure('The peer', seconds.peer)] : []),
  ];
}

/** The arguments of the other copy's `once`. It would refuse the name of a collector that it does not have. */
async function onceOf({ root }: Baseline, config: { collectors: Record<string, object> }, dir: string) {
  const { COLLECTORS } = await import(join(root, 'src/collectors/index.ts'));
  const collectors = Object.fromEntries(COLLECTORS.map(({ name }) => [name, config.collectors[name]]));
  await writeFiles(dir, { 'other.yml': stringify({ ...config, collectors }) });
  return [join(root, 'dist/cli/main.js'), 'once', '--config.file', join(dir, 'other.yml')];
}
