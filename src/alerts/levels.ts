import { SEVERITIES, type Severity } from './alert.js';
import type { AlertSettings, AlertSpec } from './spec.js';

type Levels = AlertSettings['levels'];
export type Thresholds = Partial<Record<Severity, number>>;

/**
 * The levels with these thresholds set. A new level takes the `for` of the worst one. A level that was not given is
 * dropped if a given one of `displacing` leaves it no range of its own.
 */
export function withThresholds(
  spec: AlertSpec,
  levels: Levels,
  given: Thresholds,
  displacing: readonly Severity[],
): Levels {
  const merged = SEVERITIES.flatMap((severity) => {
    const old = levels.find((level) => level.severity === severity);
    const threshold = given[severity] ?? old?.threshold;
    return threshold === undefined ? [] : { severity, threshold, for: old?.for ?? levels[0]?.for ?? 0 };
  });
  return merged.filter((level, at) => {
    const isCrowdedBy = (other: Levels[number], otherAt: number): boolean => {
      const [worse, milder] = otherAt < at ? [other, level] : [level, other];
      return (
        given[other.severity] !== undefined && displacing.includes(other.severity) && !isMilder(spec, milder, worse)
      );
    };
    return given[level.severity] !== undefined || !merged.some(isCrowdedBy);
  });
}

/** The first level whose threshold is milder than that of the next, and that next one. */
export function outOfOrder(spec: AlertSpec, levels: Levels): [Levels[number], Levels[number]] | undefined {
  for (const [at, worse] of levels.entries()) {
    const milder = levels[at + 1];
    if (milder && isMilder(spec, worse, milder)) return [worse, milder];
  }
  return undefined;
}

function isMilder({ comparison }: AlertSpec, one: Levels[number], other: Levels[number]): boolean {
  return comparison === '<' ? one.threshold > other.threshold : one.threshold < other.threshold;
}
