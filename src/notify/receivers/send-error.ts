import { MINUTE } from '../../clock.js';

/**
 * - `unavailable`: the receiver takes nothing just now.
 * - `unanswered`: it may have the message, but did not say so in time.
 * - `refused`: it will not take this message until something is mended.
 * - `partial`: it reached some recipients, so those must not be sent it again.
 */
export type Failure = 'unavailable' | 'unanswered' | 'refused' | 'partial';

/** The recipients that a mail server would not take. */
export interface Refusals {
  forNow: string[];
  forGood: string[];
}

/** Its message is written here, never taken from a library or a peer, so it holds no secret. */
export class SendError extends Error {
  constructor(
    readonly failure: Failure,
    message: string,
    /** Seconds that the receiver asked us to wait. */
    readonly retryAfter = 0,
    readonly refusals?: Refusals,
  ) {
    super(message);
  }
}

/** Seconds before the first retry, doubled each time up to the last. */
const BACK_OFF = { outage: { first: 1, last: 30 }, refusal: { first: 15, last: 10 * MINUTE } };

/** Seconds to wait after this failure, which followed so many others. */
export function backOff({ failure, retryAfter }: SendError, failuresBefore: number): number {
  const { first, last } = BACK_OFF[failure === 'refused' ? 'refusal' : 'outage'];
  return Math.max(retryAfter, Math.min(first * 2 ** failuresBefore, last) * (0.5 + Math.random() / 2));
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
export function networkError(error: unknown, route?: string): SendError {
  const code = errorCode(error);
  const cause = CAUSES.find(([pattern]) => pattern.test(code))?.[1] ?? 'the connection failed';
  return new SendError('unavailable', `${route ? `${route}: ` : ''}${cause} (${code})`);
}
