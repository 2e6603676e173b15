import { answerReader } from './answer.js';
import { runChild } from './child.js';
import type { Answer, Command } from '../command.js';
import { failure, isWrongKey } from '../failure.js';
import { invocation, type Access } from './invocation.js';

export type { Access } from './invocation.js';

export interface RunOptions {
  timeoutMs: number;
  signals?: AbortSignal[];
  /** What `{server}` stands for in the command's prefix. */
  server?: string;
}

/** Runs one command to its answer. It never rejects, and leaves no process behind. */
export async function run<T>(
  command: Command<T>,
  access: Access,
  { server, ...limits }: RunOptions,
): Promise<Answer<T> & { command: string }> {
  const call = invocation(command, access, server);
  let answer: Answer<T>;
  try {
    const reader = answerReader(command);
    if (call.refusal !== undefined) answer = reader.end(failure('other', call.refusal));
    else answer = reader.end(await runChild({ tool: command.tool, ...call, ...limits }, reader));
  } catch (error) {
    answer = { ok: false, failure: failure('other', String(error)) };
  }
  if (!answer.ok && access.auth === 'localauth' && isWrongKey(answer.failure)) {
    const cause = "the key that -localauth uses is not one that this server has: compare the two machines' KeyFileExt";
    answer.failure = failure('permission', `${cause}; ${answer.failure.message}`);
  }
  if (!answer.ok) answer.failure.command = call.shown;
  return { ...answer, command: call.shown };
}
