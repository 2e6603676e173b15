import type { ReceiverCounts } from '../metrics/exporter.js';
import type { Logger } from 'pino';
import { severityRank } from '../alerts/alert.js';
import { DAY, MINUTE, now } from '../clock.js';
import type { Attempt, Message } from './attempt.js';
import { compose, type Sources } from './compose.js';
import { Courier } from './courier.js';
import type { Contents, Group, Rules, Timing } from './group.js';
import { Groups } from './groups.js';
import type { NotificationLog } from './notification-log.js';
import type { Destination } from './receivers/index.js';
import { backOff, SendError } from './receivers/send-error.js';
import type { TrackedAlert } from './tracked-alert.js';

/**
 * A receiver gets its `timeout` to answer. After one request with no answer it gets 12 times as long, and then 30
 * times.
 */
const ANSWER_WAITS = [1, 12, 30];
/** A request that takes longer than this many seconds lets the next message pass. */
const PASS_AFTER = 2;
const MOST_IN_FLIGHT = { retries: 8, all: 16 };
const REFUSED_KEPT = DAY;
const COMPLAINT_INTERVAL = 10 * MINUTE;

export interface ReceiverStatus extends ReceiverCounts {
  /** The last attempt reached nobody. A mail that only some recipients refused is a failure, but did page. */
  cutOff: boolean;
  /** Why, while it is failing. */
  lastError?: string;
  /** Steady seconds. */
  lastSuccess?: number;
}

export interface QueueContext extends Timing, Sources {
  /** Resolves when the notification logs are saved, or soon anyway. */
  save: () => Promise<void>;
  onAttempt: (attempt: Attempt) => void;
  log: Logger;
}

/**
 * Sends one destination's due messages, the most severe first. A message that fails is due again, after a back-off of
 * its own. If the receiver takes nothing at all, the whole queue pauses too, and its messages take turns at trying.
 */
export class ReceiverQueue {
  readonly groups: Groups;
  readonly #inFlight = new Map<Group, number>();
  readonly #retries = new Map<Group, { failures: number; notBefore: number; error: string }>();
  /** Those that have had their turn since the last delivery. */
  readonly #tried = new Set<Group>();
  readonly #stopping = new AbortController();
  readonly #courier: Courier;
  readonly #counts = { sent: 0, failed: 0, dropped: 0 };
  #lastFailure?: SendError;
  #lastSuccess?: number;
  #outages = 0;
  #timeouts = 0;
  #pausedUntil = 0;
  #complainedAt = -Infinity;
  #saving = Promise.resolve();
  #rules: Rules;

