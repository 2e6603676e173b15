import { expect, onTestFinished, test } from 'vitest';
import { sendTest } from '../../../src/notify/send-test.js';
import { forwardTo, startAlertmanager } from '../../../lab/support/alertmanager.js';
import { describeWith } from '../../support/guards.js';
import { waitFor } from '../../../lab/support/wait-for.js';
import { DIAGNOSIS, failWith, overQuota, page, receiver, skip, startAgent, startHttp } from '../fixtures.js';

const isFiring = ({ endsAt }: { endsAt: string }) => Date.parse(endsAt) > Date.now() + 200_000;

test('an alert is renewed each minute, and its end is repeated for five', async () => {
  const server = await startHttp();
  const agent = startAgent([{ type: 'alertmanager', urls: `${server.url}/prefix/` }], { groupWait: 60 });
  for (const firing of [[page()], [page()], [], [], [], [], [], [], [], []]) {
    await agent.deliver(firing);
    skip(61);
  }
  expect(server.requests[0].path).toBe('/prefix/api/v2/alerts');
  expect(server.accepted.map(([one]) => isFiring(one))).toEqual([true, true, false, false, false, false, false]);
});

test('an instance that was down does not page for what another has resolved', async () => {
  const [well, down] = [await startHttp(), await startHttp()];
  down.answer = failWith(503);
  const agent = startAgent([{ type: 'alertmanager', urls: [well.url, down.url] }]);
  agent.update([page()]);
  await agent.until(({ sent, failed }) => sent + failed > 0);
  expect(agent.status().map(({ name, failing }) => [name, failing])).toEqual([
    [well.url.replace('http:/', 'alertmanager'), false],
    [down.url.replace('http:/', 'alertmanager'), true],
  ]);
  down.answer = undefined;
  await agent.drain([]);
  expect(down.accepted.flat().map(isFiring)).toEqual([false]);
});

test('a backlog over the bound loses its mildest alerts', async () => {
  const server = await startHttp();
  server.answer = 503;
  const agent = startAgent([{ type: 'alertmanager', urls: server.url }], { onChange: async () => undefined });
  agent.update([page(), ...overQuota(50_002)]);
  await agent.until(({ failing }) => failing);
  agent.update([]);
  await agent.until(({ dropped }) => dropped > 0);
  expect(agent.status()).toMatchObject([{ dropped: 1, queued: 1 }]);
  expect(JSON.stringify(agent.snapshot()).includes('/vicepa')).toBe(true);
});

describeWith(['prometheus-alertmanager'], 'a real Alertmanager', () => {
  async function start(config?: object) {
    const alertmanager = await startAlertmanager(config);
    onTestFinished(alertmanager.stop);
    return { alertmanager, keys: { type: 'alertmanager', urls: [alertmanager.url] } };
  }

  test('gets every alert, the worst with a diagnosis, and resolves them after a restart', async () => {
    const { alertmanager, keys } = await start();
    const agent = startAgent([keys]);
    await agent.deliver([page(), ...overQuota(1000)]);
    const volumes = await alertmanager.alerts('AFSVolumeQuotaFull');
    expect(volumes).toHaveLength(1000);
    const diagnosed = volumes.filter(({ annotations }) => annotations.diagnosis).map(({ labels }) => labels.volume);
    expect(diagnosed.sort()).toEqual(['v997', 'v998', 'v999']);
    expect(await alertmanager.alerts('AFSPartitionFull')).toMatchObject([
      { labels: page().labels, annotations: { description: page().description, commands: DIAGNOSIS.commands[0] } },
    ]);
    await agent.stop();
    await startAgent([keys], { saved: JSON.parse(agent.disk) }).deliver([page()]);
    await waitFor(() => alertmanager.alerts(), { until: (alerts) => alerts.length === 1 });
  });

  test('passes on a page that cleared before it could be sent', async () => {
    const webhook = await startHttp();
    const { keys } = await start(forwardTo(webhook.url));
    const agent = startAgent([keys], { groupWait: 50 });
    agent.update([page()]);
    agent.update([]);
    await waitFor(() => webhook.accepted);
    await agent.deliver([]);
    expect(agent.status()[0].sent).toBe(1);
    skip(51);
    await waitFor(() => webhook.accepted.length > 1);
    expect(webhook.accepted.map(({ status }) => status)).toEqual(['firing', 'resolved']);
  });

  test("pages once for a pair of exporters, and with send_resolved off does not heed one's all-clear", async () => {
    const webhook = await startHttp();
    const { alertmanager, keys } = await start(forwardTo(webhook.url));
    const pair = [1, 2].map(() => startAgent([{ ...keys, send_resolved: false }]));
    for (const agent of pair) await agent.deliver([page()]);
    await waitFor(() => webhook.accepted);
    await pair[0].deliver([]);
    skip(61);
    await Promise.all([pair[0].deliver([]), pair[1].deliver([page(), page('fs2')])]);
    await waitFor(() => webhook.accepted.length > 1);
    const told = webhook.accepted.map(({ alerts }) => alerts.map(({ status, labels }) => `${labels.server} ${status}`));
    expect(told).toEqual([['fs1 firing'], expect.arrayContaining(['fs2 firing'])]);
    expect(told.flat()).not.toContain('fs1 resolved');
    expect(await alertmanager.alerts()).toHaveLength(2);
  });

  test('takes a test, which stays open nowhere', async () => {
    const { alertmanager, keys } = await start();
    expect(await sendTest([receiver(keys)])).toEqual([{ name: 'alertmanager' }]);
    await waitFor(() => alertmanager.alerts(), { until: (alerts) => alerts.length === 0 });
  });
});
