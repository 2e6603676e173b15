import type { IncomingMessage } from 'node:http';
import type { PeerCertificate } from 'node:tls';
import type { Deadline } from './deadline.js';
import type { HttpSettings } from './http-settings.js';
import { proxyAgent } from './proxy.js';
import { SendError, networkError } from './send-error.js';

const MAX_ANSWER_BYTES = 16 * 1024;
const MAX_ANSWER_WAIT_MS = 1000;
const MAX_RETRY_AFTER = 3600;

interface Endpoint extends HttpSettings {
  url: string;
  /** Picks from the body of a refusal the words that are safe to show. A body may echo the URL. */
  explain?: (body: string) => string | undefined;
}

/** POSTs `payload` as JSON, or GETs when there is none. Throws a SendError unless the answer is 2xx. */
export async function callHttp(endpoint: Endpoint, payload: unknown, deadline: Deadline): Promise<string> {
  const { signal } = deadline;
  deadline.restart();
  const url = new URL(endpoint.url);
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const body = payload === undefined ? undefined : Buffer.from(JSON.stringify(payload));
  const headers = {
    'user-agent': 'afs-exporter',
    ...endpoint.headers,
    ...(body && { 'content-type': 'application/json', 'content-length': body.length }),
    ...(endpoint.authorization && { authorization: endpoint.authorization }),
  };
  const agent = await proxyAgent(url, endpoint, signal);
  // A connection for each request: one that was kept may have died unnoticed, which would delay a page.
  const options = {
    method: body ? 'POST' : 'GET',
    headers,
    signal,
    ca: endpoint.ca,
    agent: agent ?? false,
    ...(agent && (await identityCheck(url))),
  };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(url, options, resolve)
      .on('error', reject)
      .end(body, () => deadline.awaitAnswer());
  }).catch((error: unknown) => {
    throw networkError(error, agent && 'through the proxy');
  });

  const status = response.statusCode ?? 0;
  deadline.awaitAnswer((2 * MAX_ANSWER_WAIT_MS) / 1000);
  const answer = await readStart(response);
  if (status >= 200 && status < 300) return `HTTP ${status}`;
  const detail = endpoint.explain?.(answer) ?? advice(status);
  const message = `HTTP ${status}${agent ? ' through the proxy' : ''}${detail ? `: ${detail}` : ''}`;
  if (status < 500 && ![408, 425, 429].includes(status)) throw new SendError('refused', message);
  throw new SendError('unavailable', message, retryAfter(response));
}

/** Through a tunnel, Node would check the certificate of a server that is given by its address against `localhost`. */
async function identityCheck({ hostname }: URL): Promise<object> {
  const { checkServerIdentity } = await import('node:tls');
  const host = hostname.replace(/^\[|\]$/g, '');
  return { checkServerIdentity: (_: string, certificate: PeerCertificate) => checkServerIdentity(host, certificate) };
}

/** The URL without its user and password. */
export function addressOf({ url }: { url: string }, channel = ''): string {
  const { origin, pathname, search } = new URL(url);
  return `${origin}${pathname}${search} ${channel}`;
}

/** The status has decided the outcome, so a body that is endless, slow or cut off is no fault. */
function readStart(response: IncomingMessage): Promise<string> {
  return new Promise((resolve) => {
    let text = '';
    const timer = setTimeout(finish, MAX_ANSWER_WAIT_MS);
    function finish(): void {
      clearTimeout(timer);
      response.destroy();
      resolve(text);
    }
    response.setEncoding('latin1').on('error', finish).on('close', finish);
    response.on('data', (chunk: string) => {
      text += chunk;
      if (text.length > MAX_ANSWER_BYTES) finish();
    });
  });
}

function advice(status: number): string | undefined {
  if (status >= 300 && status < 400) return 'redirects are not followed: configure the final URL';
  if (status === 401 || status === 403) return 'check the credentials';
  if (status === 407) return 'check the user and password in proxy_url';
  if ([404, 405, 410].includes(status)) return 'check the URL';
  return undefined;
}

function retryAfter(response: IncomingMessage): number {
  const header = response.headers['retry-after'] ?? '';
  const seconds = /^\d+(\.\d+)?$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return seconds > 0 ? Math.min(seconds, MAX_RETRY_AFTER) : 0;
}
