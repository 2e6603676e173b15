import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { startAlertmanager } from '../lab/support/alertmanager.js';
import { projectPath } from '../lab/support/files.js';
import { startPrometheus } from '../lab/support/prometheus.js';
import type { Webhook } from '../lab/support/webhook.js';

/** The second pager: that package's rule file on a real Prometheus, through a real Alertmanager with its routes. */
export async function startRules(target: string, pager: Webhook, root = projectPath('.')) {
  const routes = readFileSync(join(root, 'alerts/alertmanager.example.yml'), 'utf8');
  const alertmanager = await startAlertmanager(routes.replaceAll('http://127.0.0.1:5001/', pager.url));
  const ruleFiles = [join(root, 'alerts/afs.rules.yml')];
  await startPrometheus({ targets: [target], ruleFiles, alertmanagers: [alertmanager.target], scrapeInterval: '15s' });
}
