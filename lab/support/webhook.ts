import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import { json } from 'node:stream/consumers';
import { freePort } from './http.js';
import type { Labels } from './scrape.js';

/** Alertmanager's version 4 payload. */
interface Notification {
  status: 'firing' | 'resolved';
  alerts: { status: 'firing' | 'resolved'; labels: Labels; annotations: Labels; startsAt: string; endsAt: string }[];
}

export type Webhook = Awaited<ReturnType<typeof startWebhook>>;

/** A local receiver that records the JSON posted to it. Anything else is refused with 400. */
export async function startWebhook(at?: { host: string; port: number }) {
  const { host, port } = at ?? { host: '127.0.0.1', port: await freePort() };
  const posts: { at: number; path: string; headers: IncomingHttpHeaders; body: Notification }[] = [];
  const server = createServer(async (request, response) => {
    try {
      posts.push({
        at: Date.now(),
        path: request.url!,
        headers: request.headers,
        body: (await json(request)) as Notification,
      });
    } catch {
      response.statusCode = 400;
    }
    response.end();
  });

  async function up(): Promise<void> {
    await once(server.listen(port, host), 'listening');
  }

  async function down(): Promise<void> {
    if (!server.listening) return;
    server.close().closeAllConnections();
    await once(server, 'close');
  }

  await up();
  return {
    url: `http://${host}:${port}/`,
    posts,
    /** The alerts of every post, oldest first: all, or those of one name. */
    alerts: (name?: string) =>
      posts
        .flatMap((post) => post.body.alerts)
        .filter((alert) => name === undefined || alert.labels.alertname === name),
    /** Refuses connections until `up`. */
    down,
    up,
    stop: down,
  };
}
