import { hashSync } from 'bcryptjs';
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import http, { type RequestListener } from 'node:http';
import https from 'node:https';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { stringify } from 'yaml';
import { listen, type ListenOptions } from '../../src/web/listen.js';
import { makeTempDir, removeDir } from '../../lab/support/files.js';

export const hash = (password: string, cost = 4) => hashSync(password, cost);
export const SERVER_TLS = { cert_file: '../server.crt', key_file: '../server.key' };

/** A folder for the test file, with two authorities and the certificates that they signed. */
export function useCertificates() {
  let dir: string;
  const openssl = (line: string) => execFileSync('openssl', line.split(' '), { cwd: dir, stdio: 'pipe' });
  const newKey = (name: string) =>
    `-newkey ec -pkeyopt ec_paramgen_curve:P-256 -pkeyopt ec_param_enc:named_curve -nodes -keyout ${name}.key -subj /CN=${name}`;
  function issue(name: string, ca: string, names: string) {
    writeFileSync(join(dir, 'extensions'), `subjectAltName=${names}\n`);
    openssl(`req -new ${newKey(name)} -out request`);
    openssl(
      `x509 -req -sha256 -in request -CA ${ca}.crt -CAkey ${ca}.key -CAcreateserial -extfile extensions -out ${name}.crt`,
    );
  }

  beforeAll(async () => {
    dir = await makeTempDir('web');
    for (const ca of ['ca', 'other-ca']) {
      openssl(`req -x509 ${newKey(ca)} -out ${ca}.crt`);
    }
    issue('server', 'ca', 'IP:127.0.0.1');
    issue('renewed', 'ca', 'IP:127.0.0.1');
    issue('client', 'ca', 'DNS:prometheus.test,IP:127.0.0.5,email:ops@lab.test,URI:spiffe://lab.test/prometheus');
    issue('stranger', 'other-ca', 'DNS:prometheus.test');
  });
  afterAll(() => removeDir(dir));

  const path = (name: string) => join(dir, name);
  const read = (name: string) => readFileSync(path(name), 'utf8');
  return {
    path,
    read,
    openssl,
    /** Request options that trust the server, and show this certificate if one is named. */
    as: (name?: string) => ({
      ca: read('ca.crt'),
      ...(name && { cert: read(`${name}.crt`), key: read(`${name}.key`) }),
    }),
    /** Saves a web configuration in a new folder below the certificates, or over an earlier one. */
    save(config: object | string, file = join(mkdtempSync(path('config-')), 'web.yml')) {
      writeFileSync(file, typeof config === 'string' ? config : stringify(config));
      return file;
    },
  };
}

export async function serve(options: Partial<ListenOptions> = {}) {
  const logs: string[] = [];
  const handler: RequestListener = (request, response) => response.end(`served ${request.url}`);
  const log = pino({ level: 'debug' }, { write: (line) => void logs.push(line) });
  const listener = await listen({ addresses: ['127.0.0.1:0'], handler, log, ...options });
  onTestFinished(listener.close);
  const [url] = listener.urls;
  const port = Number(new URL(url).port);

  async function get(options: https.RequestOptions = {}) {
    const request = (url.startsWith('https') ? https : http).get(url, { agent: false, ...options });
    const [response] = await once(request, 'response');
    const certificate = response.socket.getPeerCertificate?.().subject?.CN;
    return { status: response.statusCode, headers: response.headers, certificate, body: await text(response) };
  }

  return {
    ...listener,
    url,
    port,
    get,
    logs: () => logs.join(''),
    /** 'dropped' when the connection ends with no answer. */
    status: (options?: https.RequestOptions) =>
      get(options).then(
        ({ status }) => status,
        () => 'dropped',
      ),
    /** A bare connection, which reads nothing until it is resumed. */
    async open(first = '') {
      const socket = connect(port, '127.0.0.1').on('error', () => {});
      onTestFinished(() => void socket.destroy());
      await once(socket, 'connect');
      socket.write(first);
      return socket;
    },
  };
}
