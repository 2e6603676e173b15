import { execa } from 'execa';
import { generateCell } from '../lab/simulator/simulator.js';
import { projectPath } from '../lab/support/files.js';
import { reportOf, serveReports } from '../test/web/known-cell.js';
import { type Figure, inTurns, ms, times } from './measure.js';

/** A cell with the same ten full partitions, whatever its size. */
async function serve(servers: number, volumes: number) {
  const model = generateCell({ servers, volumes });
  for (const { partitions } of model.servers.slice(0, 10)) partitions[0].free = partitions[0].size / 100;
  const site = await serveReports([reportOf(model)]);
  site.evaluate();
  return site;
}

/** The routes run in this process, on cells that are held in memory and not polled. */
export async function checkUrlTime(): Promise<Figure[]> {
  const [small, large] = [await serve(10, 1000), await serve(100, 1_000_000)];
  gc!();
  const check = (url: string) => async () => {
    const command = [projectPath('dist/cli/main.js'), 'check', '--url', url, '--perfdata'];
    const { exitCode, stdout } = await execa(process.execPath, command, { reject: false });
    if (exitCode !== 2) throw new Error(stdout);
  };
  const seconds = await inTurns(15, { small: check(small.url), large: check(large.url) });
  for (const site of [small, large]) site.stop();
  const ratio = seconds.large / seconds.small;
  return [
    {
      what: '`check --url` at 1,000,000 volumes',
      baseline: `at 1,000: ${ms(seconds.small)}`,
      result: `${ms(seconds.large)}, ${times(ratio)}`,
      target: 'at most 2×',
      holds: ratio <= 2,
    },
  ];
}
