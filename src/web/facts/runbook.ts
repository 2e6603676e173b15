import type { Severity } from '../../alerts/alert.js';
import { RULE_FILE_ALERTS } from '../../alerts/catalogue/rule-file-only.js';
import { ALERTS } from '../../alerts/catalogue/index.js';
import { type AlertSpec, defaultSettings, hasThreshold, type Runbook, tellsOfEvent } from '../../alerts/spec.js';
import type { Source } from '../source.js';

/** An alert's entry, with this site's thresholds. Commands have `{label}` where a label's value belongs. */
export interface RunbookEntry extends Runbook, Partial<Pick<AlertSpec, 'unit' | 'comparison'>> {
  alert: string;
  enabled: boolean;
  /** The threshold is how long the alert lasts after an event. */
  isEvent?: true;
  levels: { severity: Severity; threshold?: number; forSeconds: number }[];
}

export function runbook({ config: { alerting } }: Source): { alerts: RunbookEntry[] } {
  const entries = ALERTS.map((spec): RunbookEntry => {
    const { enabled, levels } = alerting.alerts[spec.name] ?? defaultSettings(spec);
    return {
      alert: spec.name,
      enabled,
      isEvent: tellsOfEvent(spec) || undefined,
      unit: spec.unit,
      comparison: spec.comparison,
      levels: levels.map((level) => ({
        severity: level.severity,
        threshold: hasThreshold(spec) ? level.threshold : undefined,
        forSeconds: level.for,
      })),
      ...spec.runbook,
    };
  });
  const ofRuleFile = RULE_FILE_ALERTS.map(({ name, severity, runbook: entry }): RunbookEntry => {
    const { enabled = false, for: forSeconds = 0 } = alerting.ruleFileAlerts[name] ?? {};
    return { alert: name, enabled, levels: [{ severity, forSeconds }], ...entry };
  });
  return { alerts: [...entries, ...ofRuleFile] };
}
