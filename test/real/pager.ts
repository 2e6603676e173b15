import { onTestFinished } from 'vitest';
import type { Alertmanager } from '../../lab/support/alertmanager.js';
import { startExporter } from '../../lab/support/exporter.js';
import type { Client, Lab } from '../../lab/support/lab.js';
import { collectorsEvery } from '../../lab/support/quick.js';
import type { Scrape } from '../../lab/support/scrape.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook, type Webhook } from '../../lab/support/webhook.js';

export const QUICK_COLLECTORS = collectorsEvery({ rxdebug: '2s', partinfo: '2s', status: '2s', listvol: '4s' }, '6s');

/** These partitions are on the machine's own disk, which may be full. */
const OWN_DISK = { from: '00:00', to: '24:00', alerts: ['AFSPartitionFull'], partitions: ['a', 'b'] };

interface PagerOptions {
  alerts?: object;
  /** Keeps `alerts` off until this holds: a page tells what is known when it is sent, and a short `for` leaves no time. */
  onceKnown?: (scrape: Scrape) => boolean;
  cells?: object[];
  collectors?: object;
  groupWait?: string;
  alertmanager?: Alertmanager;
  /** Without one it makes its own. */
  webhook?: Webhook;
  client?: Client;
  files?: Record<string, string>;
}

/** The built program, polling quickly, with a webhook for its warnings and pages. Both end with the test. */
export async function startPager(lab: Lab, options: PagerOptions) {
  const { alerts = {}, onceKnown, cells, collectors, groupWait = '1s', alertmanager, client, files } = options;
  const webhook = options.webhook ?? (await startWebhook());
  const receivers = [
    { type: 'webhook', url: webhook.url, min_severity: 'warning' },
    ...(alertmanager ? [{ type: 'alertmanager', urls: [alertmanager.url] }] : []),
  ];
  const configWith = (alerts: object) => ({
    cells,
    collectors: { ...QUICK_COLLECTORS, ...collectors },
    alerting: { group_wait: groupWait, group_interval: '1s', alerts, receivers, maintenance: [OWN_DISK] },
  });
  const off = Object.fromEntries(Object.keys(alerts).map((name) => [name, { enabled: false }]));
  const config = configWith(onceKnown ? off : alerts);
  const pager = {
    exporter: await startExporter({ lab, client, files, config, args: ['--log.level', 'debug'] }),
    told: (status: 'firing' | 'resolved', name: string) =>
      waitFor(() => webhook.alerts(name).find((alert) => alert.status === status), {
        what: `${name} to be ${status}`,
        timeout: 60_000,
      }),
    history: () => webhook.alerts().map(({ status, labels }) => `${status} ${labels.severity} ${labels.alertname}`),
  };
  onTestFinished(async () => void (await Promise.all([pager.exporter.stop(), webhook.stop()])));
  if (onceKnown) {
    await waitFor(() => pager.exporter.metrics(), { until: onceKnown, timeout: 60_000, interval: 250 });
    await pager.exporter.writeConfig(configWith(alerts));
    pager.exporter.signal('SIGHUP');
  }
  return pager;
}
