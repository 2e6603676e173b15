import { spaceLimits } from '../../alerts/diagnosis/space-limits.js';
import { fileServers } from '../../cell/cell.js';
import { type Drain, drainsOf } from '../../plans/drain.js';
import type { Plan } from '../../plans/plan.js';
import { ACTIONS, makePlan, type PlanRequest, readAreas, readPoints } from '../../plans/request.js';
import type { StopPlan } from '../../plans/stop.js';
import type { Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { byName, chosenCells, NotFound } from './selection.js';

const KEYS = ['cell', 'action', 'place', 'accesses', 'max_bytes', 'within'];
const UNITS = 'KMGTP';

export interface PlanFacts {
  cell: string;
  /** All that this exporter watches. */
  cells: string[];
  /** What can be named in `place`. */
  places: string[];
  draining: Drain[];
  request: PlanRequest;
  /** The flags with which the command makes the same plan. */
  flags: string[];
  /** Without `action`, a cell that cannot be planned for yet gives the reason here, and no plan. */
  problem?: string;
  plan?: Plan | StopPlan;
}

export function* planFacts(source: Source, query: URLSearchParams): Sliced<PlanFacts> {
  const request = requestOf(query);
  const isAsked = query.has('action');
  const [report, other] = chosenCells(source, query);
  const cells = source.reports().map(({ cell }) => cell.name);
  if (!report) throw new NotFound('No cell is watched yet.');
  if (other && isAsked)
    throw new InputError(`a plan is for one cell: name one of ${cells.join(', ')} with --cell or cell=`);
  const { cell, settings } = report;
  const places = fileServers(cell).flatMap(({ name, space }) => [
    name,
    ...[...space.keys()].map((one) => `${name}:${one}`),
  ]);
  const { url, configFile } = source.origin ?? {};
  const address = source.config.alerting.external_url ?? url;
  const from = address === undefined ? configFile && ['--config.file', configFile] : ['--url', address];
  const flags = [...(from || []), ...(cells.length > 1 || address === undefined ? ['--cell', cell.name] : [])];
  const facts = {
    cell: cell.name,
    cells,
    places: places.sort(byName),
    draining: drainsOf(cell, settings.draining),
    request,
    flags,
  };
  try {
    if (!source.isReady) throw new InputError('the first readings are still under way; try again soon');
    return {
      ...facts,
      plan: yield* makePlan({ cell, settings, limits: spaceLimits(source.config.alerting.alerts) }, request),
    };
  } catch (error) {
    if (isAsked || !(error instanceof InputError)) throw error;
    return { ...facts, problem: error.message };
  }
}

function requestOf(query: URLSearchParams): PlanRequest {
  // A misspelt key would otherwise give a plan for the whole cell.
  const odd = [...query.keys()].find((key) => !KEYS.includes(key));
  if (odd !== undefined) throw new InputError(`There is no ${quote(odd)} here. A plan takes: ${KEYS.join(', ')}.`);
  const asked = query.get('action') || 'balance';
  const action = ACTIONS.find((one) => one === asked);
  if (!action) throw new InputError(`action: expected one of ${ACTIONS.join(', ')}, got ${quote(asked)}.`);
  const [maxBytes, within] = [query.get('max_bytes')?.trim(), query.get('within')?.trim()];
  return {
    action,
    areas: readAreas(action, query.getAll('place')),
    accesses: !['', '0', 'false'].includes(query.get('accesses') ?? ''),
    maxBytes: maxBytes ? readBytes(maxBytes) : undefined,
    within: within ? readPoints(within) : undefined,
  };
}

function readBytes(text: string): number {
  const [, count, unit] = /^(\d{1,20}(?:\.\d+)?) ?(?:([KMGTP])(?:I?B)?)?$/.exec(text.toUpperCase()) ?? [];
  if (count === undefined)
    throw new InputError(`max_bytes: expected bytes, or a size such as 500G, got ${quote(text)}.`);
  return Number(count) * 1024 ** (unit ? UNITS.indexOf(unit) + 1 : 0);
}
