import { setTimeout } from 'node:timers/promises';

/** Gives a function that waits for work until the process is this many seconds old, and then gives undefined. */
export function deadline(seconds: number | undefined): <T>(work: Promise<T>) => Promise<T | undefined> {
  const passed = seconds === undefined ? [] : [setTimeout(Math.max(0, seconds * 1000 - performance.now()), undefined)];
  return (work) => Promise.race([work, ...passed]);
}
