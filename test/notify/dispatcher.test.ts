import type { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { now } from '../../src/clock.js';
import { describe, expect, test, vi } from 'vitest';
import { waitFor } from '../../lab/support/wait-for.js';
import { DIAGNOSIS, alert, failWith, overQuota, page, skip, startAgent, startHttp } from './fixtures.js';

async function setUp(options: Parameters<typeof startAgent>[1] = {}) {
  const server = await startHttp();
  const keys = { type: 'webhook', url: server.url };
  const story = () =>
    server.accepted.map(({ status, alerts }) => {
      const parts = alerts.map(
        (one) => (one.status === 'firing' ? '+' : '-') + (one.labels.volume ?? one.labels.server),
      );
      return `${status} ${parts.join(' ')}`;
    });
  return { server, keys, story, agent: startAgent([keys], options) };
}

const warning = (server: string) => alert('AFSClockSkew', 'warning', { server });

describe('grouping', () => {
  test('a thousand volumes are one notification with a count and the worst few', async () => {
    const diagnose = vi.fn(() => DIAGNOSIS);
    const { server, agent, story } = await setUp({ diagnose });
    const read = new Set();
    const firing = overQuota(1000).map((one) =>
      Object.defineProperty(one, 'description', { get: () => read.add(one.key) && 'text' }),
    );
    await agent.deliver(firing);
    expect(story()).toEqual(['firing +v999 +v998 +v997 +v996 +v995 +v994 +v993 +v992 +v991 +v990']);
    expect(server.accepted[0].truncatedAlerts).toBe(990);
    expect(server.accepted[0].commonLabels).toEqual(server.accepted[0].groupLabels);
    expect(diagnose).toHaveBeenCalledTimes(3);
    expect(read.size).toBe(20);
    await agent.deliver([]);
    expect(server.accepted.slice(1)).toMatchObject([{ status: 'resolved', truncatedAlerts: 990 }]);
  });

  test('servers that page are told apart, and go before warnings', async () => {
    const { agent, story } = await setUp();
    await agent.deliver([warning('db1'), warning('db2'), page('fs1'), page('fs2')]);
    expect(story()).toEqual(['firing +fs1', 'firing +fs2', 'firing +db1 +db2']);
  });

  test('group_wait gathers alerts, and what clears within it is never sent', async () => {
    const { agent, story } = await setUp({ groupWait: 100 });
    await agent.deliver([warning('db1'), page()]);
    skip(50);
    await agent.deliver([warning('db1'), warning('db2')]);
    expect(story()).toEqual([]);
    skip(51);
    await agent.deliver([warning('db1'), warning('db2')]);
    expect(story()).toEqual(['firing +db1 +db2']);
  });

  test('changes wait for group_interval, and no change for repeat_interval', async () => {
    const { agent, story } = await setUp();
    await agent.deliver([warning('db1'), warning('db2')]);
    const counts = [];
    for (const seconds of [200, 101, 14_000, 401]) {
      skip(seconds);
      await agent.deliver([warning('db2'), warning('db3')]);
      counts.push(story().length);
    }
    expect(counts).toEqual([1, 2, 2, 3]);
    expect(story().slice(1)).toEqual(['firing +db3 +db2 -db1', 'firing +db2 +db3']);
  });

  test('a new critical alert in an open group does not wait for group_interval', async () => {
    const { agent, story } = await setUp();
    const down = (volume: string) => alert('AFSCriticalVolumeDown', 'critical', { volume });
    await agent.deliver([down('root.afs')]);
    skip(1);
    await agent.deliver([down('root.afs'), down('root.cell')]);
    expect(story()).toEqual(['firing +root.afs', expect.stringContaining('+root.cell')]);
  });

  test('PagerDuty hears nothing of an alert that ends while its incident stays open', async () => {
    const server = await startHttp();
    const agent = startAgent([{ type: 'pagerduty', url: server.url, routing_key: 'k'.repeat(32) }], {
      groupInterval: 1,
    });
    const down = (volume: string) => alert('AFSCriticalVolumeDown', 'critical', { volume });
    for (const firing of [[down('root.afs'), down('root.cell')], [down('root.cell')], []]) {
      await agent.deliver(firing);
      skip(10);
    }
    expect(server.accepted.map(({ event_action }) => event_action)).toEqual(['trigger', 'resolve']);
  });

  test('a mild newcomer is listed and diagnosed beside the worst', async () => {
    const { server, agent } = await setUp();
    await agent.deliver(overQuota(100).slice(1));
    skip(301);
    await agent.deliver(overQuota(100));
    expect(server.accepted[1].alerts.at(-1)).toMatchObject({
      labels: { volume: 'v0' },
      annotations: { diagnosis: DIAGNOSIS.facts[0] },
    });
  });

  test('a group is not resolved while a muted alert of it is open, and unmuting announces', async () => {
    const { agent, story } = await setUp();
    const muted = (server: string) => ({ ...warning(server), muted: true });
    await agent.deliver([warning('db1'), warning('db2'), muted('db3')]);
    for (const firing of [[muted('db2'), muted('db3')], [muted('db2'), warning('db3')], []]) {
      skip(301);
      await agent.deliver(firing);
    }
    expect(story()).toEqual(['firing +db1 +db2', 'firing -db1', 'firing +db3', 'resolved -db2 -db3']);
  });
});

describe('faults', () => {
  test('neither a diagnosis that throws nor a disk that hangs stops a page', async () => {
    const diagnose = () => expect.unreachable();
    const { agent, story } = await setUp({ diagnose, onChange: () => new Promise(() => undefined) });
    await agent.deliver([page()]);
    expect(story()).toEqual(['firing +fs1']);
  });

  test('Retry-After is obeyed', async () => {
    const { server, agent, story } = await setUp();
    server.answer = (response) => response.writeHead(429, { 'retry-after': '600' }).end();
    agent.update([page()]);
    await agent.until(({ failing }) => failing);
    server.answer = undefined;
    const clock = await setUp();
    skip(500);
    agent.update([page()]);
    await clock.agent.deliver([page()]);
    expect(server.requests).toHaveLength(1);
    skip(101);
    await agent.deliver([page()]);
    expect(story()).toEqual(['firing +fs1']);
  });

  test.each([400, 500, 503])('a message that always gets %i lets the others pass', async (status) => {
    const { server, agent } = await setUp();
    const accepted: string[] = [];
    server.answer = (response, body) => {
      const [{ labels }] = JSON.parse(body).alerts;
      if (labels.severity === 'critical') return void response.writeHead(status).end();
      accepted.push(labels.server);
      response.end();
    };
    agent.update([page('fs1'), page('fs2'), warning('db1')]);
    await expect.poll(() => (skip(31), accepted)).toEqual(['db1']);
    await agent.until(({ sent }) => sent === 1);
    expect(agent.status()).toMatchObject([{ queued: 2, failing: true }]);
  });

  test('a refused page is tried less and less often, and given up a day after its end', async () => {
    const { server, agent } = await setUp();
    server.answer = 404;
    const triedAt: number[] = [];
    for (let seconds = 0; seconds <= 3000; seconds += 20, skip(20)) {
      agent.update([page()]);
      await sleep(5);
      await agent.until(({ failed }) => failed === server.requests.length);
      if (server.requests.length > triedAt.length) triedAt.push(seconds);
    }
    expect(triedAt.length).toBeGreaterThan(7);
    expect(triedAt.length).toBeLessThan(18);
    expect(triedAt.at(-1) - triedAt.at(-2)).toBeGreaterThan(250);
    agent.update([]);
    skip(86_401);
    await agent.until(({ dropped, queued }) => dropped === 1 && queued === 0);
  });

  test('a page that may have arrived is resolved, though it was muted before any retry', async () => {
    const { server, keys, story } = await setUp();
    const agent = startAgent([{ ...keys, timeout: '300ms' }]);
    server.answer = () => undefined;
    agent.update([page()]);
    await agent.until(({ failed }) => failed === 1);
    server.answer = undefined;
    await agent.deliver([{ ...page(), muted: true }]);
    await agent.deliver([]);
    expect(story()).toEqual(['resolved -fs1']);
  });

  test('an alert that was announced is announced again when it outlasts a silence, and only once', async () => {
    const { agent, story } = await setUp();
    await agent.deliver([page()]);
    await agent.deliver([{ ...page(), muted: true }]);
    skip(10);
    const outlasting = { ...page(), unsilencedAt: now() };
    for (const seconds of [1, 600]) {
      skip(seconds);
      await agent.deliver([outlasting]);
    }
    expect(story()).toEqual(['firing +fs1', 'firing +fs1']);
  });

  test('an alert that returns while its resolved notice is under way is announced again', async () => {
    const { server, agent, story } = await setUp();
    await agent.deliver([page()]);
    let held: ServerResponse | undefined;
    server.answer = (response) => (held = response);
    agent.update([]);
    await waitFor(() => held);
    agent.update([page()]);
    server.answer = undefined;
    held?.end();
    await agent.until(({ sent }) => sent === 3);
    expect(story()).toEqual(['firing +fs1', 'firing +fs1']);
  });

  test('a full queue drops the mildest of what has cleared, and nothing that still fires', async () => {
    const { server, agent } = await setUp({ onChange: async () => undefined });
    server.answer = 503;
    const cells = Array.from({ length: 1002 }, (_, n) => alert('AFSQuorumLost', 'warning', { cell: `c${n}` }));
    const lasting = alert('AFSVolumeHot', 'info', { volume: 'hot' });
    agent.update([page(), ...cells, ...overQuota(1), lasting]);
    await agent.until(({ failing }) => failing);
    agent.update([lasting]);
    expect(agent.status()).toMatchObject([{ dropped: 4, queued: 1001 }]);
    const kept = JSON.stringify(agent.snapshot());
    expect(['"fs1"', '"hot"', '"c1001"', '"c0"', '"v0"'].filter((label) => kept.includes(label))).toEqual([
      '"fs1"',
      '"hot"',
      '"c1001"',
    ]);
  });
});

describe('reload and restart', () => {
  test('a reload keeps what a receiver was told and its counters, and tells a new one', async () => {
    const { keys, agent, story } = await setUp();
    const added = await startHttp();
    await agent.deliver([page()]);
    agent.reload([
      { type: 'webhook', url: added.url },
      { ...keys, name: 'renamed', bearer_token: 'new' },
    ]);
    await agent.deliver([page()]);
    expect(story()).toEqual(['firing +fs1']);
    expect(agent.status()).toMatchObject([
      { name: 'webhook', sent: 1 },
      { name: 'renamed', sent: 1 },
    ]);
  });

  test('a reload that mends the credentials sends what was refused', async () => {
    const { server, keys, agent, story } = await setUp();
    server.answer = 401;
    agent.update([page()]);
    await agent.until(({ failing }) => failing);
    server.answer = undefined;
    agent.reload([{ ...keys, bearer_token: 'right' }]);
    await agent.deliver([page()]);
    expect(story()).toEqual(['firing +fs1']);
  });

  test('a reload that changes a receiver ends its failure, unless a retry can tell', async () => {
    const { server, keys, agent } = await setUp();
    server.answer = 401;
    agent.update([page()]);
    await agent.until(({ failing }) => failing);
    await agent.deliver([{ ...page(), muted: true }]);
    const failingWith = (bearer_token?: string) => (
      agent.reload([{ ...keys, bearer_token }]),
      agent.status()[0].failing
    );
    expect([failingWith(), failingWith('second')]).toEqual([true, false]);
    agent.update([page()]);
    await agent.until(({ failing }) => failing);
    expect(failingWith('third')).toBe(true);
  });

  test('raising min_severity still closes what is open, and lowering it announces', async () => {
    const { keys, agent, story } = await setUp();
    await agent.deliver([warning('db1')]);
    agent.reload([{ ...keys, min_severity: 'critical' }]);
    await agent.deliver([warning('db2')]);
    agent.reload([keys]);
    await agent.deliver([warning('db2')]);
    expect(story()).toEqual(['firing +db1', 'resolved -db1', 'firing +db2']);
  });

  test('receivers keep their own memory when the list is reordered, and the repeat keeps its time', async () => {
    const [well, down] = [await startHttp(), await startHttp()];
    const list = [well, down].map(({ url }) => ({ type: 'webhook', url }));
    down.answer = failWith(503);
    const first = startAgent(list);
    first.update([page()]);
    await first.until(({ sent, failed }) => sent + failed > 0);
    await first.stop();
    down.answer = undefined;
    const saved = first.snapshot();
    const second = startAgent(list.toReversed(), { saved });
    await second.deliver([page()]);
    expect([well.accepted.length, down.accepted.length]).toEqual([1, 1]);
    skip(14_401);
    await second.deliver([page()]);
    expect([well.accepted.length, down.accepted.length]).toEqual([2, 2]);
  });

  test('a flood is one notification, and a restart repeats none of it', async () => {
    const { server, keys, agent } = await setUp();
    const firing = overQuota(10_000);
    agent.update(firing);
    await agent.until(({ sent }) => sent === 1);
    await agent.stop();
    const second = startAgent([keys], { saved: agent.snapshot() });
    second.update([...firing, page()]);
    await second.until(({ sent }) => sent === 1);
    second.update([page()]);
    await second.until(({ sent }) => sent === 2);
    expect(server.accepted.map(({ status, truncatedAlerts }) => [status, truncatedAlerts])).toEqual([
      ['firing', 9990],
      ['firing', 0],
      ['resolved', 9990],
    ]);
  });

  test('a snapshot is whole before the first update, whatever the badness', async () => {
    const { keys, agent } = await setUp();
    await agent.deliver([Infinity, -Infinity, NaN].map((badness) => ({ ...warning(`db${badness}`), badness })));
    const saved = JSON.parse(agent.disk);
    expect(saved.alerts).toHaveLength(3);
    expect(startAgent([keys], { saved }).snapshot()).toEqual(saved);
  });

  test.each([
    null,
    'text',
    {},
    { kinds: [], alerts: [], texts: [], receivers: { a: { told: [0], owed: [], sentAt: [] } } },
  ])('a snapshot of %j is refused', (saved) => expect(() => startAgent([], { saved })).toThrow());
});
