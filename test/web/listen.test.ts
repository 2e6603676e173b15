import { Agent, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pino } from 'pino';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readConfig } from '../../src/app/config.js';
import { InputError } from '../../src/text/input-error.js';
import { createApp } from '../../src/web/app.js';
import { DEFAULT_LIMITS } from '../../src/web/connections.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { serve } from './access.js';

const GET = (path: string, more = '') => `GET ${path} HTTP/1.1\r\nHost: x\r\n${more}\r\n`;
const ended = (socket: Socket) => waitFor(() => socket.resume().destroyed, { interval: 10 });
// Longer than any test, so that only the limit that a test sets can end a connection.
const PATIENT = { requestMs: 600_000, idleMs: 600_000, stallMs: 600_000, answerMs: 1_200_000 };

/** Answers / at once, /endless for as long as it is read, and anything else never. */
async function serveSlowly(limits = {}) {
  const held: ServerResponse[] = [];
  const server = await serve({
    limits: { ...PATIENT, ...limits },
    handler(request, response) {
      if (request.url === '/') return void response.end('ok');
      held.push(response);
      const chunk = Buffer.alloc(65536);
      if (request.url === '/endless')
        new Readable({
          read() {
            this.push(chunk);
          },
        }).pipe(response);
    },
  });
  return { ...server, held };
}

test('serves, and closes at once with an answer under way', async () => {
  const server = await serveSlowly();
  expect(await server.get()).toMatchObject({ status: 200, body: 'ok' });
  const socket = await server.open(GET('/never'));
  await waitFor(() => server.held);
  await server.close();
  expect(await ended(socket)).toBe(true);
  expect(await server.status()).toBe('dropped');
});

test('a port in use is an InputError with the cure', async () => {
  const second = serve({ addresses: [`127.0.0.1:${(await serve()).port}`] });
  await expect(second).rejects.toThrow(InputError);
  await expect(second).rejects.toThrow(/in use.*--web.listen-address/);
});

test('a handler that throws costs one request', async () => {
  const server = await serve({
    handler: () => {
      throw new Error('broken');
    },
  });
  expect([await server.status(), await server.status()]).toEqual([500, 500]);
  expect(server.logs()).toContain('broken');
});

test('one connection carries request after request', async () => {
  const ports = new Set();
  const server = await serve({
    handler: (request, response) => response.end(String(ports.add(request.socket.remotePort).size)),
  });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  onTestFinished(() => agent.destroy());
  for (let count = 0; count < 20; count++) expect((await server.get({ agent })).body).toBe('1');
});

test('pipelined requests are answered in order, and too many end the connection', async () => {
  const socket = await (await serve()).open(GET('/a') + GET('/b', 'Connection: close\r\n'));
  expect(await text(socket)).toMatch(/served \/a.*served \/b/s);
  const slow = await serveSlowly();
  await ended(await slow.open(GET('/never').repeat(100)));
  expect(slow.held.length).toBeLessThanOrEqual(1);
});

test('oversized headers are refused', async () => {
  expect(await (await serve()).status({ headers: { filler: 'x'.repeat(20_000) } })).toBe(431);
});

describe('a client is dropped', () => {
  test.each([
    ['that trickles its headers', 'GET / HTTP/1.1\r\nFiller: ', { requestMs: 200 }],
    ['that trickles a body', GET('/never', 'Content-Length: 99999\r\n'), { requestMs: 200 }],
    ['that trickles its second request', `${GET('/')}GET / HTTP/1.1\r\nFiller: `, { idleMs: 200 }],
  ])('%s', async (_, first, limits) => {
    const socket = await (await serveSlowly(limits)).open(first);
    const trickle = setInterval(() => socket.write('x'), 20);
    onTestFinished(() => clearInterval(trickle));
    expect(await ended(socket)).toBe(true);
  });

  test.each([
    ['that stops reading', '/endless', { stallMs: 200 }],
    ['whose answer takes too long', '/never', { requestMs: 500, answerMs: 600 }],
  ])('%s', async (_, path, limits) => {
    const server = await serveSlowly(limits);
    // On a busy machine, so short a limit may pass before a request has been read.
    await waitFor(async () => server.held.length > 0 || !(await server.open(GET(path))));
    expect(await waitFor(() => server.held[0].destroyed)).toBe(true);
  });
});

describe('at the bounds', () => {
  test('silent connections make way for a scrape', async () => {
    const server = await serveSlowly({ connections: 5 });
    const sockets: Socket[] = [];
    for (let count = 0; count < 20; count++) sockets.push((await server.open()).resume());
    expect(await server.status()).toBe(200);
    await waitFor(() => sockets.filter((socket) => !socket.destroyed).length === 4);
  });

  test('stalled readers make way for a scrape', async () => {
    const server = await serveSlowly({ answers: 3 });
    for (let count = 0; count < 3; count++) await server.open(GET('/endless'));
    await waitFor(() => server.held.length === 3);
    await waitFor(async () => (await server.status()) === 200);
    await waitFor(() => server.held.some((response) => response.destroyed));
    expect(server.held.filter((response) => !response.destroyed)).toHaveLength(2);
  });

  // Only Linux has more loopback addresses than one.
  const withTwoClients = test.runIf(process.platform === 'linux');

  withTwoClients("one client's stalled scrapes do not cost another its first try", async () => {
    let scrapes = 0;
    const text = () => (++scrapes > DEFAULT_LIMITS.answers ? 'up 1\n' : new Promise(() => {}));
    const source = { config: readConfig(undefined), reports: () => [], ownMetrics: { text } };
    const handler = createApp(source, { lifecycle: false, log: pino({ enabled: false }) });
    const server = await serve({ handler, limits: PATIENT });
    for (let count = 0; count < DEFAULT_LIMITS.answers; count++) await server.open(GET('/metrics'));
    await waitFor(() => scrapes === DEFAULT_LIMITS.answers);
    expect(await server.get({ path: '/metrics', localAddress: '127.0.0.2' })).toMatchObject({ body: 'up 1\n' });
  });

  withTwoClients("one client's crowd does not cut another's older scrape", async () => {
    const server = await serveSlowly({ connections: 5 });
    const scrape = server.get({ path: '/held', localAddress: '127.0.0.2' });
    await waitFor(() => server.held);
    for (let count = 0; count < 20; count++) await server.open();
    await server.get();
    server.held[0].end('whole');
    expect((await scrape).body).toBe('whole');
  });
});
