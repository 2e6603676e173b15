import { describe, expect, test } from 'vitest';
import { sendTest } from '../../../src/notify/send-test.js';
import { waitFor } from '../../../lab/support/wait-for.js';
import { DIAGNOSIS, alert, page, receiver, skip, startAgent, startHttp, tempDir } from '../fixtures.js';
import { now } from '../../../src/clock.js';
import { setUsed, smallCell } from '../../alerts/diagnosis/fixtures.js';
import { startAgent as startWholeAgent } from '../../app/agent.js';
import { describeWith } from '../../support/guards.js';
import { startProxy } from './proxy.js';
import { startSmtp } from './smtp.js';

type Mood = 'well' | 'busy' | 'refusing' | 'hung';

interface Peer {
  keys: object;
  behave(mood: Mood): void;
  /** It takes a message with this text at once, and says so only after a while. */
  delay(text: string, ms: number): void;
  attempts(): number;
  headers?(): object;
  heard(): { status: string; text: string }[];
}

function overHttp(keys: (url: string) => object, isResolved: (body: ReturnType<typeof JSON.parse>) => boolean) {
  return async (): Promise<Peer> => {
    const server = await startHttp();
    return {
      keys: keys(server.url),
      behave: (mood) => (server.answer = { well: undefined, busy: 503, refusing: 404, hung: () => undefined }[mood]),
      delay: (text, ms) =>
        (server.answer = (response, body) => {
          server.accepted.push(JSON.parse(body));
          setTimeout(() => response.end(), body.includes(text) ? ms : 0).unref();
        }),
      attempts: () => server.requests.length,
      headers: () => server.requests.at(-1)!.headers,
      heard: () =>
        server.accepted.map((body) => ({
          status: isResolved(body) ? 'resolved' : 'firing',
          text: JSON.stringify(body),
        })),
    };
  };
}

const PEERS: Record<string, () => Promise<Peer>> = {
  webhook: overHttp(
    (url) => ({ type: 'webhook', url: `${url}/s3cret` }),
    (body) => body.status === 'resolved',
  ),
  alertmanager: overHttp(
    (url) => ({ type: 'alertmanager', urls: [url], bearer_token: 's3cret' }),
    (body) => Date.parse(body[0].endsAt) < Date.now() + 60_000,
  ),
  pagerduty: overHttp(
    (url) => ({ type: 'pagerduty', url, routing_key: 's3cret' }),
    (body) => body.event_action === 'resolve',
  ),
  slack: overHttp(
    (url) => ({ type: 'slack', url: `${url}/s3cret` }),
    (body) => body.text.startsWith('[RESOLVED]'),
  ),
  async email() {
    const server = await startSmtp();
    return {
      keys: { ...server.keys, auth_username: 'afs', auth_password: 's3cret' },
      behave: (mood) => (server.answer = ({ well: undefined, busy: 451, refusing: 554, hung: 'hang' } as const)[mood]),
      delay: (text, ms) => (server.delayMs = (body) => (body.includes(text) ? ms : 0)),
      attempts: () => server.attempts,
      heard: () =>
        server.mails.map(({ head, body }) => ({
          status: head.includes('[RESOLVED]') ? 'resolved' : 'firing',
          text: body,
        })),
    };
  },
};

