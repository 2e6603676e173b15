import type { Answer, Command } from '../afs/command.js';
import { type Access, run } from '../afs/runner/run.js';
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
  { timeout, server, signals }: ToolOptions,
): Promise<Asked<T>> {
  const startedAt = now();
  const timeoutMs = Math.min(timeout, command.maxToolSeconds ?? Infinity) * 1000;
  const answer = await run(command, access, { timeoutMs, signals, server });
  return { ...answer, seconds: now() - startedAt };
}
