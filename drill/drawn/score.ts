// Plays drawn scenes side by side, or reads kept ones, and prints the score.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import pLimit from 'p-limit';
import { runExporter } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { runConfined } from '../perform.js';
import type { Order, Played } from './play.js';
import type { SceneRecord } from './record.js';
import { timelineOf } from './timeline.js';
import { judgeScene, type MissKind } from './verdict.js';

/** Building a cell is mostly waiting. */
const BUILT_AT_ONCE = 10;

export async function takesCanaries(root: string): Promise<boolean> {
  const config = { cells: [{ name: 'lab.test', canary_volumes: ['canary\\.'] }] };
  return !(await runExporter(['--config.check'], { root, config })).failed;
}

const nameOf = ({ seed, fault }: Pick<Order, 'seed' | 'fault'>) => `seed-${seed}${fault ? `-${fault}` : ''}`;

export async function playAll(orders: Order[], cells: number, keep?: string): Promise<SceneRecord[]> {
  const [running, building] = [pLimit(cells), pLimit(BUILT_AT_ONCE)];
  async function play(order: Order): Promise<SceneRecord> {
    const { result } = await building(async () => {
      const started = runConfined<Played>('drill/drawn/play.ts', [JSON.stringify(order)], (why) => failed(order, why));
      await started.ready;
      return started;
    });
    const { record, log, metrics } = await result;
    const [name, timeline] = [nameOf(order), timelineOf(record, judgeScene(record))];
    console.error(`${order.rehearse ? timeline : timeline.split('\n\n')[0]}\n`);
    if (keep) {
      await writeFiles(keep, {
        [`${name}.txt`]: timeline,
        [`${name}.json`]: JSON.stringify(record),
        [`${name}.log`]: log,
        [`${name}.metrics`]: metrics.join('\n'),
      });
    }
    return record;
  }
  return Promise.all(orders.map((order) => running(() => play(order))));
}

function failed({ seed, fault = 'a scene' }: Order, why: string): Played {
  const nothing = { canaries: false, ended: 0, databases: '', addresses: {}, volumes: {}, pagers: {} };
  const record = { ...nothing, seed, title: fault, causes: [], users: [], marks: [], failures: [why] };
  return { record, log: '', metrics: [] };
}

/** Reads the records that were kept, and writes their timelines afresh. */
export async function rejudge(dir: string): Promise<SceneRecord[]> {
  const records: SceneRecord[] = [];
  for (const file of readdirSync(dir).filter((name) => /^seed-.*\.json$/.test(name))) {
    const record = JSON.parse(readFileSync(join(dir, file), 'utf8'));
    await writeFiles(dir, { [file.replace(/json$/, 'txt')]: timelineOf(record, judgeScene(record)) });
    records.push(record);
  }
  return records.sort((a, b) => a.seed - b.seed);
}

/** Prints a row for each scene and the totals, and says whether every scene was right. */
export function printScore(records: SceneRecord[]): boolean {
  const PAGERS = ['agent', 'rules'];
  const scenes = records.map((record) => ({ ...record, ...judgeScene(record) }));
  console.log('| Seed | Scene | Owed | The agent | The rules |\n| --- | --- | --- | --- | --- |');
  for (const { seed, title, canaries, duties, unstaged, pagers } of scenes) {
    const owed = duties.map(({ severity }) => (severity === 'critical' ? 'page' : 'warning')).join(', ') || 'nothing';
    const verdicts = PAGERS.map((pager) =>
      unstaged.length > 0 ? 'not staged' : [...new Set(pagers[pager].map(({ kind }) => kind))].join(', ') || 'right',
    );
    console.log(`| ${[seed, title + (canaries ? '; canaries' : ''), owed, ...verdicts].join(' | ')} |`);
  }

  const staged = scenes.filter(({ unstaged }) => unstaged.length === 0);
  const rightFor = (pagers: string[]) => staged.filter((one) => pagers.every((pager) => !one.pagers[pager].length));
  console.log(`\n${scenes.length} scenes, of which ${scenes.length - staged.length} could not be staged.`);
  for (const pager of PAGERS) {
    const count = (kind: MissKind) => staged.flatMap((one) => one.pagers[pager]).filter((miss) => miss.kind === kind);
    const kinds: MissKind[] = ['false page', 'false all-clear', 'untold', 'second page', 'blame'];
    const counts = kinds.map((kind) => `${kind}: ${count(kind).length}`).join(', ');
    console.log(`The ${pager}: ${rightFor([pager]).length} right; ${counts}.`);
  }
  console.log(`Both: ${rightFor(PAGERS).length} right.`);
  return rightFor(PAGERS).length === scenes.length;
}
