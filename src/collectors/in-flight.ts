import type { Answer } from '../afs/command.js';
import type { RxHeading } from '../afs/rxdebug.js';
import type { Transaction } from '../afs/status.js';
import type { Server } from '../cell/cell.js';

/** A regular poll that the look before a listing can wait for, instead of asking the same again. */
class InFlight<T> {
  readonly #polls = new WeakMap<Server, Promise<Answer<T>>>();

  offer(server: Server, poll: Promise<Answer<T>>): Promise<Answer<T>> {
    this.#polls.set(server, poll);
    return poll.finally(() => this.#polls.delete(server));
  }

  joinOr(server: Server, ask: () => Promise<Answer<T>>): Promise<Answer<T>> {
    // A poll rejects only when a reload has cancelled it.
    return this.#polls.get(server)?.catch(ask) ?? ask();
  }
}

export const volserverHeading = new InFlight<RxHeading>();
export const volserverStatus = new InFlight<Transaction[]>();
