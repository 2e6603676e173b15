import { join } from 'node:path';
import { stringify } from 'yaml';
import { makeTempDir, removeDir, writeFiles } from './files.js';
import { fetchText, freePort } from './http.js';
import type { Labels } from './scrape.js';
import { startService } from './service.js';

interface Alert {
  labels: Labels;
  annotations: Labels;
  startsAt: string;
  endsAt: string;
  status: { state: 'unprocessed' | 'active' | 'suppressed'; inhibitedBy: string[] };
}

export type Alertmanager = Awaited<ReturnType<typeof startAlertmanager>>;

const NOTIFY_NOBODY = { route: { receiver: 'nobody' }, receivers: [{ name: 'nobody' }] };

/** A real Alertmanager, with its configuration as an object or YAML text. */
export async function startAlertmanager(config: object | string = NOTIFY_NOBODY) {
  const dir = await makeTempDir('alertmanager');
  const target = `127.0.0.1:${await freePort()}`;
  const url = `http://${target}`;
  await writeFiles(dir, { 'alertmanager.yml': typeof config === 'string' ? config : stringify(config) });
  const service = await startService(
    [
      'prometheus-alertmanager',
      `--config.file=${join(dir, 'alertmanager.yml')}`,
      `--storage.path=${join(dir, 'data')}`,
      `--web.listen-address=${target}`,
      '--cluster.listen-address=',
    ],
    () => fetchText(`${url}/-/ready`),
  );
  return {
    url,
    target,
    logs: service.logs,
    /** Unresolved alerts: all, or those of one name. */
    async alerts(name?: string): Promise<Alert[]> {
      const alerts: Alert[] = JSON.parse(await fetchText(`${url}/api/v2/alerts`));
      return alerts.filter((alert) => name === undefined || alert.labels.alertname === name);
    },
    stop: () => service.kill().then(() => removeDir(dir)),
  };
}

/** A configuration that passes every alert, and its resolution, on to a webhook at once. */
export function forwardTo(webhookUrl: string): object {
  return {
    route: { receiver: 'webhook', group_by: ['...'], group_wait: '0s', group_interval: '1s' },
    receivers: [{ name: 'webhook', webhook_configs: [{ url: webhookUrl }] }],
  };
}
