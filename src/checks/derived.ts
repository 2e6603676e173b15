import { now } from '../clock.js';
import { inSlices, type Sliced } from '../sliced.js';

/** Work that is shorter than this needs no rest. After longer work, it rests REST seconds for each second of it. */
const FREE_SECONDS = 0.05;
const REST = 50;

export interface Recipe<T> {
  /** Times and small objects only: whatever is listed here is kept alive until the next computation. */
  inputs(): unknown[];
  compute(): Sliced<T>;
  publish(value: T | undefined, error?: Error): void;
  longestRest: number;
}

/** A result that is computed again when its inputs have changed, in slices and with rests between. */
export class Derived<T> {
  #inputs?: unknown[];
  #running?: Promise<void>;
  #restUntil = 0;

  constructor(private readonly recipe: Recipe<T>) {}

  /** Starts a computation if one is needed and the rest is over. Call it often. */
  nudge(): void {
    if (!this.#running && now() >= this.#restUntil) this.#start();
  }

  /** Settles when the result is that of the inputs as they are now. */
  async settle(): Promise<void> {
    await this.#running;
    if (!this.#running) this.#start();
    await this.#running;
  }

  #start(): void {
    const inputs = this.recipe.inputs();
    if (inputs.length === this.#inputs?.length && inputs.every((input, at) => input === this.#inputs?.[at])) return;
    this.#inputs = inputs;
    const meter = { seconds: 0 };
    this.#running = inSlices(this.recipe.compute(), meter)
      .then(
        (value) => this.recipe.publish(value),
        (error: unknown) => this.recipe.publish(undefined, error instanceof Error ? error : new Error(String(error))),
      )
      .finally(() => {
        this.#running = undefined;
        this.#restUntil = now() + Math.min(this.recipe.longestRest, (meter.seconds - FREE_SECONDS) * REST);
      });
  }
}
