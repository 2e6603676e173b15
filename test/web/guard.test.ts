import { copyFileSync, rmSync } from 'node:fs';
import { Agent } from 'node:https';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeWith } from '../support/guards.js';
import { startPrometheus } from '../../lab/support/prometheus.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { hash, serve, SERVER_TLS, useCertificates } from './access.js';

const { save, as, path } = useCertificates();
const VERIFY = { client_auth_type: 'RequireAndVerifyClientCert', client_ca_file: '../ca.crt' };
const USERS = { basic_auth_users: { prometheus: hash('secret') } };
const tls = (more = {}) => ({ tls_server_config: { ...SERVER_TLS, ...more } });

async function guarded(config: object, options = {}) {
  const file = save(config);
  return { ...(await serve({ webConfigFile: file, ...options })), file };
}

test('a password and the headers cover every route', async () => {
  const server = await guarded({ ...USERS, http_server_config: { headers: { 'X-Frame-Options': 'deny' } } });
  for (const path of ['/', '/metrics', '/-/healthy']) {
    const headers = { 'x-frame-options': 'deny' };
    expect(await server.get({ path })).toMatchObject({
      status: 401,
      headers: { ...headers, 'www-authenticate': expect.stringMatching(/^Basic/) },
    });
    expect(await server.get({ path, auth: 'prometheus:secret' })).toMatchObject({ body: `served ${path}`, headers });
  }
  for (const auth of ['prometheus:wrong', 'nobody:secret', 'constructor:secret', 'prometheus', ':']) {
    expect(await server.status({ auth })).toBe(401);
  }
  expect(await server.status({ headers: { authorization: 'Bearer secret' } })).toBe(401);
  expect(server.logs()).toContain('in the clear');
  expect(server.logs()).not.toContain('secret');
});

test.each([
  ['NoClientCert', [200, 200, 200]],
  ['RequestClientCert', [200, 200, 200]],
  ['RequireAnyClientCert', ['dropped', 200, 200]],
  ['VerifyClientCertIfGiven', [200, 'dropped', 200]],
  ['RequireAndVerifyClientCert', ['dropped', 'dropped', 200]],
])("%s: no certificate, a stranger's and a trusted one get %j", async (type, expected) => {
  const server = await guarded(
    tls({ client_auth_type: type, client_ca_file: type.includes('Verify') ? '../ca.crt' : undefined }),
  );
  // The second round resumes the sessions of the first.
  const agent = new Agent();
  for (let round = 0; round < 2; round++) {
    expect(
      await Promise.all([undefined, 'stranger', 'client'].map((name) => server.status({ ...as(name), agent }))),
    ).toEqual(expected);
  }
});

test.each([
  ['prometheus.test', 200],
  ['127.0.0.5', 200],
  ['ops@lab.test', 200],
  ['spiffe://lab.test/prometheus', 200],
  ['prometheus', 'dropped'],
  ['client', 'dropped'],
])('client_allowed_sans: [%s] gives %s', async (name, expected) => {
  const server = await guarded(tls({ ...VERIFY, client_allowed_sans: [name] }));
  expect(await server.status(as('client'))).toBe(expected);
});

test.each([
  [{}, [200, 200]],
  [{ min_version: 'TLS13' }, ['dropped', 200]],
  [{ max_version: 'TLS12' }, [200, 'dropped']],
])('with %j, TLS 1.2 and 1.3 get %j', async (versions, expected) => {
  const server = await guarded(tls(versions));
  const only = (version) => server.status({ ...as(), minVersion: version, maxVersion: version });
  expect([await only('TLSv1.2'), await only('TLSv1.3')]).toEqual(expected);
});

test('a handshake that never ends, and plain HTTP, are dropped', async () => {
  const server = await guarded(tls(), { limits: { requestMs: 1000 } });
  const sockets = [await server.open('\x16\x03\x01'), await server.open('GET / HTTP/1.1\r\nHost: x\r\n\r\n')];
  await waitFor(() => sockets.every((socket) => socket.resume().destroyed));
  // On a busy machine a sound handshake may miss that second too.
  await waitFor(async () => (await server.status(as())) === 200);
});

