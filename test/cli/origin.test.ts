import { hostname } from 'node:os';
import { join, resolve } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { originOf, servingAt } from '../../src/cli/origin.js';
import { selfSigned, tempDir } from '../notify/fixtures.js';
import { startExporter } from '../../lab/support/exporter.js';
import { writeFiles } from '../../lab/support/files.js';
import { describeWith } from '../support/guards.js';
import { fetchText } from '../../lab/support/http.js';
import { alertingAtOnce, collectorsEvery } from '../../lab/support/quick.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { startWebhook } from '../../lab/support/webhook.js';
import { FS2, simulate } from './simulated.js';

vi.mock('node:os', async (original) => ({ ...(await original()), hostname: vi.fn() }));

const at = (address: string, rest = {}) => servingAt({ 'web.listenAddress': [address], ...rest } as never);

beforeEach(() => {
  vi.stubEnv('KUBERNETES_SERVICE_HOST', undefined);
  vi.mocked(hostname).mockReturnValue('monitor.example.org');
});
afterEach(() => vi.unstubAllEnvs());

test('the configuration is named so that any folder will do', () => {
  expect(originOf({ 'config.file': 'afs.yml' } as never).configFile).toBe(resolve('afs.yml'));
});

test.each([
  [':17000', 'http://monitor.example.org:17000'],
  ['0.0.0.0:80', 'http://monitor.example.org:80'],
  ['[::]:17000', 'http://monitor.example.org:17000'],
  ['192.0.2.5:17000', 'http://192.0.2.5:17000'],
  ['[2001:db8::5]:17000', 'http://[2001:db8::5]:17000'],
  ['[fe80::1%eth0]:17000', undefined],
  [':0', undefined],
])('an exporter on %s is at %s', (address, url) => expect(at(address)).toBe(url));

test('neither a container nor a pod gives its own name', () => {
  vi.mocked(hostname).mockReturnValueOnce('3f4e5d6c7b8a');
  expect(at(':17000')).toBeUndefined();
  vi.stubEnv('KUBERNETES_SERVICE_HOST', '192.0.2.1');
  expect(at(':17000')).toBeUndefined();
});

test('a page from a running exporter links to its runbook, and suggests a line with its configuration', async () => {
  const { simulator } = simulate((cell) => (cell.policy = `[all]\nsite = ${FS2}:b\n`));
  const webhook = await startWebhook();
  onTestFinished(webhook.stop);
  const collectors = collectorsEvery({ vldb: '1m', discovery: '1m' });
  const exporter = await startExporter({
    config: { ...simulator.config, collectors, alerting: alertingAtOnce(webhook) },
  });
  onTestFinished(exporter.stop);
  const [{ annotations }] = await waitFor(() => webhook.alerts('AFSPolicyViolation'));
  expect(annotations.runbook_url).toBe(`${exporter.url}/runbook#afspolicyviolation`);
  expect(await fetchText(annotations.runbook_url)).toContain('id="afspolicyviolation"');
  expect(annotations.commands).toContain(`--config.file ${exporter.configFile} --cell sim.test`);
  // The rules know of a restart by this.
  expect((await exporter.metrics()).all('process_start_time_seconds')).toHaveLength(1);
});

describeWith(['openssl'], 'with a web configuration', () => {
  test('it is https only with TLS', async () => {
    const [{ key, cert }, dir] = await Promise.all([selfSigned(), tempDir()]);
    const tls = 'tls_server_config: { cert_file: cert, key_file: key }';
    await writeFiles(dir, { key, cert, 'tls.yml': tls, 'plain.yml': '{}' });
    expect(at(':17000', { 'web.config.file': join(dir, 'tls.yml') })).toBe('https://monitor.example.org:17000');
    expect(at(':17000', { 'web.config.file': join(dir, 'plain.yml') })).toBe('http://monitor.example.org:17000');
  });
});
