import * as z from 'zod';
import { partitionName } from '../afs/partition.js';
import { SEVERITIES } from './alert.js';
import { outOfOrder, withThresholds } from './levels.js';
import { RULE_FILE_ALERTS } from './catalogue/rule-file-only.js';
import { ALERTS } from './catalogue/index.js';
import { promDuration } from './measures.js';
import { type AlertSettings, type AlertSpec, defaultSettings, hasThreshold, type Options, optionsOf } from './spec.js';
import { RUNBOOK_PATH } from './wording.js';
import type { ExemptSite } from '../checks/exempt-sites.js';
import { count, duration, flag, host, list, partition, ratio, readHost, scalar, text, word } from '../config/values.js';
import { checkWindow, windowKeys } from '../config/window.js';

const site = scalar('a site such as fs1.example.org:/vicepb, or a server alone', (value): ExemptSite | undefined => {
  const [name = '', written, ...rest] = value.split(/\s*:\s*|\s+/);
  const [server, where] = [readHost(name), written === undefined ? undefined : partitionName(written)];
  return server === undefined || rest.length > 0 || (written !== undefined && where === undefined)
    ? undefined
    : { host: server, partition: where };
});

const OPTIONS: Record<keyof Options, z.ZodType> = {
  clear_after: duration,
  min_used: ratio(1),
  exempt: list(text),
  exempt_sites: list(site),
};

/** Its keys are `enabled`, `for`, a threshold named after each severity, and the alert's own options. */
function alertSchema(spec: AlertSpec): z.ZodType<AlertSettings> {
  const shape: Record<string, z.ZodType> = { enabled: flag, for: duration };
  const declared = spec.levels.map(({ severity }) => severity);
  for (const severity of hasThreshold(spec) ? SEVERITIES : declared) {
    if (hasThreshold(spec)) shape[severity] = thresholdSchema(spec, spec.levels[0]?.threshold ?? 0);
    if (hasThreshold(spec) || declared.length > 1) shape[`${severity}_for`] = duration;
  }
  for (const option of Object.keys(optionsOf(spec))) shape[option] = OPTIONS[option as keyof Options];

  return z
    .strictObject(shape)
    .partial()
    .transform((written, context): AlertSettings => {
      const given = <T>(key: string, otherwise: T): T => (written[key] as T | undefined) ?? otherwise;
      const { levels, options } = defaultSettings(spec);
      const added = SEVERITIES.filter((severity) => !declared.includes(severity));
      const settings = {
        enabled: given('enabled', true),
        levels: withThresholds(spec, levels, written, added).map((level) => ({
          ...level,
          for: given(`${level.severity}_for`, given('for', level.for)),
        })),
        options: {
          clear_after: given('clear_after', options.clear_after),
          min_used: given('min_used', options.min_used),
          exempt: given('exempt', options.exempt),
          exempt_sites: given('exempt_sites', options.exempt_sites),
        },
      };
      const shown = ({ severity, threshold }: AlertSettings['levels'][number]): string =>
        `${severity} (${spec.unit === 'seconds' ? promDuration(threshold) : threshold})`;
      const pair = outOfOrder(spec, settings.levels);
      if (pair) context.addIssue(`${shown(pair[0])} is milder than ${shown(pair[1])}; set both`);
      for (const severity of added.filter((one) => `${one}_for` in written && !(one in written))) {
        context.addIssue(`${severity}_for has no effect without a threshold; add "${severity}"`);
      }
      return settings;
    })
    .prefault({});
}

function thresholdSchema({ unit, comparison }: AlertSpec, byDefault: number): z.ZodType<number> {
  if (unit === 'seconds') return duration;
  // "At least 0" would always fire.
  if (unit === 'count') return count(comparison === '>=' ? 1 : 0, 1e12);
  // A share of a whole cannot pass 1, so 95 is a mistake for 0.95 and would never fire.
  return ratio(byDefault < 1 ? 1 : 10);
}

const ruleFileAlerts = Object.fromEntries(
  RULE_FILE_ALERTS.map((alert) => [
    alert.name,
    z.strictObject({ enabled: flag.default(true), for: duration.default(alert.for) }).prefault({}),
  ]),
);

const OWN_LABELS = new Set([
  'alertname',
  'alertstate',
  'severity',
  'instance',
  ...ALERTS.flatMap(({ labels }) => labels),
]);

const siteLabels = z
  .record(
    z.string(),
    text.refine((value) => !value.includes('{{'), 'Prometheus would take "{{" for a template; leave it out'),
  )
  .superRefine((labels, context) => {
    for (const name of Object.keys(labels)) {
      const refuse = (message: string): void =>
        context.addIssue({ code: 'custom', path: [name], message, input: undefined });
      if (!/^(?!__)[a-z_]\w*$/i.test(name))
        refuse("a label's name is letters, digits and _, and begins with no digit or __");
      else if (OWN_LABELS.has(name)) refuse('the alerts have this label themselves; choose another name');
    }
  });

/** A list that is left out matches everything. An empty one is refused, since a slip must not mute every page. */
function scope(item: z.ZodType<string>): z.ZodType<string[]> {
  const advice = 'this list is empty; name what the window mutes, or leave the key out to mute them all';
  return z
    .preprocess((input) => input ?? [], list(item))
    .refine((items) => items.length > 0, advice)
    .default([]);
}

const maintenance = z
  .strictObject({
    ...windowKeys,
    alerts: scope(word(ALERTS.map(({ name }) => name))),
    cells: scope(host),
    servers: scope(host),
    partitions: scope(partition),
    comment: text.optional(),
  })
  .superRefine(checkWindow);

export type Maintenance = z.output<typeof maintenance>;

const webAddress = scalar('an http or https URL', (value) =>
  /^https?:\/\/[^\s{}]+$/i.test(value) && URL.canParse(value) ? value.replace(/\/+$/, '') : undefined,
);

const alerts = Object.fromEntries(ALERTS.map((spec) => [spec.name, alertSchema(spec)]));

/** The keys of the `alerting` section that say what fires, and what its messages link to. */
export const alertKeys = {
  external_url: webAddress.optional(),
  runbook_url: webAddress.optional(),
  alerts: z.strictObject({ ...alerts, ...ruleFileAlerts }).prefault({}),
  labels: siteLabels.default({}),
  maintenance: list(maintenance).default([]),
};

export interface AlertsSettings {
  alerts: Record<string, AlertSettings | undefined>;
  ruleFileAlerts: Record<string, { enabled: boolean; for: number } | undefined>;
  /** On every alert. */
  labels: Record<string, string>;
  maintenance: Maintenance[];
  external_url?: string;
  runbook_url?: string;
}

export function alertsSettings(written: z.output<z.ZodObject<typeof alertKeys>>): AlertsSettings {
  const { alerts: all, external_url, runbook_url } = written;
  return {
    alerts: all as AlertsSettings['alerts'],
    ruleFileAlerts: all as AlertsSettings['ruleFileAlerts'],
    labels: written.labels,
    maintenance: written.maintenance,
    external_url,
    runbook_url: runbook_url ?? (external_url && external_url + RUNBOOK_PATH),
  };
}
