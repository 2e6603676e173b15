import { spaceLimits } from '../alerts/diagnosis/space-limits.js';
import { COLLECTORS } from '../collectors/index.js';
import type { CollectorName } from '../collectors/settings.js';
import type { Plan } from '../plans/plan.js';
import { makePlan, type PlanRequest } from '../plans/request.js';
import type { StopPlan } from '../plans/stop.js';
import { atOnce } from '../sliced.js';
import { InputError, PassingError } from '../text/input-error.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce, without } from './one-reading.js';
import { loadConfig } from './setup.js';

const NEEDED: CollectorName[] = [
  ...(['discovery', 'vldb', 'udebug', 'partinfo', 'listvol', 'status'] as const),
  // These tell whether a server serves. xstat stands in for a probe that has no route.
  ...(['rxdebug', 'probe', 'xstat', 'availability'] as const),
];

export async function planFromCell(flags: Flags, request: PlanRequest): Promise<Plan | StopPlan> {
  const config = loadConfig(flags);
  if (config.cells.length > 1) {
    const names = config.cells.map(({ name }) => name).join(', ');
    throw new InputError(`a plan is for one cell: give --cell with one of ${names}`);
  }
  const needed = without(config, ...COLLECTORS.map(({ name }) => name).filter((name) => !NEEDED.includes(name)));
  const [report] = (await readOnce(needed, { ...flags, shard: { number: 1, of: 1 } }, createLog(flags))).reports();
  if (!report) throw new PassingError('the cell could not be read; run afs-exporter doctor');
  const { cell, settings } = report;
  return atOnce(makePlan({ cell, settings, limits: spaceLimits(config.alerting.alerts) }, request));
}
