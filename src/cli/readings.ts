import { watchedServers } from '../cell/cell.js';
import type { CellReport } from '../metrics/report.js';
import { formatLatency } from '../text/format.js';

/** A line for each collector that ran, with how long it took and any fault, for `check -v`. */
export function readingsIn(reports: readonly CellReport[]): string[] {
  return reports
    .flatMap(({ cell }) => [cell, ...watchedServers(cell)])
    .flatMap(({ name, runs }) =>
      [...runs].map(
        ([collector, { seconds, failure }]) =>
          `${collector} on ${name} in ${formatLatency(seconds)}${failure ? `, and failed: ${failure.message}` : ''}`,
      ),
    );
}
