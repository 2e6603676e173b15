import pLimit from 'p-limit';
import type { Incident } from './incident.js';
import { INCIDENTS } from './incidents/index.js';
import { missesOf, perform } from './perform.js';

/** Causes these listed incidents, prints the scoreboard, and says whether all of them held. */
export async function drillListed(only: string[], cells: number): Promise<boolean> {
  const [running, building] = [pLimit(cells), pLimit(2)];
  const chosen = INCIDENTS.filter(({ name }) => only.includes(name));
  const ELECTION = 240;
  const lengthOf = ({ lasts, dbs }: Incident) => lasts + (dbs ? ELECTION : 0);
  const longestFirst = chosen.toSorted((a, b) => lengthOf(b) - lengthOf(a));
  const results = new Map(
    await Promise.all(
      longestFirst.map((incident) =>
        running(async () => {
          const performance = await building(async () => {
            const started = perform(incident.name, 1);
            await started.ready;
            return started;
          });
          const result = await performance.result;
          const misses = missesOf(result);
          console.error(
            `${incident.name}: ${misses.length === 0 ? 'holds' : ['MISSED', ...misses, result.log].join('\n    ')}`,
          );
          return [incident, result] as const;
        }),
      ),
    ),
  );

  // An alert that both got is named once.
  const ALERT = /\w+ AFS\w+ in /g;
  console.log('| Incident | Bad reads | The agent | The rules | Verdict |\n| --- | --- | --- | --- | --- |');
  for (const incident of chosen) {
    const result = results.get(incident);
    const [agent, rules] = ['agent', 'rules'].map((pager) => result.pagers[pager]?.came.join('; ') || 'no page');
    const isAlike = agent.match(ALERT)?.join() === rules.match(ALERT)?.join();
    console.log(
      `| ${incident.title} | ${result.user} | ${agent} | ${isAlike ? rules.replace(ALERT, '') : rules} | ${missesOf(result).length === 0 ? 'holds' : '**missed**'} |`,
    );
  }
  const missed = [...results.values()].filter((result) => missesOf(result).length > 0).length;
  console.log(`\n${results.size - missed} held, ${missed} missed`);
  return missed === 0;
}