describe('while it runs', () => {
  test('a renewed certificate is taken up once its key has come too', async () => {
    for (const end of ['crt', 'key']) copyFileSync(path(`server.${end}`), path(`live.${end}`));
    const server = await guarded(tls({ cert_file: '../live.crt', key_file: path('live.key') }));
    copyFileSync(path('renewed.crt'), path('live.crt'));
    await waitFor(() => server.logs().includes('Keeping the old'));
    expect((await server.get(as())).certificate).toBe('server');
    copyFileSync(path('renewed.key'), path('live.key'));
    await waitFor(async () => (await server.get(as())).certificate === 'renewed');
  });

  test('a changed password replaces the remembered one', async () => {
    const server = await guarded(USERS);
    expect(await server.status({ auth: 'prometheus:secret' })).toBe(200);
    save({ basic_auth_users: { prometheus: hash('newer') } }, server.file);
    await waitFor(async () => (await server.status({ auth: 'prometheus:newer' })) === 200);
    expect(await server.status({ auth: 'prometheus:secret' })).toBe(401);
  });

  test('a client whose authority is removed loses its open connection and its session', async () => {
    const server = await guarded(tls(VERIFY));
    const agent = new Agent({ keepAlive: true });
    onTestFinished(() => agent.destroy());
    expect(await server.status({ ...as('client'), agent })).toBe(200);
    save(tls({ ...VERIFY, client_ca_file: '../other-ca.crt' }), server.file);
    await waitFor(async () => (await server.status(as('stranger'))) === 200);
    expect(await server.status({ ...as('client'), agent })).toBe('dropped');
  });

  test.each([
    ['is emptied', '', 'turning TLS off'],
    ['is no longer YAML', '{', 'not valid YAML'],
    ['is removed', undefined, 'no such file'],
    ['loses its users', tls(VERIFY), 'the last of basic_auth_users'],
    ['loses its client check', { ...tls(), ...USERS }, 'a weaker client_auth_type'],
    ['loses its allowed names', { ...tls(VERIFY), ...USERS }, 'removing client_allowed_sans'],
  ])('a file that %s opens nothing', async (_, next, complaint) => {
    const server = await guarded({ ...tls({ ...VERIFY, client_allowed_sans: ['prometheus.test'] }), ...USERS });
    if (next === undefined) rmSync(server.file);
    else save(next, server.file);
    await waitFor(() => server.logs().includes(complaint));
    const auth = 'prometheus:secret';
    const tries = [{ ...as(), auth }, as('client'), { ...as('server'), auth }, { ...as('client'), auth }];
    expect(await Promise.all(tries.map(server.status))).toEqual(['dropped', 401, 'dropped', 200]);
  });
});

describeWith(['prometheus'], 'a real Prometheus', () => {
  test('scrapes with a client certificate and a password, and not without either', async () => {
    const handler = (_, response) => response.setHeader('Content-Type', 'text/plain; version=0.0.4').end('answer 42\n');
    const server = await guarded({ ...tls(VERIFY), ...USERS }, { handler });
    const certificate = { cert_file: path('client.crt'), key_file: path('client.key') };
    const job = (job_name: string, identity: object, password: string) => ({
      job_name,
      scheme: 'https',
      tls_config: { ca_file: path('ca.crt'), ...identity },
      basic_auth: { username: 'prometheus', password },
      static_configs: [{ targets: [`127.0.0.1:${server.port}`] }],
    });
    const prometheus = await startPrometheus({
      scrapeConfigs: [
        job('both', certificate, 'secret'),
        job('password', {}, 'secret'),
        job('certificate', certificate, 'wrong'),
      ],
    });
    onTestFinished(prometheus.stop);
    expect(await waitFor(() => prometheus.value('answer{job="both"}'))).toBe(42);
    await waitFor(async () => (await prometheus.value('count(up)')) === 3);
    expect(await prometheus.value('max(max_over_time(up{job!="both"}[1m]))')).toBe(0);
  });
});
