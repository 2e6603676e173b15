// What can be asked of the planner. The commands and the routes both ask this way.
import { type Area, AREA_FORM, readArea } from '../cell/draining.js';
import type { Sliced } from '../sliced.js';
import { InputError, quote } from '../text/input-error.js';
import { planBalance } from './balance/index.js';
import { planEvacuation } from './evacuate.js';
import type { Ground, Plan } from './plan.js';
import { planStop, type StopPlan } from './stop.js';

export const ACTIONS = ['balance', 'evacuate', 'stop'] as const;

export interface PlanRequest {
  action: (typeof ACTIONS)[number];
  areas: Area[];
  /** These three are for `balance`. */
  accesses?: boolean;
  maxBytes?: number;
  within?: number;
}

export function* makePlan(ground: Ground, request: PlanRequest): Sliced<Plan | StopPlan> {
  const { action, areas } = request;
  if (action === 'balance') return yield* planBalance(ground, request);
  if (action === 'evacuate') return yield* planEvacuation(ground, areas);
  return yield* planStop(
    ground,
    areas.map(({ server }) => server),
  );
}

/** One word may hold several, with commas or spaces between. */
export function readAreas(action: PlanRequest['action'], words: string[]): Area[] {
  const texts = words.flatMap((word) => word.split(/[\s,]+/)).filter((text) => text !== '');
  if (action === 'stop' && texts.length === 0) throw new InputError('name the server that is to be stopped');
  return texts.map((text) => {
    const area = readArea(text);
    if (!area) throw new InputError(`expected ${AREA_FORM}, got ${quote(text)}`);
    if (action === 'stop' && area.partition !== undefined)
      throw new InputError(`a server is stopped whole; leave the partition out of ${quote(text)}`);
    return area;
  });
}

export function readPoints(text: string): number {
  const points = /^\d{1,3}(\.\d+)?%?$/.test(text) ? parseFloat(text) : NaN;
  if (points >= 1 && points <= 100) return points;
  throw new InputError(`within: expected percentage points from 1 to 100, such as 5, got ${quote(text)}`);
}
