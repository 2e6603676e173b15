import type { Threshold } from '@grafana/grafana-foundation-sdk/dashboard';
import type { Severity } from '../../src/alerts/alert.js';
import { ALERTS } from '../../src/alerts/catalogue/index.js';
import { type AlertSpec, defaultSettings } from '../../src/alerts/spec.js';

export const COLOURS: Record<Severity | 'healthy' | 'neutral', string> = {
  critical: 'red',
  warning: 'orange',
  info: 'blue',
  healthy: 'green',
  neutral: 'text',
};

/** For a value that no alert judges. */
export const NEUTRAL: Threshold[] = [{ value: null, color: COLOURS.neutral }];

/** For the value that the alert measures, at its default levels. */
export function levelsOf(alert: string): Threshold[] {
  const spec = find(alert);
  // Levels with the same threshold differ in what they measure, and the worse one gives the colour.
  const levels = defaultSettings(spec).levels.filter((level, at, all) => level.threshold !== all[at - 1]?.threshold);
  const worstFirst = levels.map((level) => ({
    at: spec.forIsAge ? level.for : level.threshold,
    color: COLOURS[level.severity],
  }));
  if (spec.comparison === '<') {
    const colours = [...worstFirst.map(({ color }) => color), COLOURS.healthy];
    return colours.map((color, step) => ({ value: worstFirst[step - 1]?.at ?? null, color }));
  }
  // A step of Grafana's begins at its value, so a count above 10 is one of 11 or more.
  const past = spec.comparison === '>' && spec.unit === 'count' ? 1 : 0;
  const steps = worstFirst.toReversed().map(({ at, color }) => ({ value: at + past, color }));
  return [{ value: null, color: COLOURS.healthy }, ...steps];
}

/** For a count of the things that the alert is about: one is enough for its colour. */
export function anyOf(alert: string): Threshold[] {
  return anyIs(find(alert).levels[0]?.severity ?? 'info');
}

export function anyIs(severity: Severity): Threshold[] {
  return [
    { value: null, color: COLOURS.healthy },
    { value: 1, color: COLOURS[severity] },
  ];
}

function find(alert: string): AlertSpec {
  const spec = ALERTS.find(({ name }) => name === alert);
  if (!spec) throw new Error(`A dashboard names ${alert}, which is not in the catalogue of alerts`);
  return spec;
}
