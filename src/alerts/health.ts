import { watchedServers } from '../cell/cell.js';
import type { CellReport } from '../metrics/report.js';
import { COLLECTOR_FAILING } from './catalogue/servers.js';
import type { FiringAlert } from './firing.js';

/**
 * The verdict of the status page, the API and `check`, worst first. `pending` is as in Prometheus: an alert's condition
 * holds, and has not yet lasted for its `for`. `check` waits for no `for`, so there it is `critical` or `warning`.
 */
export const STATES = ['critical', 'warning', 'pending', 'unknown', 'maintenance', 'ok'] as const;

export type State = (typeof STATES)[number];

export function worstState(states: Iterable<State>): State {
  const present = new Set(states);
  return STATES.find((state) => present.has(state)) ?? 'ok';
}

/** Advice of severity `info` leaves the cell in order, and a failing collector says only that something is not known. */
export function stateOfAlert({ name, severity, mutedBy, isPending }: FiringAlert): State {
  if (severity === 'info' || mutedBy === 'worse') return 'ok';
  if (mutedBy) return isPending ? 'ok' : 'maintenance';
  if (name === COLLECTOR_FAILING.name) return 'unknown';
  return isPending ? 'pending' : severity;
}

/** A shard may be given no server, but a cell has one. */
export function seesNoServer({ cell, shard }: CellReport): boolean {
  return shard.of === 1 && watchedServers(cell).length === 0;
}
