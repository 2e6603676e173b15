import { expect, onTestFinished, test } from 'vitest';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { startExporter } from '../../lab/support/exporter.js';
import { alertingAtOnce, told } from '../../lab/support/quick.js';
import { startWebhook } from '../../lab/support/webhook.js';

test.each([
  ['is put right', [{ name: 'users', prefix: 'user.' }]],
  ['is removed', []],
])('the alert of a check ends as soon as the backup set that failed it %s', async (_, backups) => {
  const simulator = startSimulator(generateCell({ servers: 1, volumes: 4 }), { logCalls: false });
  const webhook = await startWebhook();
  const configWith = (sets: object[]) => ({
    ...simulator.config,
    cells: [{ ...simulator.config.cells[0], backups: sets }],
    alerting: alertingAtOnce(webhook),
  });
  const exporter = await startExporter({ config: configWith([{ name: 'users', server: '127.2.0.9' }]) });
  onTestFinished(() => exporter.stop().then(webhook.stop).then(simulator.stop));
  const history = () => told(webhook, 'AFSCollectorFailing', { collector: 'backups' });

  await expect.poll(history).toEqual(['firing']);
  await exporter.writeConfig(configWith(backups));
  exporter.signal('SIGHUP');
  await expect.poll(history).toEqual(['firing', 'resolved']);
});
