import { once } from 'node:events';
import { connect } from 'node:net';
import type { EmailConfig } from './settings.js';
import type { Notice, Notification } from './notification.js';
import { SendError, errorCode, networkError } from './send-error.js';
import { clip, closingLines, firingLines, headline, links, oneLine } from './wording.js';

const MAX_ANSWER_BYTES = 1024 * 1024;

/** Sends one plain-text mail to all recipients. */
export async function sendEmail(config: EmailConfig, notification: Notification, signal: AbortSignal): Promise<void> {
  const { createTransport } = await import('nodemailer');
  signal.throwIfAborted();
  const mail = {
    from: config.from,
    to: config.to,
    subject: clip(headline(notification), 200),
    text: body(notification),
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
    const transport = createTransport({
      connection,
      host: config.host,
      port: config.port,
      secure: config.tls === 'implicit',
      requireTLS: config.tls === 'starttls',
      ignoreTLS: config.tls === 'none',
      tls: { ca: config.ca },
      auth: config.login,
    });
    const { rejected } = await Promise.race([broken, transport.sendMail(mail)]);
    if (rejected.length > 0) throw new SendError('partial', `the mail server refused ${rejected.join(', ')}`);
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
    const failure = responseCode >= 500 ? 'refused' : code === 'EMESSAGE' ? 'choked' : 'unavailable';
    return new SendError(failure, `SMTP ${responseCode}${advice ? `: ${advice}` : ''}`);
  }
  const isTls = code === 'ETLS' || (error instanceof Error && /certificate|SSL|TLS/.test(error.message));
  return isTls ? new SendError('unavailable', `TLS failed: ${TLS_ADVICE}`) : networkError(error);
}
