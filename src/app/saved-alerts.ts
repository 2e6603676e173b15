/** What `alerts.json` keeps of the evaluation, so that a restart neither ends an alert nor starts its wait again. */
import * as z from 'zod';
import type { Evaluator } from '../alerts/evaluator.js';
import type { FiringAlert } from '../alerts/firing.js';
import type { Rule } from '../alerts/spec.js';
import { fromWall, now, toWall } from '../clock.js';
import { VERSION } from './version.js';

const labelsSchema = z.record(z.string(), z.string());
/** In seconds. After a longer stop, nothing says that a fault went on meanwhile. */
const LONGEST_STOP = 120;

export const savedAlertKeys = {
  firing: z.array(z.object({ labels: labelsSchema, value: z.number().nullable(), since: z.number() })),
  /** Of the exporter that wrote it. The first releases left it out. */
  version: z.string().optional(),
  pending: z.array(z.object({ labels: labelsSchema, waited: z.number(), at: z.number() })).default([]),
};

type SavedAlerts = z.output<z.ZodObject<typeof savedAlertKeys>>;

export function alertsToSave(firing: FiringAlert[], evaluator: Evaluator, rules: Rule[]): SavedAlerts {
  return {
    firing: firing.map(({ labels, value, startsAt }) => ({ labels, value, since: toWall(startsAt) })),
    version: VERSION,
    pending: pendingToSave(evaluator, rules),
  };
}

/** Only the alerts of outages are kept. They are few, and a page that comes a minute later matters. */
export function pendingToSave(evaluator: Evaluator, rules: Rule[]): SavedAlerts['pending'] {
  return rules
    .filter(({ openWhile, windows }) => openWhile ?? windows)
    .flatMap((rule) =>
      evaluator.pending(rule).map((active) => ({
        labels: { alertname: rule.spec.name, severity: rule.severity, ...active.labels },
        waited: evaluator.waited(rule, active, now()),
        at: toWall(now()),
      })),
    );
}

export function restoreAlerts({ firing, version, pending }: SavedAlerts, evaluator: Evaluator, rules: Rule[]): void {
  const ruleOf = ({ alertname, severity }: Record<string, string>): Rule | undefined =>
    rules.find((one) => one.spec.name === alertname && one.severity === severity);
  for (const { labels, value, since } of firing) {
    const rule = ruleOf(labels);
    const saved = { labels, value: value ?? NaN, firingSince: fromWall(since) };
    if (rule) evaluator.restore(rule, saved, now(), version !== VERSION);
  }
  for (const { labels, waited, at } of pending) {
    const rule = ruleOf(labels);
    if (rule && now() - fromWall(at) < LONGEST_STOP) evaluator.credit(rule, labels, waited, now());
  }
}
