import { SendError } from './send-error.js';

/** The time limit of one attempt. A request that the receiver may already have gets longer, or it would be sent twice. */
export interface Deadline {
  signal: AbortSignal;
  /** A further request of the same attempt begins. */
  restart(): void;
  /** It is now the receiver's turn. Its protocol may allow it more seconds than the attempt would. */
  awaitAnswer(allowed?: number): void;
}

interface Limits {
  timeout: number;
  /** Without it, `timeout` is the limit for the whole request, as when a person waits. */
  answerWithin?: number;
  stop?: AbortSignal;
}

export async function withDeadline<T>(
  { timeout, answerWithin, stop }: Limits,
  attempt: (deadline: Deadline) => Promise<T>,
): Promise<T> {
  stop?.throwIfAborted();
  const controller = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  let isOver = false;
  const abort = (): void => controller.abort(new SendError('unavailable', 'the exporter is stopping'));
  const allow = (seconds: number, failure: 'unavailable' | 'unanswered'): void => {
    clearTimeout(timer);
    const late = new SendError(failure, `no answer within ${Number(seconds.toPrecision(6))}s`);
    if (!isOver) timer = setTimeout(() => controller.abort(late), Math.min(seconds * 1000, 2 ** 31 - 1));
  };
  const deadline: Deadline = {
    signal: controller.signal,
    restart: () => allow(timeout, 'unavailable'),
    awaitAnswer(allowed = 0) {
      if (answerWithin !== undefined) allow(Math.max(answerWithin, allowed), 'unanswered');
    },
  };
  // A request that still waits for its proxy does not notice the signal.
  const aborted = new Promise<never>((_, reject) => controller.signal.addEventListener('abort', reject));
  stop?.addEventListener('abort', abort);
  deadline.restart();
  try {
    return await Promise.race([aborted, attempt(deadline)]);
  } catch (error) {
    throw controller.signal.aborted ? (controller.signal.reason as SendError) : error;
  } finally {
    isOver = true;
    clearTimeout(timer);
    stop?.removeEventListener('abort', abort);
  }
}
