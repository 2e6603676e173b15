import { now } from '../clock.js';
import type { Reading } from './cell.js';

/** One kind of reading, kept for each server or cell. It goes when its owner does. */
export class Slot<Owner extends object, T> {
  readonly #readings = new WeakMap<Owner, Reading<T>>();

  reading(owner: Owner): Reading<T> | undefined {
    return this.#readings.get(owner);
  }

  get(owner: Owner): T | undefined {
    return this.#readings.get(owner)?.value;
  }

  set(owner: Owner, value: T, at = now()): void {
    this.#readings.set(owner, { value, at });
  }

  /** Drops the reading if it was taken before the cutoff. */
  forget(owner: Owner, cutoff = Infinity): void {
    if ((this.#readings.get(owner)?.at ?? Infinity) < cutoff) this.#readings.delete(owner);
  }
}
