import type { Answer, Command } from '../afs/command.js';
import { type Access, run } from '../afs/run.js';
import { now } from '../clock.js';

export type Asked<T> = Answer<T> & { command?: string; seconds: number };

export interface ToolOptions {
  /** In seconds. */
  timeout: number;
  server?: string;
  signals?: AbortSignal[];
}

/** Runs one tool until it ends, times out or any of the signals aborts it. */
export async function runTimed<T>(
  command: Command<T>,
  access: Access,
  { timeout, server, signals = [] }: ToolOptions,
): Promise<Asked<T>> {
  if (signals.some(({ aborted }) => aborted)) {
    return { ok: false, failure: { reason: 'other', message: 'the answer is no longer wanted' }, seconds: 0 };
  }
  // AbortSignal.any would leave a reference on a long-lived signal for every child.
  const any = new AbortController();
  const abort = (): void => any.abort();
  for (const signal of signals) signal.addEventListener('abort', abort);
  const startedAt = now();
  const answer = await run(command, access, { timeoutMs: timeout * 1000, signal: any.signal, server });
  for (const signal of signals) signal.removeEventListener('abort', abort);
  return { ...answer, seconds: now() - startedAt };
}