describe.each(Object.entries(PEERS))('%s', (type, start) => {
  /** Alertmanager is told the same thing again by design, and pages once all the same. */
  const story = (peer: Peer) =>
    peer
      .heard()
      .map(({ status }) => status)
      .filter((status, index, all) => type !== 'alertmanager' || status !== all[index - 1]);
  const hears = (peer: Peer, statuses: string[]) =>
    expect.poll(() => story(peer), { timeout: 20_000 }).toEqual(statuses);

  test('gets the page with its diagnosis, then its end', async () => {
    const peer = await start();
    const agent = startAgent([peer.keys]);
    await agent.deliver([page()]);
    for (const part of [
      page().summary,
      page().description,
      page().runbookUrl,
      ...DIAGNOSIS.facts,
      ...DIAGNOSIS.commands,
    ]) {
      expect(peer.heard()[0].text).toContain(part);
    }
    await agent.deliver([]);
    expect(story(peer)).toEqual(['firing', 'resolved']);
    expect(agent.status()).toMatchObject([{ name: type, type, failed: 0, dropped: 0, failing: false }]);
  });

  test('gets no character that would change how its text reads', async () => {
    const peer = await start();
    const odd = 'user.\u202etxt\u2066\x9b';
    const diagnose = () => ({ facts: [odd], commands: [odd] });
    await startAgent([peer.keys], { diagnose }).deliver([{ ...page(), summary: odd, description: odd }]);
    expect(peer.heard()[0].text).toContain('\\u202etxt');
    expect(peer.heard()[0].text).not.toMatch(/[\u202e\u2066\x9b]/);
  });

  test('gets nothing that is muted or below min_severity, and no end without send_resolved', async () => {
    const peer = await start();
    const agent = startAgent([{ ...peer.keys, min_severity: 'critical', send_resolved: 'No' }]);
    await agent.deliver([{ ...page(), muted: true }, alert('AFSClockSkew', 'warning', { server: 'db1' })]);
    await agent.deliver([]);
    expect(peer.attempts()).toBe(0);
    await agent.deliver([page()]);
    await agent.deliver([]);
    expect(story(peer)).toEqual(['firing']);
  });

  test('gets, in order, a page that came and went during its outage and a restart', async () => {
    const peer = await start();
    peer.behave('busy');
    const first = startAgent([peer.keys]);
    first.update([page()]);
    await first.until(({ failing, queued }) => failing && queued === 1);
    await first.stop();
    peer.behave('well');
    startAgent([peer.keys], { saved: JSON.parse(first.disk) }).update([]);
    await hears(peer, ['firing', 'resolved']);
    expect(peer.heard()[0].text).toContain(page().summary);
  });

  test('is paged once across an outage and restarts, and hears what cleared meanwhile', async () => {
    const peer = await start();
    const firing = [page()];
    peer.behave('busy');
    let agent = startAgent([peer.keys]);
    agent.update(firing);
    await agent.until(({ failing }) => failing);
    peer.behave('well');
    for (const [set, expected] of [
      [firing, ['firing']],
      [firing, ['firing']],
      [[], ['firing', 'resolved']],
    ]) {
      await agent.stop();
      agent = startAgent([peer.keys], { saved: JSON.parse(agent.disk) });
      await agent.deliver(set);
      expect(story(peer)).toEqual(expected);
    }
  });

  test('is tried again until it is back', async () => {
    const peer = await start();
    peer.behave('busy');
    const agent = startAgent([peer.keys]);
    agent.update([page()]);
    await agent.until(({ failed }) => failed > 0);
    peer.behave('well');
    await hears(peer, ['firing']);
    await agent.until(({ failing, lastError, lastSuccess }) => !failing && !lastError && lastSuccess !== undefined);
  });

  test('gets a refused page, and a refused all-clear, within two minutes, and no secret shows', async () => {
    const peer = await start();
    const agent = startAgent([peer.keys]);
    for (const [firing, expected] of [
      [[page()], ['firing']],
      [[], ['firing', 'resolved']],
    ]) {
      peer.behave('refusing');
      agent.update(firing);
      await agent.until(({ failing }) => failing);
      expect(agent.status()).toMatchObject([{ dropped: 0, lastError: expect.stringMatching(/^(HTTP 404|SMTP 554)/) }]);
      expect(JSON.stringify([agent.status(), agent.lines, agent.disk])).not.toContain('s3cret');
      peer.behave('well');
      skip(110);
      await hears(peer, expected);
      await agent.until(({ failing }) => !failing);
    }
  });

  test('gets a page at most twice when it answers later than the timeout, and the next one once', async () => {
    const peer = await start();
    peer.delay('Trouble', 1500);
    const agent = startAgent([{ ...peer.keys, timeout: '1s' }], { groupWait: type === 'alertmanager' ? 600 : 0 });
    await agent.deliver([page('fs1')]);
    await agent.deliver([page('fs1'), page('fs2')]);
    const copies = ['fs1', 'fs2'].map(
      (server) => peer.heard().filter(({ text }) => text.includes(`with ${server}`)).length,
    );
    expect(copies).toEqual([type === 'email' ? 1 : 2, 1]);
  });

  test('gets other messages while one waits for its answer', async () => {
    const peer = await start();
    peer.delay('with fs1', 600_000);
    const agent = startAgent([{ ...peer.keys, timeout: '1h' }], { groupWait: type === 'alertmanager' ? 600 : 0 });
    agent.update([page('fs1'), page('fs2'), page('fs3')]);
    await agent.until(({ sent, queued }) => sent === 2 && queued === 1);
    expect(peer.heard()).toHaveLength(3);
  });

  test('is told again within five minutes only if another sender could have closed the page', async () => {
    const peer = await start();
    const agent = startAgent([peer.keys]);
    await agent.deliver([page()]);
    skip(290);
    await agent.deliver([page()]);
    expect(peer.attempts() > 1).toBe(['pagerduty', 'alertmanager'].includes(type));
  });

  test('hears no all-clear when the data is lost, and hears one when the server is retired', async () => {
    const peer = await start();
    const { fs1, fs2, report } = smallCell();
    fs1.isWatched = fs2.isWatched = true;
    report.cell.runs.set('discovery', { at: now(), lastSuccess: now(), seconds: 0, errors: {} });
    setUsed(fs1, 97);
    const { agent } = startWholeAgent(await tempDir(), () => [report], {
      receivers: [peer.keys],
      labels: { team: 'disks' },
    });
    await hears(peer, ['firing']);
    expect(peer.heard()[0].text.includes('disks')).toBe(!['slack', 'email'].includes(type));
    fs1.space.clear();
    fs1.runs.set('partinfo', { failure: { reason: 'timeout', message: 'late' }, at: now(), seconds: 0, errors: {} });
    skip(5 * 3600);
    await waitFor(() => agent.firing[0].summary.includes('no longer known'));
    await waitFor(() => agent.status().receivers[0].queued === 0);
    expect(story(peer)).not.toContain('resolved');
    report.cell.servers.delete('fs1');
    await waitFor(() => story(peer).includes('resolved'));
  });

  test('delays no other while it hangs, and its page is still owed after a stop', async () => {
    const [peer, other] = [await start(), await startHttp()];
    peer.behave('hung');
    const agent = startAgent([
      { ...peer.keys, timeout: '1h' },
      { type: 'webhook', url: other.url },
    ]);
    agent.update([page()]);
    await waitFor(() => peer.attempts() === 1 && other.accepted.length === 1);
    await agent.stop();
    peer.behave('well');
    await startAgent([peer.keys], { saved: agent.snapshot() }).deliver([page()]);
    expect(story(peer)).toEqual(['firing']);
  });

  // The wait for a mail's final dot is ten minutes.
  if (type !== 'email')
    test('times out', async () => {
      const peer = await start();
      peer.behave('hung');
      const agent = startAgent([{ ...peer.keys, timeout: '200ms' }]);
      agent.update([page()]);
      await agent.until(({ lastError }) => lastError === 'no answer within 0.2s');
      expect(agent.status()[0].queued).toBe(1);
    });

  test('keeps a muted page open, and hears of its real end', async () => {
    const peer = await start();
    const agent = startAgent([peer.keys]);
    await agent.deliver([page()]);
    skip(20_000);
    await agent.deliver([{ ...page(), muted: true }]);
    expect(story(peer)).toEqual(['firing']);
    expect(peer.attempts() > 1).toBe(type === 'alertmanager');
    await agent.deliver([]);
    expect(story(peer)).toEqual(['firing', 'resolved']);
  });

  if (type !== 'email')
    describeWith(['tinyproxy'], 'behind a proxy', () => {
      test('gets its page and its headers through it, and no secret shows', async () => {
        const [peer, proxy] = [await start(), await startProxy('BasicAuth afs s3cret')];
        const keys = (password: string) => [
          {
            ...peer.keys,
            proxy_url: proxy.url.replace('//', `//afs:${password}@`),
            headers: { 'X-Scope-OrgID': 's3cret' },
          },
        ];
        const agent = startAgent(keys('s3cret-old'));
        agent.update([page()]);
        await agent.until(({ failing }) => failing);
        expect(agent.status()[0].lastError).toMatch(/^HTTP 40[17] through the proxy/);
        expect(JSON.stringify([agent.status(), agent.lines, agent.disk])).not.toContain('s3cret');
        agent.reload(keys('s3cret'));
        await hears(peer, ['firing']);
        expect(peer.headers!()).toMatchObject({ via: expect.stringContaining('tinyproxy'), 'x-scope-orgid': 's3cret' });
      });
    });

  test('takes a test that leaves nothing open', async () => {
    const peer = await start();
    expect(await sendTest([receiver({ ...peer.keys, send_resolved: false })])).toEqual([{ name: type }]);
    expect(story(peer)).toEqual(['slack', 'email'].includes(type) ? ['firing'] : ['firing', 'resolved']);
    peer.behave('refusing');
    expect(await sendTest([receiver(peer.keys)])).toEqual([{ name: type, error: expect.stringMatching(/404|554/) }]);
  });
});
