/** Often enough that a link which loses most packets still gets an answer through in a few seconds. */
const RESEND_EVERY_MS = 250;

/**
 * Calls `send` at once and then again and again, until `answer` settles. Gives undefined if the timeout, in seconds,
 * passes first.
 */
export async function resendUntil<T>(answer: Promise<T>, timeout: number, send: () => void): Promise<T | undefined> {
  const resending = setInterval(send, RESEND_EVERY_MS);
  send();
  return within(timeout, answer).finally(() => clearInterval(resending));
}

/** The event's value, or undefined after so many seconds. */
export async function within<T>(seconds: number, event: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  // After a stall of the event loop, timers fire before the socket is read.
  const late = new Promise<undefined>(
    (resolve) => (timer = setTimeout(() => setImmediate(resolve, undefined), seconds * 1000)),
  );
  return Promise.race([event, late]).finally(() => clearTimeout(timer));
}
