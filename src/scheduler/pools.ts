import pLimit, { type LimitFunction } from 'p-limit';
import type { Cost, Pool } from '../collectors/collector.js';
import { nextTurn } from '../sliced.js';

/** Shares out the child processes, so that slow listings and dead servers leave room for everything else. */
export class Pools {
  /** Before OpenAFS 1.6.10, two copies of xstat_fs_test on one machine crash. */
  readonly oldXstat = pLimit(1);
  readonly #all = pLimit(1);
  readonly #notPolls = pLimit(1);
  readonly #probes = pLimit(1);
  readonly #turns = pLimit(1);
  readonly #scans = pLimit(1);

  constructor(concurrency: number) {
    this.resize(concurrency);
  }

  resize(concurrency: number): void {
    const share = (limit: LimitFunction, part: number): number =>
      (limit.concurrency = Math.max(1, Math.floor(concurrency * part)));
    share(this.#all, 1);
    share(this.#probes, 1 / 2);
    share(this.#scans, 1 / 8);
    // One more than the listings can fill, so that a probe always gets through.
    this.#notPolls.concurrency = Math.max(share(this.#turns, 1 / 2) + 1, Math.floor(concurrency * 0.75));
  }

  /** Some child is waiting for a slot. */
  get isCrowded(): boolean {
    return this.#all.pendingCount > 0;
  }

  /** More wait for the probes' pool than it can take in one go. */
  get hasProbeBacklog(): boolean {
    return this.#probes.pendingCount > this.#probes.concurrency;
  }

  /** Runs the task, which starts one child, when the pool has a slot. */
  child<T>(pool: Pool, task: () => Promise<T>): Promise<T> {
    if (pool === 'poll') return this.#slot(task);
    if (pool === 'listing') return this.#notPolls(() => this.#slot(task));
    return this.#probes(() => this.#notPolls(() => this.#slot(task)));
  }

  /** Runs a whole listing or scan, which may start several children one after another. */
  turn<T>(cost: Cost, task: () => Promise<T>): Promise<T> {
    return cost === 'scan' ? this.#scans(() => this.#turns(task)) : this.#turns(task);
  }

  #slot<T>(task: () => Promise<T>): Promise<T> {
    return this.#all(() => nextTurn().then(task));
  }
}
