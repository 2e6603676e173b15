import type { Service } from '../afs/ports.js';
import type { Cell, Server } from '../cell/cell.js';
import type { Findings } from '../checks/check-runner.js';
import { now } from '../clock.js';
import type { Finding } from './tree.js';

/** What the places of a cell are judged from. */
export interface Setting {
  cell: Cell;
  findings: Findings;
  /** The probe's, in seconds. Every wait is counted in these, so a site that probes more often hears sooner. */
  interval: number;
  /** There is no earlier reading and will be no later one, as in `check`. */
  isOneReading: boolean;
  /** The list of servers is whole. */
  knowsServers: boolean;
}

/** In intervals. A shorter silence may be one of several, which add up to AFSServerNotServing. */
const DOWN_AFTER = 7.5;

export function judgeUnanswered(
  { downSince }: Server,
  service: Service,
  { interval, isOneReading }: Setting,
): Pick<Finding, 'state' | 'cause' | 'isCertain'> {
  const isLong = isOneReading || now() - (downSince.get(service) ?? -Infinity) > DOWN_AFTER * interval;
  return { state: 'failing', cause: isLong ? 'down' : 'probe_fails', isCertain: true };
}
