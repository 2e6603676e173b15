import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders, type RequestListener, type ServerResponse } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { onTestFinished, vi } from 'vitest';
import type { Alert, Severity } from '../../src/alerts/alert.js';
import { createDispatcher, type DispatcherOptions } from '../../src/notify/dispatcher.js';
import { now } from '../../src/clock.js';
import { receiverSchema } from '../../src/notify/receivers/index.js';
import { makeTempDir, removeDir } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';

export const DIAGNOSIS = { facts: ['user.big holds 9 GB'], commands: ['vos move user.big fs1 a fs2 b'] };

export function alert(
  name: string,
  severity: Severity,
  labels: Record<string, string>,
  rest: Partial<Alert> = {},
): Alert {
  const subject = Object.values(labels).join(' ');
  return {
    key: `${name} ${severity} ${subject}`,
    name,
    severity,
    labels: { alertname: name, severity, cell: 'example.org', ...labels },
    summary: `Trouble with ${subject}`,
    description: `More about ${subject}`,
    runbookUrl: 'https://example.org/runbook',
    value: 1,
    badness: 1,
    startsAt: now() - 60,
    muted: false,
    ...rest,
  };
}

export const page = (server = 'fs1') => alert('AFSPartitionFull', 'critical', { server, partition: '/vicepa' });

export const overQuota = (count: number) =>
  Array.from({ length: count }, (_, n) => alert('AFSVolumeQuotaFull', 'info', { volume: `v${n}` }, { badness: n }));

export const receiver = (keys: object) => receiverSchema('/').parse(keys);

export function recordingLog() {
  const lines: string[] = [];
  return { lines, log: pino({}, { write: (line) => void lines.push(line) }) };
}

let skipped: number | undefined;

/** Moves the steady clock forward until the test ends. */
export function skip(seconds: number): void {
  if (skipped === undefined) {
    const read = performance.now.bind(performance);
    const spy = vi.spyOn(performance, 'now').mockImplementation(() => read() + (skipped ?? 0) * 1000);
    onTestFinished(() => (spy.mockRestore(), (skipped = undefined)));
  }
  skipped = (skipped ?? 0) + seconds;
}

/** A dispatcher whose `disk` holds what a kill would leave behind. */
export function startAgent(
  receivers: object[],
  options: Partial<DispatcherOptions> & { groupWait?: number; groupInterval?: number } = {},
) {
  const { lines, log } = recordingLog();
  const timing = {
    groupWait: options.groupWait ?? 0,
    groupInterval: options.groupInterval ?? 300,
    repeatInterval: 14_400,
  };
  const settings = (list: object[]) => ({ ...timing, receivers: list.map(receiver) });
  const dispatcher = createDispatcher({
    settings: settings(receivers),
    diagnose: () => DIAGNOSIS,
    onChange: async () => void (agent.disk = JSON.stringify(dispatcher.snapshot())),
    log,
    ...options,
  });
  onTestFinished(() => dispatcher.stop());
  const until = (holds: (status: ReturnType<typeof dispatcher.status>[number]) => boolean) =>
    waitFor(() => dispatcher.status(), { until: (all) => all.every(holds), interval: 10, what: String(holds) });
  const agent = {
    ...dispatcher,
    lines,
    disk: JSON.stringify(options.saved ?? null),
    until,
    reload: (list: object[]) => dispatcher.configure(settings(list)),
    /** Gives it the firing set, and waits until all that is due has been sent and saved. */
    async deliver(firing: Alert[]) {
      dispatcher.update(firing);
      await until((status) => status.queued === 0);
      await new Promise(setImmediate);
    },
    /** Skips each back-off until the queue is empty. */
    async drain(firing: Alert[]) {
      skip(31);
      await agent.deliver(firing);
    },
  };
  return agent;
}

/** An answer after which no retry comes for 30 seconds, so that none is under way when the test moves on. */
export const failWith = (status: number) => (response: ServerResponse) =>
  void response.writeHead(status, { 'retry-after': '30' }).end();

/** A local HTTP receiver. `answer` decides how it behaves; only what it accepts goes in `accepted`. */
export async function startHttp(tls?: { key: string; cert: string }, port = 0) {
  const state = {
    requests: [] as { method: string; path: string; headers: IncomingHttpHeaders }[],
    accepted: [] as ReturnType<typeof JSON.parse>[],
    answer: undefined as number | ((response: ServerResponse, body: string) => void) | undefined,
  };
  const listener: RequestListener = async (request, response) => {
    const body = await text(request).catch(() => '');
    state.requests.push({ method: request.method!, path: request.url!, headers: request.headers });
    if (typeof state.answer === 'function') return state.answer(response, body);
    if (state.answer) return void response.writeHead(state.answer).end(`Cannot take ${request.url} ${body}`);
    state.accepted.push(body && JSON.parse(body));
    response.writeHead(202).end();
  };
  const server = tls ? createTlsServer(tls, listener) : createServer(listener);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return Object.assign(state, { url: `http${tls ? 's' : ''}://127.0.0.1:${(server.address() as AddressInfo).port}` });
}

export async function tempDir(): Promise<string> {
  const dir = await makeTempDir('delivery');
  onTestFinished(() => removeDir(dir));
  return dir;
}

export async function selfSigned() {
  const dir = await tempDir();
  const [keyFile, certFile] = [join(dir, 'key.pem'), join(dir, 'cert.pem')];
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 -subj /CN=test'.split(' ');
  const output = ['-addext', 'subjectAltName=IP:127.0.0.1', '-keyout', keyFile, '-out', certFile];
  execFileSync('openssl', [...request, ...output], { stdio: 'ignore' });
  return { certFile, key: readFileSync(keyFile, 'utf8'), cert: readFileSync(certFile, 'utf8') };
}
