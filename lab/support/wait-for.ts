import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';

interface WaitOptions<T> {
  /** What the probe's value must satisfy. By default it must be truthy, and not an empty list. */
  until?: (value: T) => boolean;
  /** Names the condition in the error. By default its source text does. */
  what?: string;
  timeout?: number;
  interval?: number;
}

/** Calls `probe` until its value will do, and returns it. A probe that throws is tried again. */
export async function waitFor<T>(probe: () => T | Promise<T>, options: WaitOptions<T> = {}): Promise<NonNullable<T>> {
  const { until = isPresent, timeout = 30_000, interval = 100 } = options;
  const deadline = performance.now() + timeout;
  let last = 'it never answered';
  do {
    try {
      const value = await within(deadline - performance.now(), probe);
      if (value === LATE) break;
      if (until(value)) return value as NonNullable<T>;
      last = `last value: ${inspect(value, { depth: 5, maxArrayLength: 20, maxStringLength: 2000 })}`;
    } catch (error) {
      last = `last error: ${String(error)}`;
    }
    await sleep(interval);
  } while (performance.now() < deadline);
  const what = options.what ?? [probe, options.until].filter(Boolean).join(' until ');
  throw new Error(`Waited ${timeout} ms for ${what}\n${last}`);
}

function isPresent(value: unknown): boolean {
  return Array.isArray(value) ? value.length > 0 : Boolean(value);
}

const LATE = Symbol('late');

async function within<T>(milliseconds: number, probe: () => T | Promise<T>): Promise<T | typeof LATE> {
  let timer;
  const late = new Promise<typeof LATE>((resolve) => (timer = setTimeout(resolve, milliseconds, LATE)));
  try {
    return await Promise.race([probe(), late]);
  } finally {
    clearTimeout(timer);
  }
}
