import type { Severity } from '../../alerts/alert.js';
import { EXPORTER_DOWN } from '../../alerts/catalogue/exporter-down.js';
import { ALERTS } from '../../alerts/catalogue/index.js';
import { type AlertSpec, defaultSettings, type Runbook } from '../../alerts/spec.js';
import type { Source } from '../source.js';

/** An alert's entry, with this site's thresholds. Commands have `{label}` where a label's value belongs. */
export interface RunbookEntry extends Runbook, Partial<Pick<AlertSpec, 'unit' | 'comparison'>> {
  alert: string;
  enabled: boolean;
  levels: { severity: Severity; threshold?: number; forSeconds: number }[];
}

export function runbook({ config: { alerting } }: Source): { alerts: RunbookEntry[] } {
  const entries = ALERTS.map((spec): RunbookEntry => {
    const { enabled, levels } = alerting.alerts[spec.name] ?? defaultSettings(spec);
    return {
      alert: spec.name,
      enabled,
      unit: spec.unit,
      comparison: spec.comparison,
      levels: levels.map((level, at) => ({
        severity: level.severity,
        threshold: spec.levels[at]?.threshold === undefined ? undefined : level.threshold,
        forSeconds: level.for,
      })),
      ...spec.runbook,
    };
  });
  const { enabled, for: forSeconds } = alerting.exporterDown;
  const levels: RunbookEntry['levels'] = [{ severity: 'critical', forSeconds }];
  return { alerts: [...entries, { alert: EXPORTER_DOWN.name, enabled, levels, ...EXPORTER_DOWN.runbook }] };
}
