import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { domainToASCII } from 'node:url';
import * as z from 'zod';
import { MINUTE } from '../../clock.js';
import { list, readHost, scalar, text, word } from '../../config/values.js';
import type { Deadline } from './deadline.js';
import type { Notice, Notification } from './notification.js';
import { receiverType } from './receiver.js';
import { LINE_RULE, secret, type SecretReader } from './secrets.js';
import { SendError, errorCode, networkError, type Refusals } from './send-error.js';
import { clip, closingLines, firingLines, headline, links, oneLine } from './wording.js';

const MAX_ANSWER_BYTES = 1024 * 1024;
/** RFC 5321, 4.5.3.2.6. The server has the mail by then, so to give up sooner sends it twice. */
const FINAL_DOT_WAIT = 10 * MINUTE;
const NEVER_MS = 2 ** 31 - 1;

const address = z
  .string()
  .regex(
    /^(?:[^\s<>@,;]+@[^\s<>@,;]+|[^\p{Cc}<>@]*<[^\s<>@,;]+@[^\s<>@,;]+>)$/u,
    'expected one mail address, such as ops@example.org or Ops <ops@example.org>',
  );

const KEYS = {
  to: list(address),
  from: address,
  smarthost: text.default('localhost:25'),
  hello: scalar("this machine's name, such as monitor.example.org", (name) =>
    /^\[[\w.:]+\]$/.test(name) ? name : readHost(name),
  ).optional(),
  tls: word(['starttls', 'implicit', 'none']).optional(),
  auth_username: text.optional(),
  auth_password: secret,
  auth_password_file: text.optional(),
};

export interface Mail {
  /** The same mail has the same id, however often it is sent. */
  id: string;
  subject: string;
  text: string;
  html?: string;
}

export interface EmailSettings {
  to: string[];
  from: string;
  host: string;
  port: number;
  hello?: string;
  tls: 'starttls' | 'implicit' | 'none';
  login?: { user: string; pass: string };
  ca?: string;
}

export const email = receiverType({
  type: 'email',
  minSeverity: 'warning',
  traits: { isPlainMessage: true },
  keys: KEYS,
  read,
  address: ({ to }) => to.toSorted().join(),
  recipients: ({ to }) => [...new Set(to.map(bareAddress))],
  send,
});

function read(keys: z.output<z.ZodObject<typeof KEYS>>, secrets: SecretReader): EmailSettings {
  const parts = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(keys.smarthost);
  const host = parts?.[1] ?? parts?.[2] ?? '';
  const port = Number(parts?.[3] ?? (keys.tls === 'implicit' ? 465 : 25));
  if (!host || port < 1 || port > 65535) secrets.refuse('smarthost', 'must be host:port, such as mail.example.org:587');
  if (keys.to.length === 0) secrets.refuse('to', 'must hold at least one mail address');

  const user = keys.auth_username;
  if (!user && (keys.auth_password ?? keys.auth_password_file) !== undefined) {
    secrets.refuse('auth_username', 'a password needs auth_username');
  }
  const login = user ? { user, pass: secrets.required(keys, 'auth_password', LINE_RULE) } : undefined;
  const isLocal = /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
  const tls = keys.tls ?? (port === 465 ? 'implicit' : isLocal ? 'none' : 'starttls');
  return { to: keys.to, from: keys.from, host, port, hello: keys.hello, tls, login };
}

function send(config: EmailSettings, notification: Notification, deadline: Deadline, only?: string[]): Promise<string> {
  const mail = { id: notification.id, subject: headline(notification), text: body(notification) };
  return sendMail(config, mail, deadline, only);
}

