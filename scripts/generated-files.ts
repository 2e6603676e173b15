import { ruleFile } from '../src/alerts/rule-file.js';
import { readConfig } from '../src/app/config.js';
import { dashboardFiles } from './dashboards/index.js';
import { metricsPage } from './metrics-page.js';
import { runbookPage } from './runbook-page.js';
import { alertmanagerExample } from './alertmanager-example.js';

/** What `npm run generate` writes, by path. They are committed, and a test fails when they drift. */
export function generatedFiles(): Record<string, string> {
  return {
    'alerts/afs.rules.yml': ruleFile(readConfig(undefined).alerting),
    'alerts/alertmanager.example.yml': alertmanagerExample(),
    'docs/alerts.md': runbookPage(),
    'docs/metrics.md': metricsPage(),
    ...dashboardFiles(),
  };
}
