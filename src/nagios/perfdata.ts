import type { CellReport } from '../metrics/report.js';
import { countOf, type Severity } from '../alerts/alert.js';
import { rulesFor } from '../alerts/catalogue/index.js';
import { BLOCKED_CONNECTIONS } from '../alerts/catalogue/servers.js';
import { PARTITION_FULL } from '../alerts/catalogue/space.js';
import { Evaluator } from '../alerts/evaluator.js';
import { extremes } from '../alerts/measures.js';
import { momentOf } from '../alerts/moment.js';
import type { Selector } from './selector.js';
import type { AlertsSettings } from '../alerts/settings.js';
import { type AlertSpec, hasThreshold } from '../alerts/spec.js';
import type { Evidence } from './verdict.js';

/** Nagios reads 8 KB of a plugin's output. */
const MOST_BYTES = 4000;
const UNITS = { ratio: [100, '%'], seconds: [1, 's'], count: [1, ''] } as const;

/**
 * The counts of problems, then each value that a threshold is held against. Volumes are only counted: a graph needs
 * the same labels at every run.
 */
export function perfdataOf(
  selector: Selector,
  settings: AlertsSettings['alerts'],
  { reports, servers, alerts }: Evidence,
): string[] {
  const count = (severity: Severity): string =>
    `${severity}=${countOf(alerts.filter((one) => one.severity === severity && !one.muted && !one.isPending))};;;0`;
  const graphed = selector.named.length > 0 ? selector.named : [PARTITION_FULL, BLOCKED_CONNECTIONS];
  const values = graphed
    .filter((spec) => hasThreshold(spec) && !spec.labels.includes('volume'))
    .flatMap((spec) =>
      valuesOf(
        spec,
        settings,
        reports,
        (labels) => selector.selects({ name: spec.name, labels }, servers),
        selector.named.length > 1,
      ),
    );
  let bytes = 0;
  return [count('critical'), count('warning'), count('info'), ...values].filter(
    (one) => (bytes += one.length + 1) <= MOST_BYTES,
  );
}

function valuesOf(
  spec: AlertSpec,
  settings: AlertsSettings['alerts'],
  reports: readonly CellReport[],
  isChosen: (labels: Record<string, string>) => boolean,
  isOneOfSeveral: boolean,
): string[] {
  const rules = rulesFor({ [spec.name]: settings[spec.name] });
  const [scale, unit] = UNITS[spec.unit];
  const shown = (value: number): string => String(Number((value * scale).toFixed(2)));
  // In a Nagios range, `N:` alerts below N.
  const range = (severity: Severity): string =>
    rules
      .flatMap((rule) =>
        rule.severity === severity ? shown(rule.threshold) + (spec.comparison === '<' ? ':' : '') : [],
      )
      .join();
  const samples = rules.flatMap(({ measure }) => measure.read(new Evaluator().view(momentOf(reports))));
  return [...extremes(samples, spec.labels, spec.comparison === '<' ? -1 : 1).values()]
    .filter(({ labels, value }) => isChosen(labels) && Number.isFinite(value))
    .map(({ labels, value }) => {
      const place = spec.labels
        .filter((name) => name !== 'cell' || reports.length > 1)
        .flatMap((name) => labels[name] ?? []);
      const label = [...(isOneOfSeveral || place.length === 0 ? [spec.name] : []), ...place]
        .join(' ')
        .replace(/[^\w ./:-]/g, '_');
      return `'${label}'=${shown(value)}${unit};${range('warning')};${range('critical')};0`;
    })
    .sort();
}
