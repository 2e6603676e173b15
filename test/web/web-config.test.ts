import { writeFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { InputError } from '../../src/text/input-error.js';
import { checkWebConfig, readWebConfig } from '../../src/web/web-config.js';
import { hash, serve, SERVER_TLS, useCertificates } from './access.js';

const { as, save, read, path, openssl } = useCertificates();
const tls = (more: object) => ({ tls_server_config: { ...SERVER_TLS, ...more } });
const headers = (headers: object) => ({ http_server_config: { headers } });

beforeAll(() => {
  openssl('pkey -in server.key -aes128 -passout pass:phrase -out locked.key');
  writeFileSync(path('cut.crt'), read('ca.crt') + read('other-ca.crt').slice(0, 200));
});

function messageOf(config: object | string) {
  try {
    checkWebConfig(save(config));
  } catch (error) {
    expect(error).toBeInstanceOf(InputError);
    return error.message;
  }
  return 'accepted';
}

test.each([
  '',
  'tls_server_config:\nbasic_auth_users:\n',
  'http_server_config: {http2: false}',
  'http_server_config: {http2: true}',
  'basic_auth_users: {}',
  'tls_server_config: {}',
  'tls_server_config: {min_version: TLS13, cert_file: "", client_auth_type: ""}',
])('%j asks for nothing', (text) => {
  expect(readWebConfig(save(text))).toMatchObject({ tls: undefined, users: new Map(), headers: [] });
});

test('takes PEM text in place of files', () => {
  const config = { tls_server_config: { cert: read('server.crt'), key: read('server.key') } };
  expect(readWebConfig(save(config)).tls).toEqual(readWebConfig(save(tls({}))).tls);
});

test.each([
  [{ basic_auth_user: {} }, 'did you mean "basic_auth_users"'],
  [{ rate_limit: { burst: 1 } }, 'rate_limit: this key is not supported'],
  [tls({ cipher_suites: ['RC4'] }), "expected Go's name of a cipher suite"],
  [tls({ curve_preferences: ['P1'] }), 'expected one of CurveP256'],
  [headers({ Server: 'x' }), 'unknown key "Server"'],
  [headers({ 'X-Frame-Options': 'allow' }), 'deny, sameorigin'],
  [headers({ 'Content-Security-Policy': 'a\nb' }), 'one line'],
  [tls({ min_version: 'TLS10' }), 'min_version: expected one of TLS12, TLS13'],
  [tls({ min_version: 'TLS13', max_version: 'TLS12' }), 'min_version is above max_version'],
  [{ tls_server_config: { client_auth_type: 'RequireAnyClientCert' } }, 'cert_file is missing'],
  [tls({ key_file: undefined }), 'key_file is missing'],
  [tls({ cert_file: 'absent.crt' }), 'absent.crt: cannot read'],
  [tls({ cert_file: '../server.key' }), 'cert_file: expected a certificate'],
  [tls({ key_file: '../server.crt' }), 'key_file: expected a private key'],
  [tls({ key_file: '../client.key' }), "the key is not the certificate's"],
  [tls({ key_file: '../locked.key' }), 'passphrase'],
  [tls({ cert: 'text' }), 'cert and cert_file are both set'],
  [tls({ client_ca_file: '../ca.crt' }), 'add client_auth_type'],
  [tls({ client_auth_type: 'RequireAndVerifyClientCert' }), 'needs client_ca_file'],
  [tls({ client_auth_type: 'VerifyClientCertIfGiven', client_ca_file: '../cut.crt' }), 'certificate 2 is damaged'],
  [tls({ client_auth_type: 'RequireAnyClientCert', client_allowed_sans: ['a'] }), 'protects nothing'],
  [{ basic_auth_users: { admin: hash('x').replace('$04$', '$31$') } }, 'a cost from 4 to 16, got 31'],
  ['basic_auth_users:\n  admin:\n', 'expected a bcrypt hash'],
])('refuses %j', (config, message) => {
  expect(messageOf(config)).toContain(message);
});

test.each([
  'basic_auth_users:\n  admin: hunter2\n',
  'basic_auth_users:\n  admin:hunter2\n',
  'basic_auth_users: {admin:hunter2}\n',
  'basic_auth_users: [hunter2]\n',
  'tls_server_config: {key_file: "-----BEGIN hunter2"}',
  'tls_server_config: {key: hunter2}',
])('refuses %j without showing the secret', (text) => {
  expect(messageOf(text)).not.toMatch(/accepted|hunter2/);
});

test('only the cipher suites and curves that it names are taken', async () => {
  const suites = ['RSA', 'ECDSA'].map((key) => `TLS_ECDHE_${key}_WITH_AES_256_GCM_SHA384`);
  const webConfigFile = save(tls({ cipher_suites: suites, curve_preferences: ['CurveP384', 'CurveP256'] }));
  const { status } = await serve({ webConfigFile });
  const old = (ciphers: string) => status({ ...as(), maxVersion: 'TLSv1.2', ciphers });
  const answers = [await old('AES256+AESGCM'), await old('AES128+AESGCM'), await status(as())];
  expect([...answers, await status({ ...as(), ecdhCurve: 'X25519' })]).toEqual([200, 'dropped', 200, 'dropped']);
});

test.each([
  [{ basic_auth_users: {} }, 'is open to anyone who can reach it, and not encrypted;'],
  [tls({}), 'is open to anyone who can reach it;'],
  [{ basic_auth_users: { admin: hash('x') } }, 'is not encrypted;'],
])('with %j the log says that the port %s', async (config, words) => {
  expect((await serve({ webConfigFile: save(config) })).logs()).toContain(words);
});
