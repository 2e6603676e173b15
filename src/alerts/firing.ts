import { serverName } from '../cell/cell.js';
import type { Maintenance } from './settings.js';
import { isWithin } from '../config/window.js';
import type { CellReport } from '../metrics/report.js';
import type { Labels } from '../metrics/samples.js';
import { type Alert, severityRank } from './alert.js';
import { fromWall, toWall } from '../clock.js';
import { matches, type Silence } from './silence.js';
import type { Active, Evaluator } from './evaluator.js';
import { keyOf } from './measures.js';
import type { Rule } from './spec.js';
import { fillIn, formatValue, RUNBOOK_PATH, runbookUrl } from './wording.js';
import { PLACE } from './advance.js';

export interface FiringAlert extends Alert {
  /** Why it is muted, if it is. */
  mutedBy?: 'maintenance' | 'silence' | 'worse';
  silence?: Silence;
  /** Its `for` has not yet passed. */
  isPending?: boolean;
}

export interface Surroundings {
  reports: readonly CellReport[];
  maintenance: Maintenance[];
  /** Those that have expired lately too. */
  silences?: readonly Silence[];
  labels?: Labels;
  runbook_url?: string;
  wall: number;
}

/** The text is made only when it is read: most firing alerts are never shown one by one. */
class Firing implements FiringAlert {
  readonly key: string;
  readonly name: string;
  readonly severity: Alert['severity'];
  readonly labels: Labels;
  readonly startsAt: number;
  mutedBy?: FiringAlert['mutedBy'];
  silence?: Silence;
  unsilencedAt?: number;
  omitted?: number;

  constructor(
    private readonly rule: Rule,
    private readonly active: Active,
    readonly runbookUrl: string,
    siteLabels: Labels = {},
  ) {
    this.name = rule.spec.name;
    this.severity = rule.severity;
    this.labels = { alertname: this.name, severity: this.severity, ...active.labels, ...siteLabels };
    this.key = JSON.stringify([this.name, this.severity, ...rule.spec.labels.map((name) => active.labels[name] ?? '')]);
    this.startsAt = active.firingSince ?? active.since;
  }

  get isPending(): boolean {
    return this.active.firingSince === undefined;
  }

  get value(): number {
    return this.active.value;
  }

  get badness(): number {
    return this.rule.spec.comparison === '<' ? -this.value : this.value;
  }

  get muted(): boolean {
    return this.mutedBy !== undefined;
  }

  get summary(): string {
    const { unknownSince, endingValue, isEnding, peak = this.value } = this.active;
    const { summary, spec } = this.rule;
    if (endingValue !== undefined && summary.includes('{value}'))
      return `${this.#fill(summary, peak)} (ending: that was its peak, and now it is ${formatValue(endingValue, spec.unit)})`;
    if (isEnding)
      return `${this.#fill(summary)} (it may be ending: the fault is not seen just now, but it can come back)`;
    if (unknownSince === undefined) return this.#fill(summary);
    const since = new Date(toWall(unknownSince) * 1000).toISOString().slice(0, 16).replace('T', ' ');
    return `${this.#fill(this.rule.summary)} (no longer known: no data since ${since} UTC)`;
  }

  get description(): string {
    return this.#fill(this.rule.spec.description);
  }

  #fill(text: string, value = this.value): string {
    const words = Object.entries(this.rule.words).map(([name, { otherwise }]): [string, string] => [
      name,
      this.active.words?.[name] ?? otherwise,
    ]);
    return fillIn(text, {
      ...Object.fromEntries(words),
      ...this.labels,
      value: formatValue(value, this.rule.spec.unit),
    });
  }
}

const made = new WeakMap<Active, { alert: Firing; rule: Rule }>();

export function firingAlerts(evaluator: Evaluator, rules: readonly Rule[], around: Surroundings): FiringAlert[] {
  return alertsOf(
    (rule) => evaluator.firing(rule),
    rules,
    around,
    (rule) => evaluator.omitted(rule),
  );
}

/** Those of severity `info` are left out, since they change no verdict. */
export function pendingAlerts(evaluator: Evaluator, rules: readonly Rule[], around: Surroundings): FiringAlert[] {
  return alertsOf((rule) => (rule.severity === 'info' ? [] : evaluator.pending(rule)), rules, around);
}

function alertsOf(
  activeIn: (rule: Rule) => Active[],
  rules: readonly Rule[],
  around: Surroundings,
  omittedIn?: (rule: Rule) => ReadonlyMap<string, number>,
): FiringAlert[] {
  const alerts = rules.flatMap((rule) => {
    const { spec, severity } = rule;
    const worse = rules.filter((other) => other.spec === spec && severityRank(other.severity) < severityRank(severity));
    const superseded = new Set(worse.flatMap(activeIn).map(({ labels }) => keyOf(labels, spec.labels)));
    const url = runbookUrl(around.runbook_url ?? RUNBOOK_PATH, spec.name);
    const uncounted = new Map(omittedIn?.(rule));
    return activeIn(rule).map((active) => {
      const known = made.get(active);
      const alert = known?.rule === rule ? known.alert : new Firing(rule, active, url, around.labels);
      if (alert !== known?.alert) made.set(active, { alert, rule });
      alert.mutedBy = superseded.size > 0 && superseded.has(keyOf(active.labels, spec.labels)) ? 'worse' : undefined;
      alert.omitted = uncounted.size > 0 ? uncounted.get(keyOf(active.labels, PLACE)) : undefined;
      if (alert.omitted) uncounted.delete(keyOf(active.labels, PLACE));
      return alert;
    });
  });
  markMuted(alerts, around);
  return alerts;
}

/** Applies the silences and maintenance windows. An alert that a worse one mutes stays muted by that. */
export function markMuted(alerts: readonly FiringAlert[], around: Surroundings): void {
  const mutingOf = muting(around);
  for (const alert of alerts) Object.assign(alert, mutingOf(alert), alert.mutedBy === 'worse' && { mutedBy: 'worse' });
}

type Subject = Pick<Alert, 'name' | 'labels'>;

/** Gives a function that says which silence or maintenance window mutes an alert now, if any does. */
export function muting({
  maintenance,
  silences = [],
  reports,
  wall,
}: Surroundings): (alert: Subject) => Pick<FiringAlert, 'mutedBy' | 'silence' | 'unsilencedAt'> {
  const windows = maintenance.filter((window) => isWithin(window, wall));
  const latestFirst = silences.toSorted((a, b) => b.endsAt - a.endsAt);
  return (alert) => {
    const last = latestFirst.find((silence) => matches(silence, alert, reports));
    if (last && last.endsAt > wall) return { mutedBy: 'silence', silence: last, unsilencedAt: undefined };
    const mutedBy = windows.some((window) => covers(window, alert, reports)) ? 'maintenance' : undefined;
    return { mutedBy, silence: undefined, unsilencedAt: last && fromWall(last.endsAt) };
  };
}

function covers(
  { alerts, cells, servers, partitions }: Maintenance,
  { name, labels }: Subject,
  reports: readonly CellReport[],
): boolean {
  const allows = (list: string[], value = ''): boolean => list.length === 0 || list.includes(value);
  const cell = reports.find((report) => report.cell.name === labels.cell)?.cell;
  const names = cell ? servers.map((host) => serverName(cell, host)) : servers;
  return (
    allows(alerts, name) &&
    allows(cells, labels.cell) &&
    allows(names, labels.server) &&
    allows(partitions, labels.partition)
  );
}