  constructor(
    public destination: Destination,
    private readonly context: QueueContext,
    readonly delivered: WeakSet<TrackedAlert>,
    log: NotificationLog = { told: [], owed: [], sentAt: [] },
  ) {
    this.#rules = this.#readRules();
    this.groups = new Groups(() => this.#rules, log, now());
    this.#courier = new Courier(log.deferred, {
      destination: () => this.destination,
      stop: this.#stopping.signal,
      onAttempt: (attempt) => context.onAttempt(attempt),
      onChange: () => (this.groups.isUnsaved = true),
      onRetry: (outcome) => this.#noteLateMail(outcome),
    });
  }

  /** After a reload. New settings may be the cure, so they end every back-off. */
  configure(destination: Destination, isChanged: boolean): void {
    this.destination = destination;
    this.#rules = this.#readRules();
    this.groups.touch();
    if (!isChanged) return;
    this.#outages = this.#pausedUntil = 0;
    this.#retries.clear();
    this.#courier.deferrals.retryNow();
    this.#advance();
    // If nothing is due, no retry will show whether the new settings work, so the old failure is forgotten.
    if (this.groups.due.length === 0) this.#lastFailure = undefined;
  }

  /** Brings the queue up to date, and starts the next message if it may. */
  tick(): void {
    if (this.#stopping.signal.aborted) return;
    this.#advance();
    if (this.groups.isUnsaved) this.#saving = this.context.save();
    this.groups.isUnsaved = false;
    const group = this.#next();
    if (group) void this.#work(group);
    void this.#courier.retry();
  }

  log(): NotificationLog {
    const { deferrals } = this.#courier;
    return { ...this.groups.log(), deferred: deferrals.size > 0 ? deferrals.stored() : undefined };
  }

  status(): ReceiverStatus {
    const { name, config } = this.destination;
    const { deferrals } = this.#courier;
    const waiting = deferrals.size > 0 ? `mail still waits for ${deferrals.waiting().join(', ')}` : undefined;
    const lastError = this.#lastFailure?.message ?? [...this.#retries.values()].at(-1)?.error ?? waiting;
    const cutOff = this.#lastFailure !== undefined && this.#lastFailure.failure !== 'partial';
    const health = { failing: lastError !== undefined, cutOff, lastError, lastSuccess: this.#lastSuccess };
    return { name, type: config.type, ...this.#counts, queued: this.groups.due.length + deferrals.size, ...health };
  }

  /** Aborts the requests in flight. What they carried stays owed. */
  stop(): void {
    this.#stopping.abort();
  }

  #readRules(): Rules {
    const { groupWait, groupInterval, repeatInterval } = this.context;
    const { config, type } = this.destination;
    const { minSeverity, sendResolved } = config;
    return {
      groupWait,
      groupInterval,
      repeatInterval,
      minSeverity,
      sendResolved,
      ...type.traits,
      delivered: this.delivered,
    };
  }

  #advance(): void {
    const dropped = this.groups.advance(now(), this.#inFlight);
    this.#counts.dropped += dropped;
    const receiver = this.destination.name;
    if (dropped > 0) this.context.log.warn({ receiver, dropped }, 'The queue is full: dropped cleared notifications');
    const givenUp = this.#courier.deferrals.trim();
    this.#counts.dropped += givenUp;
    this.groups.isUnsaved ||= givenUp > 0;
    if (givenUp > 0) this.context.log.warn({ receiver, dropped: givenUp }, 'Gave up mails that were put off too long');
    const due = new Set(this.groups.due);
    for (const group of this.#retries.keys()) if (!due.has(group)) this.#retries.delete(group);
    for (const group of this.#tried) if (!due.has(group)) this.#tried.delete(group);
  }

  #next(): Group | undefined {
    const time = now();
    if (time < this.#pausedUntil || [...this.#inFlight.values()].some((since) => time - since < PASS_AFTER))
      return undefined;
    const ready = this.groups.due.filter((group) => {
      const retry = this.#retries.get(group);
      const hasRoom =
        this.#inFlight.size < (retry || group.severity !== 'critical' ? MOST_IN_FLIGHT.retries : MOST_IN_FLIGHT.all);
      return hasRoom && !this.#inFlight.has(group) && time >= (retry?.notBefore ?? 0);
    });
    if (ready.length > 0 && ready.every((group) => this.#tried.has(group))) this.#tried.clear();
    const waiting = ready.filter((group) => !this.#tried.has(group));
    return waiting.sort((a, b) => severityRank(a.severity) - severityRank(b.severity) || a.dueAt - b.dueAt)[0];
  }

  async #work(group: Group): Promise<void> {
    this.#inFlight.set(group, now());
    // What is owed reaches the disk first, so that a kill during the request cannot leave an incident open for ever.
    await this.#saving;
    this.groups.touch(group);
    this.#advance();
    if (this.groups.due.includes(group)) await this.#attempt(group, group.contents(this.#rules, now()));
    this.#inFlight.delete(group);
    this.groups.touch(group);
    this.#pausedUntil = Math.max(this.#pausedUntil, now() + (this.#rules.secondsBetween ?? 0));
    this.tick();
  }

  async #attempt(group: Group, contents: Contents): Promise<void> {
    const { name, type, config } = this.destination;
    const { timeout } = config;
    const answerWithin = timeout * (ANSWER_WAITS[Math.min(this.#timeouts, ANSWER_WAITS.length - 1)] ?? 1);
    let outcome: string | SendError | undefined;
    try {
      const notification = await compose(group, contents, { ...this.context, ...type.traits, receiver: name });
      const message: Message = { notification, about: contents, traits: type.traits };
      const startedAt = now();
      outcome = await this.#courier.send(message, answerWithin);
      if (typeof outcome === 'string' && now() - startedAt < timeout && this.#retries.size === 0) this.#timeouts = 0;
    } catch (error) {
      if (this.#stopping.signal.aborted) return;
      this.context.log.error({ receiver: name, err: error }, 'Cannot put a notification together');
      outcome = new SendError('refused', 'the notification could not be put together: see the log');
    }
    if (!(outcome instanceof SendError) || outcome.failure === 'partial') this.#recordDelivery(group, contents);
    if (outcome instanceof SendError) this.#noteFailure(group, contents, outcome);
    else if (outcome !== undefined) this.#noteSuccess();
  }

  /** A deferred recipient does not make the whole receiver count as cut off. A permanent refusal stays reported. */
  #noteLateMail(outcome: string | SendError): void {
    this.#counts[outcome instanceof SendError ? 'failed' : 'sent'] += 1;
    if (outcome instanceof SendError) return;
    this.#lastSuccess = now();
    if (this.#lastFailure?.refusals?.forGood.length === 0) this.#lastFailure = undefined;
  }

  #recordDelivery(group: Group, contents: Contents): void {
    group.recordDelivery(contents, this.#rules, now());
    // A renewal may be repeated after a restart, so it is not worth a write.
    const isRenewal = this.#rules.renewEvery !== undefined && contents.news.length + contents.resolved.length === 0;
    this.groups.isUnsaved ||= !isRenewal;
    this.#retries.delete(group);
    this.#tried.clear();
    this.#outages = 0;
  }

  #noteSuccess(): void {
    if (this.#lastFailure) this.context.log.info({ receiver: this.destination.name }, 'The receiver works again');
    this.#counts.sent += 1;
    this.#lastFailure = undefined;
    this.#lastSuccess = now();
  }

  #noteFailure(group: Group, contents: Contents, error: SendError): void {
    const { failure, message, refusals } = error;
    const willRetry = failure !== 'partial' || refusals?.forNow.length !== 0;
    this.#counts.failed += 1;
    if (message !== this.#lastFailure?.message || now() - this.#complainedAt >= COMPLAINT_INTERVAL) {
      this.#complainedAt = now();
      this.context.log.warn(
        { receiver: this.destination.name, error: message, willRetry },
        'Cannot notify the receiver',
      );
    }
    this.#lastFailure = error;
    if (failure === 'partial') return;

    const failures = this.#retries.get(group)?.failures ?? 0;
    this.#retries.set(group, { failures: failures + 1, notBefore: now() + backOff(error, failures), error: message });
    this.#tried.add(group);
    if (failure === 'unavailable') this.#pausedUntil = now() + backOff(error, this.#outages++);
    if (failure === 'unanswered') {
      this.#timeouts += 1;
      group.recordTimeout(contents);
    }
    if (failure === 'refused' && group.dropEnded(now() - REFUSED_KEPT)) {
      this.#counts.dropped += 1;
      this.groups.isUnsaved = true;
    }
  }
}