/** With `only`, it is the same mail, and the envelope alone leaves the others out. */
export async function sendMail(
  config: EmailSettings,
  { id, subject, text, html }: Mail,
  deadline: Deadline,
  only?: string[],
): Promise<string> {
  const { createTransport } = await import('nodemailer');
  const { signal } = deadline;
  signal.throwIfAborted();
  const unique = createHash('sha256')
    .update([id, ...config.to].join())
    .digest('hex')
    .slice(0, 32);
  const mail = {
    from: config.from,
    to: config.to,
    ...(only && { envelope: { from: config.from, to: only } }),
    messageId: `<${unique}@${/@([\w.-]+)>?$/.exec(config.from)?.[1] ?? 'afs-exporter.invalid'}>`,
    subject: clip(subject, 200),
    text,
    html,
    headers: { 'Auto-Submitted': 'auto-generated' },
  };
  // The socket is ours because nodemailer cannot abort a send.
  const connection = connect({ host: config.host, port: config.port });
  let floodWatch: NodeJS.Timeout | undefined;
  const broken = new Promise<never>((_, reject) => {
    connection.on('error', reject);
    signal.addEventListener('abort', reject);
    floodWatch = setInterval(() => {
      if (connection.bytesRead > MAX_ANSWER_BYTES) reject(new SendError('unavailable', 'the answer is not SMTP'));
    }, 20);
  });
  try {
    await Promise.race([broken, once(connection, 'connect')]);
    deadline.awaitAnswer();
    const transport = createTransport({
      name: config.hello,
      greetingTimeout: NEVER_MS,
      socketTimeout: NEVER_MS,
      connection,
      host: config.host,
      port: config.port,
      secure: config.tls === 'implicit',
      requireTLS: config.tls === 'starttls',
      ignoreTLS: config.tls === 'none',
      tls: { ca: config.ca },
      auth: config.login,
    });
    // The text is read only once the server has asked for it, and the final dot follows its end.
    transport.use('stream', ({ message }, done) => {
      message.processFunc((stream) => stream.once('end', () => deadline.awaitAnswer(FINAL_DOT_WAIT)));
      done();
    });
    const refusals = refusalsIn(await Promise.race([broken, transport.sendMail(mail)]));
    if (refusals) throw new SendError('partial', describeRefusals(refusals), 0, refusals);
    return 'SMTP 250';
  } catch (error) {
    throw error instanceof SendError ? error : smtpError(error);
  } finally {
    clearInterval(floodWatch);
    connection.destroy();
  }
}

function body(notification: Notification): string {
  const paragraphs = [
    ...notification.firing.flatMap((notice) => [firingLines(notice), commandLines(notice)]),
    closingLines(notification),
    links(notification).map(({ text, href }) => `${text}: ${href}`),
  ];
  return paragraphs
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}

function commandLines({ diagnosis }: Notice): string[] {
  const commands = diagnosis?.commands.map((command) => `    ${oneLine(command)}`) ?? [];
  return commands.length > 0 ? ['Commands to consider (none has been run):', ...commands] : [];
}

/** The address as it stands in an envelope, so that it can be compared with those that the server refused. */
function bareAddress(written: string): string {
  const [, name = '', domain = ''] = /([^\s<>@]+)@([^\s<>@]+)>?$/.exec(written) ?? [];
  return `${name}@${domainToASCII(domain) || domain.toLowerCase()}`;
}

/** A 4xx answer to one recipient is temporary (RFC 5321, 4.2.1). */
function refusalsIn(result: unknown): Refusals | undefined {
  const { rejectedErrors = [] } = result as { rejectedErrors?: { recipient: string; responseCode?: number }[] };
  const refusals: Refusals = { forNow: [], forGood: [] };
  for (const { recipient, responseCode = 400 } of rejectedErrors)
    refusals[responseCode >= 500 ? 'forGood' : 'forNow'].push(bareAddress(recipient));
  return rejectedErrors.length > 0 ? refusals : undefined;
}

function describeRefusals({ forNow, forGood }: Refusals): string {
  const parts = [
    forGood.length > 0 && `refused ${forGood.join(', ')}`,
    forNow.length > 0 && `put off ${forNow.join(', ')} until later`,
  ];
  return `the mail server ${parts.filter(Boolean).join(', and ')}`;
}

const TLS_ADVICE = 'check tls and ca_file';
const ADVICE: Record<string, string> = {
  EAUTH: 'check auth_username and auth_password',
  EENVELOPE: 'check from and to, and whether the server wants a login',
  ETLS: TLS_ADVICE,
};

/** The server's own words are left out: they may echo the login. */
function smtpError(error: unknown): SendError {
  const code = errorCode(error);
  const { responseCode } = error as { responseCode?: unknown };
  if (typeof responseCode === 'number') {
    const advice = ADVICE[code];
    const failure = responseCode >= 500 ? 'refused' : 'unavailable';
    return new SendError(failure, `SMTP ${responseCode}${advice ? `: ${advice}` : ''}`, 0, refusalsIn(error));
  }
  const isTls = code === 'ETLS' || (error instanceof Error && /certificate|SSL|TLS/.test(error.message));
  return isTls ? new SendError('unavailable', `TLS failed: ${TLS_ADVICE}`) : networkError(error);
}
