import { expect, onTestFinished, test } from 'vitest';
import { startExporter, untilReady } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';

describeReal('the agent with nothing configured but a receiver', () => {
  test('20 blocked calls page within 60 seconds', async () => {
    const [lab, webhook] = await Promise.all([startLab({ servers: 2 }), startWebhook()]);
    onTestFinished(async () => void (await Promise.all([lab.stop(), webhook.stop()])));
    const volume = await lab.createVolume('proj.hot', 2, 'a');
    const exporter = await startExporter({
      lab,
      config: { alerting: { receivers: [{ type: 'webhook', url: webhook.url }] } },
    });
    onTestFinished(async () => void (await exporter.stop()));
    await untilReady(exporter);

    await lab.block(volume, 26);
    await waitFor(() => lab.run('rxdebug', lab.host(2), '-noconns'), {
      until: (heading) => Number(/(\d+) calls waiting/.exec(heading)[1]) >= 20,
    });
    const [page] = await waitFor(() => webhook.alerts('AFSBlockedConnections'), { timeout: 60_000 });
    expect(page).toMatchObject({ status: 'firing', labels: { severity: 'critical', server: 'fs2.lab.test' } });
  });
});
