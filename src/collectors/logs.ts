import type { IncomingMessage } from 'node:http';
import { type Failure, failure } from '../afs/failure.js';
import { knownOf, logsReadings, logsRecords, noteDigest } from '../cell/logs.js';
import { urlFor } from '../cell/logs-settings.js';
import type { CellSettings } from '../cell/settings.js';
import { type Digest, DIGEST_FORMAT, DIGEST_PATH, digestSchema } from '../logs/digest.js';
import { shellWord } from '../text/format.js';
import { InputError } from '../text/input-error.js';
import { readText } from '../text/read-text.js';
import type { ServerCollector } from './collector.js';

const LARGEST_ANSWER = 8 * 2 ** 20;

const CAUSES: [RegExp, Failure['reason'], string][] = [
  [/^ECONNREFUSED$/, 'unreachable', 'refuses the connection; start `afs-exporter logs` there'],
  [/^(ENOTFOUND|EAI_AGAIN)$/, 'unreachable', 'has a name that does not resolve; logs_url can take {address}'],
  [/CERT|UNABLE_TO_VERIFY/, 'permission', 'has a certificate that is not trusted; check its name, or set logs_ca_file'],
  [/^(EPROTO|ERR_SSL|HPE_|ECONNRESET)/, 'other', 'ended the connection; check whether logs_url needs http or https'],
];

const REFUSALS: Record<number, string | undefined> = {
  401: 'wants a user and a password; check logs_basic_auth',
  403: 'refuses to answer; with --show-users its web configuration file needs a password',
  503: 'is still reading what was written while it was stopped',
};

const isConfigured = ({ logs_url }: CellSettings): boolean => logs_url !== undefined;

/** Polls the `afs-exporter logs` of each server. */
export const logs: ServerCollector<'logs'> = {
  name: 'logs',
  defaults: ({ rxdebug }) => ({ interval: Math.min(10, rxdebug.interval), timeout: 10 }),
  scope: 'server',
  services: [],
  isConfigured,
  rerunsOnReload: true,
  appliesTo: ({ services }, { settings }) => isConfigured(settings) && services.has('bosserver'),
  async collect({ server, poller: { settings, context } }) {
    if (!settings.logs_url) return undefined;
    const base = urlFor(settings.logs_url, server).replace(/\/(metrics)?$/, '');
    const mayShowUsers = settings.logs_url.mayShowUsers?.() ?? false;
    const query = Object.entries(knownOf(server, mayShowUsers)).map(([key, value]) => `${key}=${String(value ?? 0)}`);
    const answer = await fetchDigest(
      `${base}${DIGEST_PATH}?${query.join('&')}`,
      settings,
      context.config().collectors.logs.timeout,
    );
    if ('reason' in answer) {
      return {
        ...failure(answer.reason, `${base} ${answer.message}`),
        command: `curl ${shellWord(`${base}/metrics`)}`,
      };
    }
    noteDigest(server, answer, mayShowUsers);
    return faultIn(answer);
  },
  forget(server, cutoff) {
    logsReadings.forget(server, cutoff);
    if (cutoff === Infinity) logsRecords.forget(server);
  },
};

/** The rest of its answer still counts. */
function faultIn({ files }: Digest): Failure | undefined {
  const unreadable = files.find(({ state }) => state === 'unreadable');
  if (unreadable)
    return failure('other', `afs-exporter logs cannot read ${unreadable.path}: ${unreadable.error ?? ''}`);
  if (files.some(({ state }) => state === 'following')) return undefined;
  return failure(
    'other',
    `afs-exporter logs finds no log, such as ${files[0]?.path ?? 'FileLog'}; correct its --log-dir`,
  );
}

async function fetchDigest(url: string, settings: CellSettings, timeout: number): Promise<Digest | Failure> {
  const signal = AbortSignal.timeout(Math.ceil(timeout * 1000));
  try {
    const { get } = /^https:/i.test(url) ? await import('node:https') : await import('node:http');
    const options = { signal, ...credentialsOf(settings) };
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      get(url, options, resolve).on('error', reject),
    );
    let text = '';
    for await (const chunk of response.setEncoding('utf8')) {
      if ((text += String(chunk)).length > LARGEST_ANSWER)
        return failure('parse', 'gives an answer that is far too long');
    }
    const { statusCode: status = 0 } = response;
    const other = `answers HTTP ${status}; check that logs_url is that of \`afs-exporter logs\``;
    if (status !== 200)
      return failure(status === 401 || status === 403 ? 'permission' : 'other', REFUSALS[status] ?? other);
    return digestIn(text);
  } catch (error) {
    if (error instanceof InputError) return failure('other', `was not asked: ${error.message}`);
    if (signal.aborted) return failure('timeout', `gives no answer within ${timeout} s`);
    const { code = 'no error code' } = error as NodeJS.ErrnoException;
    const [, reason = 'unreachable', words = 'cannot be reached'] =
      CAUSES.find(([pattern]) => pattern.test(code)) ?? [];
    return failure(reason, `${words} (${code})`);
  }
}

function credentialsOf({ logs_basic_auth: basic, logs_ca_file: caFile }: CellSettings): { auth?: string; ca?: string } {
  const password = basic?.password_file
    ? readText(basic.password_file, { what: 'password file' }).trim()
    : basic?.password;
  return {
    auth: basic && `${basic.username}:${password ?? ''}`,
    ca: caFile && readText(caFile, { what: 'file of certificates' }),
  };
}

function digestIn(text: string): Digest | Failure {
  try {
    return digestSchema.parse(JSON.parse(text));
  } catch {
    return failure(
      'parse',
      `does not answer as \`afs-exporter logs\` does in format ${DIGEST_FORMAT}; give both one release`,
    );
  }
}
