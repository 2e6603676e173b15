import { generateCell, type Volume } from '../lab/simulator/simulator.js';
import { reportOf, serveReports } from '../test/web/known-cell.js';
import { count, type Figure, median, ms } from './measure.js';

const ROUNDS = 5;
const PAGES = {
  'The status page': '',
  "One volume's page": 'volume?name=user.oak296000',
  'A search that matches every volume': 'volumes',
};

function ruin(volume: Volume) {
  Object.assign(volume, { state: 'offline', accesses: 200_000, used: volume.quota });
}

function troubledCell() {
  const model = generateCell({ servers: 100, volumes: 1_000_000 });
  for (const [number, { partitions, rx }] of model.servers.entries()) {
    for (const { volumes } of partitions) for (const volume of volumes.slice(0, 100)) ruin(volume);
    if (number >= 10) continue;
    partitions[0].free = partitions[0].size / 100;
    rx.fileserver!.waiting = Array(20).fill('192.0.2.1');
  }
  return reportOf(model);
}

async function measure(request: () => Promise<string>) {
  const start = performance.now();
  let [turnedAt, longest] = [start, 0];
  const turn = () => {
    const at = performance.now();
    [turnedAt, longest] = [at, Math.max(longest, at - turnedAt)];
  };
  const timer = setInterval(turn, 1);
  await request();
  clearInterval(timer);
  turn();
  return { seconds: (turnedAt - start) / 1000, stall: longest / 1000 };
}

/** The routes run in this process, on a cell that is held in memory and not polled. */
export async function pageTimes(): Promise<Figure[]> {
  const site = await serveReports([troubledCell()]);
  site.evaluate();
  await site.page('runbook');
  // The garbage of making the cell is no cost of a page.
  gc!();
  const figures: Figure[] = [];
  for (const [what, path] of Object.entries(PAGES)) {
    const rounds = [];
    for (let round = 0; round < ROUNDS; round++) rounds.push(await measure(() => site.page(path)));
    const stall = Math.max(...rounds.map((round) => round.stall));
    figures.push({
      what: `${what}; 1,000,000 volumes, ${count(site.source.firing().length)} problems`,
      result: `${ms(median(rounds.map(({ seconds }) => seconds)))}, longest stall ${ms(stall)}`,
    });
  }
  site.stop();
  return figures;
}
