import { stringify } from 'yaml';
import { RULE_FILE_ALERTS } from './catalogue/rule-file-only.js';
import { rulesFor } from './catalogue/index.js';
import { type At, firing, LAST, NOW, over, promDuration } from './measures.js';
import { RECORDING_RULES } from './recording-rules.js';
import type { AlertsSettings } from './settings.js';
import { type Match, WATCHED_SERVERS, type Rule, type Unit } from './spec.js';
import { asTemplate, RUNBOOK_FILE, runbookUrl } from './wording.js';

const HEADING = '# Made by `afs-exporter rules`. Set thresholds in the configuration, and make it again.\n';
const NO_LINKS = '# Each runbook_url names a page of the package. Set alerting.external_url to make them links.\n';
/** Often enough that 30 seconds of blocked connections page within a minute. */
const INTERVAL = '10s';
/** Every program that Prometheus scrapes has the first of these. */
const STARTED = '(process_start_time_seconds and on (job, instance) afs_exporter_build_info)';

/**
 * Mimir takes 20 rules a group, and these stay within that at every severity. An alert shares a group with any whose
 * firing keeps it from beginning, since only there is the order fixed. Those not named are in `afs-alerts`.
 */
const GROUPS: Record<string, RegExp> = {
  'afs-space': /^AFS(Partition(Full|FillingUp|Overcommitted)|Volume(Hot|QuotaFull))$/,
  'afs-volumes': /^AFS(Volume|Transaction|Release|VLDB|Backup|Replica|Policy)/,
  'afs-monitoring': /^AFS(PacketLoss|DNS|Callback|ClockSkew|Collector|Notifications|ExporterDown|DataStale)/,
};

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
  const add = (alert: string, rule: object): void => {
    const name = Object.keys(GROUPS).find((group) => GROUPS[group]?.test(alert)) ?? 'afs-alerts';
    grouped.set(name, (grouped.get(name) ?? new Set()).add(rule));
  };
  const recorded = new Set<string>();
  for (const rule of rulesFor(alerts)) {
    const { spec, summary, words, severity, measure } = rule;
    if (measure.recording && !recorded.has(measure.recording.record)) add(spec.name, measure.recording);
    if (measure.recording) recorded.add(measure.recording.record);
    add(spec.name, written({ ...spec, summary, words }, severity, expression(rule), rule.for, spec.unit));
  }
  for (const alert of RULE_FILE_ALERTS) {
    const { enabled = false, for: wait = 0 } = ruleFileAlerts[alert.name] ?? {};
    if (enabled) add(alert.name, written(alert, alert.severity, alert.expr, wait, 'seconds'));
  }
  const groups = [
    ...[...grouped].map(([name, rules]) => ({ name, interval: INTERVAL, rules: [...rules] })),
    { name: 'afs-recordings', rules: RECORDING_RULES },
  ];
  const heading = runbook_url === undefined ? HEADING + NO_LINKS : HEADING;
  return heading + stringify({ groups }, { lineWidth: 0, aliasDuplicateObjects: false });
}

/** The cases, which evaluator.ts follows too: it begins, has not yet cleared, lacks data, is held, or outlasts a restart. */
function expression(rule: Rule): string {
  const { spec, severity, measure, threshold, clearsAt, clearAfter, known, unless, holdsWhile } = rule;
  const { name, labels, comparison, holdsAfterRestart: hold } = spec;
  const extreme = comparison === '<' ? 'min' : 'max';
  const worst = (at: At): string => `${extreme} by (${labels.join(', ')}) (${measure.promql(at)})`;
  const join = (operator: string, { on, measure: other }: Match): string =>
    `${operator} on (${on.join(', ')}) ${other.promql(NOW)}`;
  const isFiring = join('and', { on: labels, measure: firing(name, severity) });
  const holds = (at: At): string[] => [`${worst(at)} ${comparison} ${clearsAt}`, isFiring];
  const watched = WATCHED_SERVERS.measure.promql(NOW);
  const retired = `ALERTS{alertname="${name}", server!=""} and on (cell) ${watched} unless on (cell, server) ${watched}`;
  const cases = [
    [`${worst(NOW)} ${comparison} ${threshold}`, ...unless.map((cause) => join('unless', cause))],
    ...(clearsAt === threshold && unless.length === 0 ? [] : [holds(NOW)]),
    // A range shorter than the scrape interval is often empty, so it never stands in for the current value.
    ...(clearAfter > 0 ? [holds(over(extreme, clearAfter))] : []),
    [
      worst(LAST),
      isFiring,
      join('unless', known),
      ...(spec.endsWhen ? [join('unless', spec.endsWhen)] : []),
      ...(labels.includes('server') ? [`unless on (cell, server) (${retired})`] : []),
    ],
    ...(holdsWhile ? [[worst(LAST), isFiring, join('and', holdsWhile)]] : []),
  ];
  if (hold && !hold.agentOnly) {
    const isYoung = `and on () (time() - ${STARTED} <= ${hold.seconds(threshold)})`;
    cases.push([worst(LAST), isFiring, ...(hold.onlyWhile ? [join('and', hold.onlyWhile)] : []), isYoung]);
  }
  return cases.map((lines) => `(\n  ${lines.join('\n  ')}\n)`).join(' or ');
}
