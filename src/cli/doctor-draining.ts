import { areaText } from '../cell/draining.js';
import type { CellReport } from '../metrics/report.js';
import { drainsOf, drainText } from '../plans/drain.js';
import { nearest } from '../text/nearest.js';
import type { Verdict } from './doctor-verdict.js';

/** A misspelt place is a fault, since volumes are still sent to the one that was meant. */
export function* onDraining({ cell, settings }: CellReport): Generator<Verdict> {
  for (const drain of drainsOf(cell, settings.draining)) {
    const { state, server } = drain;
    const text = `draining: ${areaText(drain)} ${drainText(drain)}`;
    if (state === 'no_server' || state === 'no_partition') {
      const meant = state === 'no_server' ? nearest(server, [...cell.aliases.keys()]) : undefined;
      yield { level: 'FAIL', text, advice: [meant && `Did you mean ${meant}?`] };
    } else yield { level: state === 'draining' || state === 'empty' ? 'ok' : 'note', text };
  }
}
