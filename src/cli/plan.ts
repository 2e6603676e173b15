import type { Plan } from '../plans/plan.js';
import { type PlanRequest, readAreas, readPoints } from '../plans/request.js';
import { scriptOf } from '../plans/script/script.js';
import { stopText } from '../plans/script/stop-text.js';
import type { StopPlan } from '../plans/stop.js';
import { counted, printable, printableJson } from '../text/format.js';
import type { Flags } from './flags.js';

const MOST_WARNED = 10;

export interface PlanFlags {
  url?: string;
  json?: boolean;
  accesses?: boolean;
  maxBytes?: number;
  within?: string;
}

export async function plan(
  flags: Flags,
  action: PlanRequest['action'],
  places: string[],
  own: PlanFlags,
): Promise<number> {
  const { url, json, accesses, maxBytes } = own;
  const within = own.within === undefined ? undefined : readPoints(own.within);
  const request = { action, areas: readAreas(action, places), accesses, maxBytes, within };
  const made: Plan | StopPlan =
    url === undefined
      ? await (await import('./plan-from-cell.js')).planFromCell(flags, request)
      : await (await import('./plan-from-url.js')).planFromUrl(url, flags.cell, request);

  if (json) process.stdout.write(`${printableJson(JSON.stringify(made, null, 2))}\n`);
  else process.stdout.write(made.action === 'stop' ? stopText(made) : scriptOf(made));
  if (made.action === 'stop') return made.isSafe ? 0 : 1;
  if (!json) warnOf(made);
  return made.unplaced.length > 0 ? 1 : 0;
}

/** The script goes to a file, so what needs a decision is said on standard error too. */
function warnOf({ notes, unplaced }: Plan): void {
  const more = unplaced.length - MOST_WARNED;
  const lines = [
    ...notes,
    ...unplaced
      .slice(0, MOST_WARNED)
      .map(({ volume, server, partition, why }) => `cannot place ${volume} of ${server} ${partition}: ${why}`),
    ...(more > 0 ? [`the top of the script lists ${counted(more, 'more volume')} that cannot be placed`] : []),
  ];
  for (const line of lines) process.stderr.write(`afs-exporter: ${printable(line)}\n`);
}
