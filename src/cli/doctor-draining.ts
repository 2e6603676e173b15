import { areaText } from '../cell/draining.js';
import type { CellReport } from '../metrics/report.js';
import { type Drain, drainsOf, drainText } from '../plans/drain.js';
import type { Verdict } from './doctor-verdict.js';

/** A misspelt place is a fault, since volumes are still sent to the one that was meant. */
const LEVELS: Record<Drain['state'], Verdict['level']> = {
  draining: 'ok',
  empty: 'ok',
  unknown: 'note',
  not_watched: 'note',
  no_server: 'FAIL',
  no_partition: 'FAIL',
};

export function* onDraining({ cell, settings }: CellReport): Generator<Verdict> {
  for (const drain of drainsOf(cell, settings.draining))
    yield { level: LEVELS[drain.state], text: `draining: ${areaText(drain)} ${drainText(drain)}` };
}
