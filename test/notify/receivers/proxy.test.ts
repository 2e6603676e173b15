import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test, vi } from 'vitest';
import { waitFor } from '../../../lab/support/wait-for.js';
import { heartbeatSchema, startHeartbeat } from '../../../src/notify/heartbeat.js';
import { isExempt } from '../../../src/notify/receivers/proxy.js';
import { sendTest } from '../../../src/notify/send-test.js';
import { describeWith } from '../../support/guards.js';
import { receiver, recordingLog, selfSigned, startHttp } from '../fixtures.js';
import { startProxy } from './proxy.js';

const tryWebhook = async (keys: object) => (await sendTest([receiver({ type: 'webhook', ...keys })]))[0].error;

test.each([
  ['example.org', 'http://example.org/', true],
  ['Example.org', 'https://am.example.org/', true],
  ['.example.org', 'http://example.org/', false],
  ['*.example.org', 'http://am.example.org/', true],
  ['example.org', 'http://notexample.org/', false],
  ['a, example.org:443', 'https://example.org/', true],
  ['example.org:443', 'http://example.org/', false],
  ['10.0.0.0/8', 'http://10.1.2.3:9093/', true],
  ['10.0.0.0/8', 'http://11.1.2.3/', false],
  ['10.0.0.0/99', 'http://10.1.2.3/', false],
  ['10.1.2.3:80', 'http://10.1.2.3/', true],
  ['::1', 'http://[::1]:1/', true],
  ['*', 'http://a/', true],
  [',', 'http://a/', false],
])('no_proxy %s and %s: %s', (noProxy, url, expected) => expect(isExempt(new URL(url), noProxy)).toBe(expected));

test.each(['http', 'https'])(
  'a proxy that never answers for %s times out, and its connection is closed',
  async (scheme) => {
    const closed = vi.fn();
    const server = createServer((socket) => socket.resume().on('close', closed).on('error', closed)).listen(
      0,
      '127.0.0.1',
    );
    await once(server, 'listening');
    onTestFinished(() => void server.close());
    const keys = { url: `${scheme}://127.0.0.1:1/`, proxy_url: `127.0.0.1:${server.address().port}`, timeout: '1s' };
    expect(await tryWebhook(keys)).toBe('no answer within 1s');
    await waitFor(() => closed.mock.calls);
  },
);

describeWith(['tinyproxy', 'openssl'], 'a real proxy', () => {
  test("tunnels HTTPS, and the receiver's certificate is still checked", async () => {
    const [certificate, proxy] = [await selfSigned(), await startProxy()];
    const { url } = await startHttp(certificate);
    expect(await tryWebhook({ url, proxy_url: proxy.url })).toContain('set ca_file');
    expect(await tryWebhook({ url, proxy_url: proxy.url, ca_file: certificate.certFile })).toBeUndefined();
    expect(proxy.logs()).toContain(`CONNECT ${new URL(url).host}`);
  });

  test('is taken from the environment only when asked, and passed by for no_proxy', async () => {
    const [server, proxy] = [await startHttp(), await startProxy()];
    const isProxied = async (keys: object) => (
      await tryWebhook({ url: server.url, ...keys }),
      'via' in server.requests.at(-1)!.headers
    );
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const name of ['HTTP_PROXY', 'NO_PROXY', 'no_proxy']) vi.stubEnv(name, '');
    vi.stubEnv('http_proxy', proxy.url);
    expect([await isProxied({}), await isProxied({ proxy_from_environment: true })]).toEqual([false, true]);
    vi.stubEnv('NO_PROXY', '127.0.0.0/8');
    expect(await isProxied({ proxy_from_environment: true })).toBe(false);
    expect(await isProxied({ proxy_url: proxy.url, no_proxy: '127.0.0.1' })).toBe(false);
  });

  test('carries the heartbeat', async () => {
    const [server, proxy] = [await startHttp(), await startProxy()];
    const config = heartbeatSchema('/').parse({ url: server.url, proxy_url: proxy.url, headers: { 'X-Key': 'k' } });
    onTestFinished(startHeartbeat(config, () => true, recordingLog().log).stop);
    const [{ headers }] = await waitFor(() => server.requests);
    expect(headers).toMatchObject({ via: expect.stringContaining('tinyproxy'), 'x-key': 'k' });
  });
});
