import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';
import { createServer as createTlsServer } from 'node:tls';
import { expect, onTestFinished, test, vi } from 'vitest';
import { runExporter } from '../../../lab/support/exporter.js';
import { waitFor } from '../../../lab/support/wait-for.js';
import { heartbeatSchema, startHeartbeat } from '../../../src/notify/heartbeat.js';
import { isExempt } from '../../../src/notify/receivers/no-proxy.js';
import { proxyAgent } from '../../../src/notify/receivers/proxy.js';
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
  ['[0:0::1]:1', 'http://[::1]:1/', true],
  ['2.3', 'http://10.1.2.3/', false],
  ['bücher.example', 'http://bücher.example/', true],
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

test('the proxy of the environment is used only when asked, and never for loopback', async () => {
  const [server, proxy] = [await startHttp(), await startHttp()];
  onTestFinished(() => void vi.unstubAllEnvs());
  for (const name of ['HTTP_PROXY', 'NO_PROXY', 'no_proxy']) vi.stubEnv(name, '');
  vi.stubEnv('http_proxy', proxy.url);
  const read = (keys: object) => receiver({ type: 'webhook', url: server.url, ...keys });
  const isProxied = async (url: string, keys = { proxy_from_environment: true }) =>
    (await proxyAgent(new URL(url), read(keys), new AbortController().signal)) !== undefined;
  expect(await tryWebhook({ url: server.url, proxy_from_environment: true })).toBeUndefined();
  expect(proxy.requests).toEqual([]);
  const urls = ['http://am.example.org/', 'http://localhost/', 'http://127.9.9.9/', 'http://[::1]/'];
  expect(await Promise.all(urls.map((url) => isProxied(url)))).toEqual([true, false, false, false]);
  expect(await isProxied(urls[0], { proxy_from_environment: false })).toBe(false);
  vi.stubEnv('NO_PROXY', 'example.org');
  expect(await isProxied(urls[0])).toBe(false);
});

test('each no_proxy entry that can never match is warned of, and none that can', async () => {
  const useless = [
    '10.*',
    '10.0.0.0/99',
    '192.168',
    'a.org/path',
    'a.org;b.org',
    '*a.org',
    'a.org:99999',
    'a.org:http',
  ];
  const good = [
    '*',
    'localhost',
    '.a.org',
    '*.a.org',
    'a.org.',
    'a.org:80',
    '10.0.0.0/8',
    '::1',
    '[::1]:80',
    'fd00::/8',
  ];
  const keys = { url: 'http://127.0.0.1:1/', proxy_url: '127.0.0.1:1' };
  const alerting = {
    receivers: [{ type: 'webhook', ...keys, no_proxy: [...good, ...useless] }],
    heartbeat: { ...keys, no_proxy: 'https://a.org/s3cret' },
  };
  const { exitCode, stderr } = await runExporter(['--config.check'], { config: { alerting } });
  expect(stderr.match(/alerting.*(?= can never match)/g)).toEqual([
    ...useless.map((entry) => `alerting.receivers[0]: no_proxy: "${entry}"`),
    'alerting.heartbeat: no_proxy: entry 1',
  ]);
  expect(exitCode).toBe(0);
});

describeWith(['tinyproxy', 'openssl'], 'a real proxy', () => {
  test("tunnels HTTPS, and the receiver's certificate is still checked", async () => {
    const [certificate, proxy] = [await selfSigned(), await startProxy()];
    const { url } = await startHttp(certificate);
    expect(await tryWebhook({ url, proxy_url: proxy.url })).toContain('set ca_file');
    expect(await tryWebhook({ url, proxy_url: proxy.url, ca_file: certificate.certFile })).toBeUndefined();
    expect(proxy.logs()).toContain(`CONNECT ${new URL(url).host}`);
  });

  test('is passed by for no_proxy', async () => {
    const [server, proxy] = [await startHttp(), await startProxy()];
    const isProxied = async (keys: object) => (
      await tryWebhook({ url: server.url, proxy_url: proxy.url, ...keys }),
      'via' in server.requests.at(-1)!.headers
    );
    expect([await isProxied({}), await isProxied({ no_proxy: '127.0.0.1' })]).toEqual([true, false]);
  });

  test.each(['http', 'https'])('that speaks TLS is trusted by ca_file, for an %s receiver', async (scheme) => {
    const [certificate, proxy] = [await selfSigned(), await startProxy()];
    const { url } = await startHttp(scheme === 'https' ? certificate : undefined);
    const front = createTlsServer(certificate, (socket) =>
      pipeline(socket, connect(Number(new URL(proxy.url).port), '127.0.0.1'), socket, () => undefined),
    );
    await once(front.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void front.close());
    const keys = { url, proxy_url: `https://127.0.0.1:${front.address().port}` };
    expect(await tryWebhook({ ...keys, ca_file: (await selfSigned()).certFile })).toContain('not trusted');
    expect(await tryWebhook({ ...keys, ca_file: certificate.certFile })).toBeUndefined();
  });

  test('carries the heartbeat', async () => {
    const [server, proxy] = [await startHttp(), await startProxy()];
    const config = heartbeatSchema('/').parse({ url: server.url, proxy_url: proxy.url, headers: { 'X-Key': 'k' } });
    onTestFinished(startHeartbeat(config, () => true, recordingLog().log).stop);
    const [{ headers }] = await waitFor(() => server.requests);
    expect(headers).toMatchObject({ via: expect.stringContaining('tinyproxy'), 'x-key': 'k' });
  });
});
