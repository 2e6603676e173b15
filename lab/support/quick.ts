import { ALERTS } from '../../src/alerts/catalogue/index.js';
import type { Exporter } from './exporter.js';
import type { Labels, Scrape } from './scrape.js';
import { waitFor } from './wait-for.js';
import type { Webhook } from './webhook.js';

const USUAL = ['rxdebug', 'partinfo', 'status', 'listvol', 'vldb', 'discovery', 'bos', 'udebug', 'xstat'];

/** The `collectors` section: those named run at these intervals, and the other usual ones at `rest`, or not at all. */
export function collectorsEvery(intervals: Record<string, string>, rest?: string) {
  const section: Record<string, object> = {};
  for (const name of [...USUAL, ...Object.keys(intervals)]) {
    const interval = intervals[name] ?? rest;
    section[name] = interval ? { enabled: true, interval } : { enabled: false };
  }
  section.listvol = { ...section.listvol, max_share: 0, max_wait: 0 };
  return section;
}

/** The `alerting` section: every alert goes to the webhook, with no `for` unless one is given. */
export function alertingAtOnce(webhook: Webhook, given: Record<string, string> = {}) {
  // Only its longer `for` keeps this alert from overtaking AFSServerDown when a server stops.
  const waits: Record<string, string> = { AFSServerNotServing: '90s', ...given };
  return {
    group_wait: 0,
    group_interval: 0,
    alerts: Object.fromEntries(ALERTS.map(({ name }) => [name, { for: waits[name] ?? 0 }])),
    receivers: [{ type: 'webhook', url: webhook.url, min_severity: 'info' }],
  };
}

/** The statuses that the webhook was told for one alert, with repeats left out. */
export function told(webhook: Webhook, name: string, labels: Labels = {}): string[] {
  return webhook
    .alerts(name)
    .filter((alert) => Object.entries(labels).every(([key, value]) => alert.labels[key] === value))
    .map(({ status }) => status)
    .filter((status, at, all) => status !== all[at - 1]);
}

/** Waits until the collector has succeeded that many more times, wherever it runs or where the labels say. */
export async function readAgain(exporter: Exporter, collector: string, times = 1, labels: Labels = {}) {
  let scrape: Scrape;
  for (let done = 0; done < times; done++) {
    const since = Date.now() / 1000;
    await waitFor(
      async () => {
        scrape = await exporter.metrics();
        const runs = scrape.all('afs_collector_last_success_timestamp_seconds', { collector, ...labels });
        return runs.length > 0 && runs.every(({ value }) => value > since);
      },
      { what: `a run of ${collector}`, timeout: 90_000, interval: 250 },
    );
  }
  return scrape;
}

/** Repeats a command until it works: listings this frequent now and then hold the very volume that it wants. */
export function insist(command: () => Promise<unknown>) {
  return waitFor(() => command().then(() => true), { timeout: 90_000, what: 'a command to succeed' });
}
