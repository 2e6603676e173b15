import { expect, test } from 'vitest';
import { sendTest } from '../../../src/notify/send-test.js';
import { withDeadline } from '../../../src/notify/receivers/deadline.js';
import { callHttp } from '../../../src/notify/receivers/http.js';
import { describeWith } from '../../support/guards.js';
import { freePort } from '../../../lab/support/http.js';
import { receiver, selfSigned, startHttp } from '../fixtures.js';

const post = (url: string) => withDeadline({ timeout: 30 }, (deadline) => callHttp({ url }, {}, deadline));
const tryWebhook = async (keys: object) => (await sendTest([receiver({ type: 'webhook', ...keys })]))[0].error;

test.each([
  [400, 'refused'],
  [401, 'refused'],
  [404, 'refused'],
  [408, 'unavailable'],
  [429, 'unavailable'],
  [500, 'unavailable'],
  [503, 'unavailable'],
])('HTTP %i means %s', async (status, failure) => {
  const server = await startHttp();
  server.answer = status;
  await expect(post(server.url)).rejects.toMatchObject({ failure });
});

test.each([
  ['120', 120],
  ['999999999', 3600],
  ['soon', 0],
  ['Fri, 31 Dec 2100 23:59:59 GMT', 3600],
  ['Fri, 31 Dec 1999 23:59:59 GMT', 0],
])('Retry-After: %s is %i seconds', async (header, retryAfter) => {
  const server = await startHttp();
  server.answer = (response) => response.writeHead(429, { 'retry-after': header }).end();
  await expect(post(server.url)).rejects.toMatchObject({ retryAfter });
});

test('a redirect is not followed', async () => {
  const [server, elsewhere] = [await startHttp(), await startHttp()];
  server.answer = (response) => response.writeHead(307, { location: elsewhere.url }).end();
  await expect(post(server.url)).rejects.toThrow('HTTP 307: redirects are not followed');
  expect(elsewhere.requests).toEqual([]);
});

test.each([1, 1_000_000])('an accepted request counts though its answer stalls after %i bytes', async (bytes) => {
  const server = await startHttp();
  server.answer = (response) => response.writeHead(200).write(Buffer.alloc(bytes));
  await expect(post(server.url)).resolves.toBe('HTTP 200');
});

test('a closed port is reported without its address', async () => {
  expect(await tryWebhook({ url: `http://127.0.0.1:${await freePort()}/s3cret` })).toBe(
    'connection refused: check the address, and that the receiver runs (ECONNREFUSED)',
  );
});

test('credentials are sent', async () => {
  const server = await startHttp();
  const sentWith = (keys: object) => tryWebhook(keys).then(() => server.requests.at(-1)?.headers.authorization);
  expect(await sentWith({ url: server.url, bearer_token: 'abc' })).toBe('Bearer abc');
  expect(await sentWith({ url: server.url, basic_auth: { username: 'u', password: 'p' } })).toBe('Basic dTpw');
  expect(await sentWith({ url: server.url.replace('//', '//u:p%40@') })).toBe(`Basic ${btoa('u:p@')}`);
});

describeWith(['openssl'], 'over TLS', () => {
  test('a private certificate is trusted only with ca_file', async () => {
    const certificate = await selfSigned();
    const { url } = await startHttp(certificate);
    expect(await tryWebhook({ url })).toContain('set ca_file');
    expect(await tryWebhook({ url, ca_file: certificate.certFile })).toBeUndefined();
  });
});
