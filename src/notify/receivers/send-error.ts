/**
 * - `unavailable`: the receiver takes nothing just now.
 * - `choked`: it failed in a way that this one message may have caused.
 * - `refused`: the same message would be refused again.
 * - `partial`: it reached some recipients, so it must not be sent again.
 */
export type Failure = 'unavailable' | 'choked' | 'refused' | 'partial';

/** Its message is written here, never taken from a library or a peer, so it holds no secret. */
export class SendError extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
    /** Seconds that the receiver asked us to wait. */
    readonly retryAfter = 0,
  ) {
    super(message);
  }
}

const CAUSES: [RegExp, string][] = [
  [/^ECONNREFUSED$/, 'connection refused: check the address, and that the receiver runs'],
  [/^(ECONNRESET|EPIPE|ECONNECTION)$/, 'the receiver closed the connection'],
  [/^(ENOTFOUND|EAI_AGAIN)$/, 'the host name does not resolve: check it, and DNS'],
  [/^(EHOSTUNREACH|ENETUNREACH|ETIMEDOUT)$/, 'the host cannot be reached: check routes and firewalls'],
  [/CERT|UNABLE_TO_VERIFY/, 'the certificate is not trusted: check the host name, or set ca_file'],
  [/^(EPROTO|ERR_SSL)/, 'TLS failed: check that the port speaks TLS'],
  [/^HPE_/, 'the answer is not HTTP: check the scheme and the port'],
];

export function errorCode(error: unknown): string {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : 'no error code';
}

/** Keeps only the code: the message of a network error names the host, which is part of a secret URL. */
export function networkError(error: unknown): SendError {
  const code = errorCode(error);
  const cause = CAUSES.find(([pattern]) => pattern.test(code))?.[1] ?? 'the connection failed';
  return new SendError('unavailable', `${cause} (${code})`);
}

/** Runs one attempt, which must reject when its signal aborts: after `seconds`, or when `stop` does. */
export async function withDeadline(
  seconds: number,
  stop: AbortSignal | undefined,
  attempt: (signal: AbortSignal) => Promise<void>,
): Promise<void> {
  stop?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort();
  const timer = setTimeout(abort, seconds * 1000);
  stop?.addEventListener('abort', abort);
  try {
    await attempt(controller.signal);
  } catch (error) {
    throw controller.signal.aborted ? new SendError('unavailable', `no answer within ${seconds}s`) : error;
  } finally {
    clearTimeout(timer);
    stop?.removeEventListener('abort', abort);
  }
}
