import { expect, test } from 'vitest';
import { alert, overQuota, page, startAgent, startHttp } from '../fixtures.js';

test('the webhook gets a version 4 payload', async () => {
  const server = await startHttp();
  const agent = startAgent([{ type: 'webhook', url: server.url, name: 'ops' }]);
  const firing = { ...page(), startsAt: Date.parse('2024-05-01T10:00:00Z') / 1000 };
  await agent.deliver([firing]);
  const annotations = {
    summary: firing.summary,
    description: firing.description,
    runbook_url: firing.runbookUrl,
    diagnosis: 'user.big holds 9 GB',
    commands: 'vos move user.big fs1 a fs2 b',
  };
  expect(server.accepted).toEqual([
    {
      version: '4',
      groupKey:
        '{}:{alertname="AFSPartitionFull", cell="example.org", partition="/vicepa", server="fs1", severity="critical"}',
      truncatedAlerts: 0,
      status: 'firing',
      receiver: 'ops',
      groupLabels: firing.labels,
      commonLabels: firing.labels,
      commonAnnotations: annotations,
      externalURL: '',
      alerts: [
        {
          status: 'firing',
          labels: firing.labels,
          annotations,
          startsAt: '2024-05-01T10:00:00.000Z',
          endsAt: '0001-01-01T00:00:00Z',
          generatorURL: '',
          fingerprint: expect.stringMatching(/^[0-9a-f]{16}$/),
        },
      ],
    },
  ]);
});

test('PagerDuty gets an incident for each server, even for warnings, and one for all volumes', async () => {
  const server = await startHttp();
  const agent = startAgent([{ type: 'pagerduty', url: server.url, routing_key: 'key', min_severity: 'info' }]);
  const [a, b] = ['fs1', 'fs2'].map((name) => alert('AFSClockSkew', 'warning', { server: name }));
  await agent.deliver([a, b, ...overQuota(50)]);
  await agent.deliver([b, ...overQuota(20)]);
  const keys = server.accepted.map((event) => event.dedup_key);
  expect(server.accepted.map((event) => event.event_action)).toEqual(['trigger', 'trigger', 'trigger', 'resolve']);
  expect(new Set(keys).size).toBe(3);
  expect(keys[3]).toBe(keys[0]);
  expect(server.accepted[0]).toMatchObject({ routing_key: 'key', payload: { source: 'fs1', severity: 'warning' } });
  expect(server.accepted[2].payload.summary).toBe(
    '[INFO] AFSVolumeQuotaFull in example.org (50 firing): Trouble with v49',
  );
});

test('huge text stays within the limits of PagerDuty and Slack, and no command is cut', async () => {
  const [pager, slack] = [await startHttp(), await startHttp()];
  const huge = '<"é'.repeat(50_000);
  const command = 'vos move user.big fs1 a fs2 b';
  const agent = startAgent(
    [
      { type: 'pagerduty', url: pager.url, routing_key: 'key', min_severity: 'info' },
      { type: 'slack', url: slack.url, min_severity: 'info' },
    ],
    { diagnose: () => ({ facts: [huge], commands: Array(1000).fill(command) }) },
  );
  await agent.deliver(overQuota(30).map((one) => ({ ...one, summary: huge, description: huge })));

  const [event] = pager.accepted;
  expect(event.payload.summary).toHaveLength(1024);
  expect(event.dedup_key.length).toBeLessThanOrEqual(255);
  expect(Buffer.byteLength(JSON.stringify(event))).toBeLessThan(512_000);
  expect(new Set(event.payload.custom_details.alerts[0].commands.split('\n'))).toEqual(new Set([command]));

  const [header, ...blocks] = slack.accepted[0].blocks;
  expect(header.text.text.length).toBeLessThanOrEqual(150);
  expect(blocks.length).toBeLessThan(50);
  expect(Math.max(...blocks.map((block) => block.text?.text.length ?? 0))).toBeLessThanOrEqual(3000);
  expect(new Set(blocks[1].text.text.split('\n'))).toEqual(new Set(['```', command]));
  expect(JSON.stringify(blocks)).toContain('And 20 more firing.');
});

test('outside text mentions nobody in Slack', async () => {
  const server = await startHttp();
  const text = '<!channel> & <https://example.org|this>';
  const diagnose = () => ({ facts: [text], commands: [`vos examine '${text}'`, '``` *bold*'] });
  await startAgent([{ type: 'slack', url: server.url }], { diagnose }).deliver([{ ...page(), summary: text }]);
  const sent = JSON.stringify(server.accepted[0]);
  expect(sent).toContain('&lt;!channel&gt; &amp; &lt;');
  expect(sent.match(/<[^>]*>/g)).toEqual(['<https://example.org/runbook|Runbook>']);
  expect(sent).not.toContain('*bold*');
});

test('Slack is sent one message a second, and its reason for a refusal is shown', async () => {
  const server = await startHttp();
  const times: number[] = [];
  server.answer = (response) => times.push(performance.now()) && response.writeHead(410).end('channel_is_archived');
  const agent = startAgent([{ type: 'slack', url: server.url }]);
  agent.update([page('fs1'), page('fs2')]);
  await agent.until(({ failed }) => failed === 2);
  expect(times[1] - times[0]).toBeGreaterThanOrEqual(1000);
  expect(agent.status()[0].lastError).toBe('HTTP 410: channel_is_archived');
});
