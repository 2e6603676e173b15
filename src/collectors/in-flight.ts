import type { Answer } from '../afs/command.js';
import type { RxHeading } from '../afs/parsers/rxdebug.js';
import type { Transaction } from '../afs/parsers/status.js';
import type { Cell, Server } from '../cell/cell.js';

/** A regular poll that others can wait for, instead of asking the same again. */
class InFlight<Target extends object, Result> {
  readonly #polls = new WeakMap<Target, Promise<Result>>();

  offer(target: Target, poll: Promise<Result>): Promise<Result> {
    this.#polls.set(target, poll);
    return poll.finally(() => this.#polls.delete(target));
  }

  joinOr(target: Target, ask: () => Promise<Result>): Promise<Result> {
    // A poll rejects only when a reload has cancelled it.
    return this.#polls.get(target)?.catch(ask) ?? ask();
  }

  async ended(target: Target): Promise<void> {
    await this.#polls.get(target)?.catch(() => undefined);
  }
}

export const volserverHeading = new InFlight<Server, Answer<RxHeading>>();
export const volserverStatus = new InFlight<Server, Answer<Transaction[]>>();
export const serverRegistration = new InFlight<Cell, Answer<unknown>>();
