import { stringify } from 'yaml';
import { RULE_FILE_ALERTS } from './catalogue/rule-file-only.js';
import { rulesFor } from './catalogue/index.js';
import { expressionOf } from './expression.js';
import { promDuration } from './measures.js';
import { RECORDING_RULES } from './recording-rules.js';
import type { AlertsSettings } from './settings.js';
import type { Rule, RuleGroup, Unit } from './spec.js';
import { asTemplate, RUNBOOK_FILE, runbookUrl } from './wording.js';

const HEADING = '# Made by `afs-exporter rules`. Set thresholds in the configuration, and make it again.\n';
const NO_LINKS = '# Each runbook_url names a page of the package. Set alerting.external_url to make them links.\n';
/** Often enough that 30 seconds of blocked connections page within a minute. */
const INTERVAL = '10s';

/** The Prometheus rule file. */
export function ruleFile({ alerts, ruleFileAlerts, labels, runbook_url }: AlertsSettings): string {
  const written = (
    text: { name: string; summary: string; description: string; words?: Rule['words'] },
    severity: string,
    expr: string,
    wait: number,
    unit: Unit,
  ): object => ({
    alert: text.name,
    expr,
    for: promDuration(wait),
    labels: { severity, ...labels },
    annotations: {
      summary: asTemplate(text.summary, unit, text.words),
      description: asTemplate(text.description, unit, text.words),
      runbook_url: runbookUrl(runbook_url ?? RUNBOOK_FILE, text.name),
    },
  });
  const grouped = new Map<string, Set<object>>();
  const add = (name: RuleGroup, rule: object): void => {
    grouped.set(name, (grouped.get(name) ?? new Set()).add(rule));
  };
  const recorded = new Set<string>();
  for (const rule of rulesFor(alerts)) {
    const { spec, summary, words, severity, measure } = rule;
    if (measure.recording && !recorded.has(measure.recording.record)) add(spec.group, measure.recording);
    if (measure.recording) recorded.add(measure.recording.record);
    // A rule that adds up the time of its fault does its waiting in the expression, so it needs no `for`.
    const wait = rule.windows ? 0 : rule.for;
    add(spec.group, written({ ...spec, summary, words }, severity, expressionOf(rule), wait, spec.unit));
  }
  for (const alert of RULE_FILE_ALERTS) {
    const { enabled = false, for: wait = 0 } = ruleFileAlerts[alert.name] ?? {};
    if (enabled) add('afs-monitoring', written(alert, alert.severity, alert.expr, wait, 'seconds'));
  }
  const groups = [
    ...[...grouped].map(([name, rules]) => ({ name, interval: INTERVAL, rules: [...rules] })),
    { name: 'afs-recordings', rules: RECORDING_RULES },
  ];
  const heading = runbook_url === undefined ? HEADING + NO_LINKS : HEADING;
  return heading + stringify({ groups }, { lineWidth: 0, aliasDuplicateObjects: false });
}
