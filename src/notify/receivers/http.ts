import type { IncomingMessage } from 'node:http';
import type { HttpAccess } from './settings.js';
import { SendError, networkError } from './send-error.js';

const MAX_ANSWER_BYTES = 16 * 1024;
const MAX_ANSWER_WAIT_MS = 1000;
const MAX_RETRY_AFTER = 3600;

interface Endpoint extends HttpAccess {
  url: string;
  /** Picks from the body of a refusal the words that are safe to show. A body may echo the URL. */
  explain?: (body: string) => string | undefined;
}

/** POSTs `payload` as JSON, or GETs when there is none. Throws a SendError unless the answer is 2xx. */
export async function callHttp(endpoint: Endpoint, payload: unknown, signal: AbortSignal): Promise<void> {
  const url = new URL(endpoint.url);
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const body = payload === undefined ? undefined : Buffer.from(JSON.stringify(payload));
  const headers = {
    'user-agent': 'afs-exporter',
    ...(body && { 'content-type': 'application/json', 'content-length': body.length }),
    ...(endpoint.authorization && { authorization: endpoint.authorization }),
  };
  // A connection for each request: one that was kept may have died unnoticed, which would delay a page.
  const options = { method: body ? 'POST' : 'GET', headers, signal, ca: endpoint.ca, agent: false };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request(url, options, resolve).on('error', reject).end(body);
  }).catch((error: unknown) => {
    throw networkError(error);
  });

  const answer = await readStart(response);
  const status = response.statusCode ?? 0;
  if (status >= 200 && status < 300) return;
  const detail = endpoint.explain?.(answer) ?? advice(status);
  const message = `HTTP ${status}${detail ? `: ${detail}` : ''}`;
  if (status < 500 && ![408, 425, 429].includes(status)) throw new SendError('refused', message);
  throw new SendError(status === 500 ? 'choked' : 'unavailable', message, retryAfter(response));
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
  if ([404, 405, 410].includes(status)) return 'check the URL';
  return undefined;
}

function retryAfter(response: IncomingMessage): number {
  const header = response.headers['retry-after'] ?? '';
  const seconds = /^\d+(\.\d+)?$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return seconds > 0 ? Math.min(seconds, MAX_RETRY_AFTER) : 0;
}
