import { now } from '../clock.js';
import type { Attempt, Message } from './attempt.js';
import { Deferrals, type StoredDeferral } from './deferrals.js';
import { withDeadline } from './receivers/deadline.js';
import type { Destination } from './receivers/index.js';
import { backOff, SendError } from './receivers/send-error.js';

/** When a deferred mail is sent again, the server gets this many times the `timeout` to answer. */
const LATE_ANSWER_WAIT = 12;

export interface CourierContext {
  destination: () => Destination;
  stop: AbortSignal;
  onAttempt: (attempt: Attempt) => void;
  /** The deferrals must be saved. */
  onChange: () => void;
  /** A mail that was put off has been tried again. */
  onRetry: (outcome: string | SendError) => void;
}

/**
 * Hands messages to one destination, and reports each attempt. If a mail server takes a mail for some recipients and
 * puts off others, the queue is done with that mail, and the courier brings it to the rest.
 */
export class Courier {
  readonly deferrals: Deferrals;
  #isRetrying = false;

  constructor(
    stored: StoredDeferral[] | undefined,
    private readonly context: CourierContext,
  ) {
    this.deferrals = new Deferrals(stored);
  }

  /** Resolves to the answer or the failure, or to nothing if every recipient must first get an earlier mail. */
  async send(message: Message, answerWithin: number): Promise<string | SendError | undefined> {
    const { type, config } = this.context.destination();
    // An all-clear must not overtake its page.
    const behind = this.deferrals.waiting(message.notification.groupKey);
    const only = behind.length > 0 ? type.recipients?.(config).filter((one) => !behind.includes(one)) : undefined;
    let outcome = only?.length === 0 ? undefined : await this.#attempt(message, answerWithin, only);
    if (outcome instanceof SendError && outcome.failure !== 'partial') {
      if (!only || !outcome.refusals) return outcome;
      // Recipients who still wait for an earlier mail must get this one later, whatever the server says of the others.
      outcome = new SendError('partial', outcome.message, 0, outcome.refusals);
    }
    const failure = outcome instanceof SendError ? outcome : undefined;
    const later = [...behind, ...(failure?.refusals?.forNow ?? [])];
    if (later.length > 0) this.deferrals.add(message, later, failure ? now() + backOff(failure, 0) : 0);
    return outcome;
  }

  /** Tries the next mail that was put off, if one is due. */
  async retry(): Promise<void> {
    const { mail, recipients = [] } = (this.#isRetrying ? undefined : this.deferrals.next()) ?? {};
    if (!mail) return;
    this.#isRetrying = true;
    const { type, config, name } = this.context.destination();
    const message = { notification: { ...mail.notification, receiver: name }, about: mail.about, traits: type.traits };
    const outcome = await this.#attempt(message, LATE_ANSWER_WAIT * config.timeout, recipients).catch(
      () => new SendError('unavailable', 'the mail could not be sent'),
    );
    const stillOwed = outcome instanceof SendError ? (outcome.refusals?.forNow ?? recipients) : [];
    const settled = recipients.filter((one) => !stillOwed.includes(one));
    this.deferrals.settle(mail, settled);
    if (outcome instanceof SendError) mail.notBefore = now() + backOff(outcome, ++mail.failures);
    if (settled.length > 0) this.context.onChange();
    this.context.onRetry(outcome);
    this.#isRetrying = false;
  }

  /** It rejects only when the exporter stops, or on a fault of the program. */
  async #attempt(message: Message, answerWithin: number, only?: string[]): Promise<string | SendError> {
    const { destination, stop, onAttempt } = this.context;
    const { type, config } = destination();
    const toWhom = only ? `only to ${only.join(', ')}: ` : '';
    stop.throwIfAborted();
    onAttempt({ message });
    try {
      const answer = await withDeadline({ timeout: config.timeout, answerWithin, stop }, (deadline) =>
        type.send(config, message.notification, deadline, only),
      );
      onAttempt({ message, outcome: { isDelivered: true, answer: toWhom + answer } });
      return answer;
    } catch (error) {
      if (stop.aborted || !(error instanceof SendError)) {
        onAttempt({ message, outcome: { isDelivered: false } });
        throw error;
      }
      onAttempt({ message, outcome: { isDelivered: error.failure === 'partial', answer: toWhom + error.message } });
      return error;
    }
  }
}
