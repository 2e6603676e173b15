import type { CollectorName } from '../collectors/settings.js';
import { InputError } from '../text/input-error.js';
import type { Alert } from '../alerts/alert.js';
import { alertNamed, ALERTS } from '../alerts/catalogue/index.js';
import { CELL_UNREACHABLE, SERVER_DOWN } from '../alerts/catalogue/outages.js';
import { COLLECTOR_FAILING } from '../alerts/catalogue/servers.js';
import { withPluginThresholds } from './thresholds.js';
import type { AlertsSettings } from '../alerts/settings.js';
import { type AlertSpec, defaultSettings } from '../alerts/spec.js';

/** What `check` is asked about. An empty list means all. */
export interface Question {
  servers: string[];
  alerts: string[];
  warning?: string;
  critical?: string;
}

/** The alerts that a question is about, and the collectors that they need. */
export class Selector {
  /** Those that were asked for by name. */
  readonly named: AlertSpec[];
  readonly specs: AlertSpec[];
  readonly isNarrow: boolean;
  readonly hasThresholds: boolean;

  constructor(readonly question: Question) {
    const { servers, alerts, warning, critical } = question;
    this.named = [...new Set(alerts.map(alertNamed))];
    this.isNarrow = servers.length + alerts.length > 0;
    this.hasThresholds = (warning ?? critical) !== undefined;
    if (this.hasThresholds && this.named.length !== 1)
      throw new InputError('-w and -c are the thresholds of one alert; give one --alert');
    const chosen =
      alerts.length > 0 ? this.named : ALERTS.filter(({ labels }) => servers.length === 0 || labels.includes('server'));
    // AFSCellUnreachable fires in place of each server's AFSServerDown, so asking for the one includes the other.
    this.specs = chosen.includes(SERVER_DOWN) ? [...new Set([CELL_UNREACHABLE, ...chosen])] : chosen;
  }

  collectors(): CollectorName[] {
    const specs = this.named.includes(COLLECTOR_FAILING) ? ALERTS : this.specs;
    return [...new Set(specs.flatMap(({ collectors }) => collectors))];
  }

  /** `servers` are the labels of the servers that were asked for. */
  selects({ name, labels }: Pick<Alert, 'name' | 'labels'>, servers: string[]): boolean {
    const spec = this.specs.find((one) => one.name === name);
    if (!spec || servers.length === 0 || !spec.labels.includes('server')) return spec !== undefined;
    return servers.includes(labels.server ?? '');
  }

  /** The site's settings, with the thresholds of the question. */
  settings(alerts: AlertsSettings['alerts']): AlertsSettings['alerts'] {
    const [spec] = this.named;
    if (!spec || !this.hasThresholds) return alerts;
    return {
      ...alerts,
      [spec.name]: withPluginThresholds(spec, alerts[spec.name] ?? defaultSettings(spec), this.question),
    };
  }

  /** An alert that is asked for and cannot fire would be OK for ever. */
  refuseDisabled(alerts: AlertsSettings['alerts'], isEnabled: (collector: CollectorName) => boolean): void {
    for (const {
      name,
      collectors: [main],
    } of this.named) {
      if (!alerts[name]?.enabled) throw new InputError(`${name} is turned off under alerting.alerts; turn it on`);
      if (main && !isEnabled(main))
        throw new InputError(`${name} needs the collector ${main}, which is turned off; turn it on`);
    }
  }
}
