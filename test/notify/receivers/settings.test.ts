import { join } from 'node:path';
import { expect, test } from 'vitest';
import { z } from 'zod';
import { heartbeatSchema } from '../../../src/notify/heartbeat.js';
import { receiverSchema } from '../../../src/notify/receivers/index.js';
import { readYaml } from '../../../src/config/yaml.js';
import { tempDir } from '../fixtures.js';
import { writeFiles } from '../../../lab/support/files.js';

const URL = 'http://127.0.0.1:1/s3cret';
const MAIL = 'type: email, from: a@example.org, to: b@example.org';

async function load(keys: string) {
  const dir = await tempDir();
  const files = {
    url: `\ufeff${URL}\r\n`,
    urls: `${URL}\r\n\r\n${URL}2\n`,
    key: 's3cret\n',
    lines: 's3cret\ns3cret',
    empty: '',
  };
  await writeFiles(dir, { ...files, 'config.yml': `receivers: [{${keys}}]` });
  return readYaml(join(dir, 'config.yml'), 'configuration', z.object({ receivers: z.array(receiverSchema(dir)) }))
    .receivers[0];
}

test.each([
  ['type: webhook, url_file: url', { url: URL, minSeverity: 'info', sendResolved: true, timeout: 10 }],
  ['type: webhook, url_file: url, bearer_token_file: key', { authorization: 'Bearer s3cret' }],
  [
    'type: webhook, url_file: url, basic_auth: {username: u, password_file: key}',
    { authorization: 'Basic dTpzM2NyZXQ=' },
  ],
  ['type: alertmanager, urls_file: urls', { urls: [URL, `${URL}2`], minSeverity: 'info' }],
  [`type: alertmanager, urls: ['${URL}', '${URL}']`, { urls: [URL] }],
  ['type: pagerduty, routing_key_file: key', { routingKey: 's3cret', minSeverity: 'critical' }],
  ['type: slack, url_file: url', { minSeverity: 'warning' }],
  [
    'type: slack, url_file: url, min_severity: Info, send_resolved: NO, timeout: 1m',
    { minSeverity: 'info', sendResolved: false, timeout: 60 },
  ],
  [
    'type: slack, url_file: url, headers: {X-Org: 7, X-Key: {file: key}}',
    { headers: { 'x-org': '7', 'x-key': 's3cret' } },
  ],
  [
    "type: slack, url_file: url, proxy_url: 'proxy:3128', no_proxy: [a, b]",
    { proxy: { https: 'http://proxy:3128', noProxy: 'a,b' } },
  ],
  [MAIL, { host: 'localhost', port: 25, tls: 'none', to: ['b@example.org'], minSeverity: 'warning' }],
  [`${MAIL}, smarthost: 'mail.example.org:587'`, { port: 587, tls: 'starttls' }],
  [`${MAIL}, smarthost: '[::1]:465'`, { host: '::1', tls: 'implicit' }],
  [`${MAIL}, auth_username: u, auth_password_file: key`, { login: { user: 'u', pass: 's3cret' } }],
])('%s', async (keys, expected) => {
  expect(await load(keys)).toMatchObject(expected);
});

test.each([
  ['type: pager', 'type: must be one of webhook, alertmanager, pagerduty, slack, email'],
  ['type: webhook', 'url: give url or url_file'],
  [`type: webhook, url: '${URL}', url_file: url`, 'give url or url_file, not both'],
  ['type: webhook, url: example.org/s3cret', 'url: must be one URL that begins with http'],
  [`type: webhook, url_file: '${URL}'`, 'url_file: must be the path of a file, not a URL'],
  [`type: webhook, ulr: '${URL}'`, 'unknown key "ulr"'],
  ['type: webhook, url_file: url, bearer_token: s3cret, basic_auth: {username: u, password: s3cret}', 'not both'],
  ['type: webhook, url_file: url, basic_auth: {username: u}', 'basic_auth.password: give password or password_file'],
  ['type: webhook, url_file: url, ca_file: key', 'must name a file of PEM certificates'],
  ['type: webhook, url_file: url, timeout: 0s', 'timeout: expected a duration'],
  ['type: webhook, url_file: url, headers: s3cret', 'headers: must have an indented'],
  ['type: webhook, url_file: url, headers: {X-Key:s3cret}', 'with the space'],
  ['type: webhook, url_file: url, headers: {X-Key: "s3cret\\r\\nA: b"}', 'must be one line of ASCII'],
  ['type: webhook, url_file: url, headers: {X-Key: [s3cret]}', 'must be text, or'],
  ['type: webhook, url_file: url, headers: {Content-Length: 1}', 'is set by the exporter'],
  ['type: webhook, url_file: url, headers: {Authorization: s3cret}, bearer_token: s3cret', 'not both'],
  ["type: webhook, url_file: url, proxy_url: 'socks5://u:s3cret@proxy'", 'proxy_url: must be an http://'],
  ['type: webhook, url_file: url, no_proxy: a', 'no effect without proxy_url'],
  ["type: webhook, url_file: url, proxy_url: 'p:1', proxy_from_environment: true", 'not both'],
  [`${MAIL}, hello: "a\\r\\nRCPT"`, "hello: expected this machine's name"],
  ['type: alertmanager, urls: []', 'urls: must be one or more URLs'],
  ['type: pagerduty, routing_key_file: missing', 'no such file'],
  ['type: pagerduty, routing_key_file: lines', 'must name a file with one word'],
  ['type: pagerduty, routing_key_file: empty', 'must name a file with one word'],
  ['type: pagerduty, routing_key: 123', 'put it in quotes'],
  [`${MAIL}, auth_password: s3cret`, 'a password needs auth_username'],
  [`${MAIL}, smarthost: 'smtp://u:s3cret@mail'`, 'must be host:port'],
  ['type: email, to: b@example.org, from: "a@example.org\\nBcc: c@example.org"', 'expected one mail address'],
])('%s is refused', async (keys, expected) => {
  const message = await load(keys).catch(String);
  expect(message).toContain(expected);
  expect(message).not.toMatch(/s3cret|got nothing/);
});

test('a heartbeat needs a URL, and beats each minute', () => {
  expect(heartbeatSchema('/').parse({ url: URL })).toEqual({ url: URL, interval: 60 });
  expect(() => heartbeatSchema('/').parse({ interval: '5m' })).toThrow('give url or url_file');
});
