import { onTestFinished } from 'vitest';
import { type Cell } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter, untilReady } from '../../lab/support/exporter.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { simulate } from './simulated.js';

/** An exporter on a simulated cell, which pages a local receiver at once. With a short `timeout`, a stall pages too. */
export async function startRunning(
  change?: (cell: Cell) => void,
  args = ['--web.enable-admin-api'],
  alerting = {},
  timeout = '30s',
) {
  const { simulator } = simulate(change);
  const pager = await startWebhook();
  const alerts = Object.fromEntries(['AFSPartitionFull', 'AFSServerDown'].map((name) => [name, { for: 0 }]));
  const receivers = [{ type: 'webhook', url: pager.url, min_severity: 'critical' }];
  const config = {
    ...simulator.config,
    state_dir: 'state',
    // The simulator answers no ping here, so the first readings would wait for the probe's whole timeout.
    collectors: { partinfo: { interval: '1s' }, rxdebug: { interval: '1s', timeout }, probe: { timeout: '2s' } },
    alerting: { group_wait: 0, alerts, receivers, ...alerting },
  };
  const site = {
    simulator,
    pager,
    exporter: await startExporter({ config, args }),
    /** Runs a command against it, on a machine with no AFS. */
    ask: (...words: string[]) => runExporter([...words, '--url', site.exporter.url], { env: { PATH: '/nowhere' } }),
    api: async (path: string) => (await fetch(`${site.exporter.url}/api/v1/${path}`)).json(),
  };
  onTestFinished(async () => void (await Promise.all([site.exporter.stop(), pager.stop()])));
  await untilReady(site.exporter);
  return site;
}
