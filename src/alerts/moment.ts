import { now, toWall } from '../clock.js';
import { EXPORTER_METRICS, type ExporterStatus } from '../metrics/exporter.js';
import type { CellReport } from '../metrics/report.js';
import { samplesOf, toSamples } from '../metrics/samples.js';
import type { Moment } from './evaluator.js';
import { isDataLost } from './unread.js';
import { muting, type Surroundings } from './firing.js';

/** The present, as the rules see it: the very samples that a scrape would give. */
export function momentOf(reports: readonly CellReport[], status?: () => ExporterStatus, around?: Surroundings): Moment {
  const mutingOf = around && muting(around);
  const time = now();
  return {
    time,
    wall: toWall(time),
    isDataLost: (spec, labels) => isDataLost(spec, labels, reports),
    isMuted: ({ name }, labels) => mutingOf?.({ name, labels }).mutedBy !== undefined,
    isCellGone: (name) => reports.length > 0 && !reports.some(({ cell }) => cell.name === name),
    samples(name) {
      const own = EXPORTER_METRICS.find((metric) => metric.name === name);
      if (!own) return samplesOf(name, reports);
      return status ? toSamples(own.labels, {}, own.rows(status())) : [];
    },
  };
}
