import type { Logger } from 'pino';
import { now } from '../clock.js';
import type { Destination } from './receivers/destinations.js';
import { SendError, withDeadline } from './receivers/send-error.js';
import type { Job, Ledger } from './ledger.js';

const MAX_BACK_OFF = 30;
const SLACK_PACE = 1;
const COMPLAINT_INTERVAL = 600;

export interface ReceiverStatus {
  name: string;
  type: Destination['config']['type'];
  /** Requests that were accepted. */
  sent: number;
  /** Requests that failed, each retry included. */
  failed: number;
  /** Notifications given up: refused for good, or pushed out of a full queue. */
  dropped: number;
  /** Messages that are due; for Alertmanager, alerts. */
  queued: number;
  /** The last request failed. */
  failing: boolean;
  /** The last request reached nobody. A mail that only some recipients refused is a failure, but did page. */
  cutOff: boolean;
  /** Why, while it is failing. */
  lastError?: string;
  /** Steady seconds. */
  lastSuccess?: number;
}

export interface Courier {
  /** Brings the queue up to date, and starts sending if it may. */
  tick(): void;
  /** After a change of its settings: ends a back-off, and forgets a failure that no retry would put to the test. */
  hurry(): void;
  status(): ReceiverStatus;
  /** Aborts the request under way. */
  stop(): void;
}

/** Works off one destination's queue, one request at a time. `persist` resolves when state is saved, or soon anyway. */
export function createCourier(target: Destination, ledger: Ledger, persist: () => Promise<void>, log: Logger): Courier {
  const stopping = new AbortController();
  const counts = { sent: 0, failed: 0, dropped: 0 };
  let lastError: string | undefined;
  let lastSuccess: number | undefined;
  let isPartial = false;
  let failures = 0;
  let notBefore = 0;
  let complainedAt = -Infinity;
  let isBusy = false;
  let saving = Promise.resolve();

  const isStopped = (): boolean => stopping.signal.aborted;

  function advance(): void {
    const dropped = ledger.advance(now());
    counts.dropped += dropped;
    if (dropped > 0) log.warn({ receiver: target.name, dropped }, 'The queue is full: dropped cleared notifications');
  }

  function tick(): void {
    if (isStopped()) return;
    advance();
    if (ledger.takeChanged()) saving = persist();
    if (!isBusy && now() >= notBefore && ledger.queued() > 0) void work();
  }

  async function work(): Promise<void> {
    isBusy = true;
    // What is owed reaches the disk first, so that a kill during the request cannot leave an incident open for ever.
    await saving;
    advance();
    const job = isStopped() ? undefined : ledger.next();
    if (job) await attempt(job);
    isBusy = false;
    if (job) tick();
  }

  async function attempt(job: Job): Promise<void> {
    try {
      await withDeadline(target.config.timeout, stopping.signal, (signal) => job.send(signal));
      job.settle('delivered', now());
      if (lastError !== undefined) log.info({ receiver: target.name }, 'The receiver works again');
      counts.sent += 1;
      lastError = undefined;
      lastSuccess = now();
      failures = 0;
    } catch (error) {
      if (!isStopped()) fail(job, error instanceof SendError ? error : unexpected(error));
    }
    if (target.config.type === 'slack') notBefore = Math.max(notBefore, now() + SLACK_PACE);
  }

  function unexpected(error: unknown): SendError {
    log.error({ receiver: target.name, err: error }, 'Cannot put a notification together');
    return new SendError('refused', 'the notification could not be put together: see the log');
  }

  function fail(job: Job, { failure, message, retryAfter }: SendError): void {
    counts.failed += 1;
    const willRetry = failure === 'unavailable' || failure === 'choked';
    if (failure !== 'unavailable') job.settle(failure === 'partial' ? 'delivered' : failure, now());
    if (failure === 'refused') counts.dropped += 1;
    if (willRetry) {
      const backOff = Math.min(2 ** failures++, MAX_BACK_OFF) * (0.5 + Math.random() / 2);
      notBefore = now() + Math.max(backOff, retryAfter);
    }
    if (message !== lastError || now() - complainedAt >= COMPLAINT_INTERVAL) {
      complainedAt = now();
      log.warn({ receiver: target.name, error: message, willRetry }, 'Cannot notify the receiver');
    }
    lastError = message;
    isPartial = failure === 'partial';
  }

  return {
    tick,
    hurry() {
      failures = 0;
      notBefore = 0;
      advance();
      if (ledger.queued() === 0) lastError = undefined;
    },
    status() {
      const { name, config } = target;
      const failing = lastError !== undefined;
      const health = { failing, cutOff: failing && !isPartial, lastError, lastSuccess };
      return { name, type: config.type, ...counts, queued: ledger.queued(), ...health };
    },
    stop: () => stopping.abort(),
  };
}
