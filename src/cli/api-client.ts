import type { IncomingMessage } from 'node:http';
import { networkError } from '../notify/receivers/send-error.js';
import { InputError, PassingError } from '../text/input-error.js';

const TIMEOUT = 30;
const LARGEST_ANSWER = 16 * 2 ** 20;
const ADVICE: Record<number, string> = {
  401: 'give the user in --url, as in http://USER@HOST:17000, and the password in AFS_EXPORTER_PASSWORD',
  404: 'check --url, and that the exporter there is as new as this command',
};

interface Call {
  method?: 'POST' | 'DELETE';
  body?: object;
  /** Seconds. */
  timeout?: number;
  /** For a list that comes as one JSON value a line, and may be of any length. */
  onLine?: (line: string) => Promise<void> | undefined;
  /** Characters. */
  largest?: number;
}

/** Calls `/api/v1/PATH` of a running exporter. No error shows the password. */
export async function callApi(
  base: string,
  path: string,
  { method, body, timeout = TIMEOUT, largest = LARGEST_ANSWER, onLine }: Call = {},
): Promise<object> {
  const written = base.includes('://') ? base : `http://${base}`;
  if (!/^https?:/i.test(written) || !URL.canParse(written))
    throw new InputError('--url: expected an address such as http://127.0.0.1:17000');
  const root = new URL(written);
  const url = new URL(`${root.pathname.replace(/\/(metrics)?$/, '')}/api/v1/${path}`, root);
  if (url.username && !url.password) url.password = encodeURIComponent(process.env.AFS_EXPORTER_PASSWORD ?? '');
  const { request } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const signal = AbortSignal.timeout(Math.ceil(timeout * 1000));
  const headers = body && { 'content-type': 'application/json' };
  let [status, text] = [0, ''];
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      request(url, { method, headers, signal }, resolve).on('error', reject).end(JSON.stringify(body));
    });
    status = response.statusCode ?? 0;
    const isList = onLine && response.headers['content-type']?.startsWith('application/x-ndjson');
    for await (const chunk of response.setEncoding('utf8')) {
      if ((text += String(chunk)).length > largest) break;
      if (!isList) continue;
      const lines = text.split('\n');
      text = lines.pop() ?? '';
      for (const line of lines) await onLine(line);
    }
    if (isList) return {};
  } catch (error) {
    const cause = networkError(error)
      .message.replace('the receiver', 'the exporter')
      .replace(/closed the connection.*/, (closed) =>
        url.protocol === 'http:' ? `${closed}; if it has TLS, use https://` : closed,
      )
      .replace('set ca_file', 'set NODE_EXTRA_CA_CERTS');
    throw new PassingError(
      `${url.origin}: ${signal.aborted ? `no answer within ${Number(timeout.toPrecision(2))}s` : cause}`,
    );
  }
  const answer = parsed(text);
  if (answer && status >= 200 && status < 300) return answer;
  const error = answer && 'error' in answer && typeof answer.error === 'string' ? answer.error : undefined;
  if (error !== undefined && !error.startsWith('Under /api/'))
    throw new (status < 500 ? InputError : PassingError)(error);
  if (status === 401 && url.password) throw new PassingError(`${url.origin} refused the user and password; check both`);
  throw new PassingError(
    `${url.origin} answered HTTP ${status}; ${ADVICE[status] ?? 'check that --url is that of an afs-exporter'}`,
  );
}

function parsed(text: string): object | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === 'object' && value !== null ? value : undefined;
  } catch {
    return undefined;
  }
}
