import { answerReader, type AnswerReader, type Ending } from './answer.js';
import { type Child, type Launch, type Listener, signalGroup, startChild } from './child.js';
import type { Answer, Command } from './command.js';
import type { Tool } from './tools.js';
import { failure, type Failure, isWrongKey } from './failure.js';
import { invocation, type Access, type Invocation } from './invocation.js';
import { Launcher } from './launcher.js';

export type { Access } from './invocation.js';

export interface RunOptions {
  timeoutMs: number;
  signal?: AbortSignal;
  /** What `{server}` stands for in the command's prefix. */
  server?: string;
}

const LONGEST_TIMEOUT_MS = 2 ** 30;

const liveGroups = new Set<number>();
let started = 0;
let launcher: Launcher | undefined;

/** Runs one command to its answer. It never rejects, and leaves no process behind. */
export async function run<T>(
  command: Command<T>,
  access: Access,
  options: RunOptions,
): Promise<Answer<T> & { command: string }> {
  const call = invocation(command, access, options.server);
  let answer: Answer<T>;
  try {
    const reader = answerReader(command);
    if (call.refusal !== undefined) answer = reader.end(failure('other', call.refusal));
    else if (options.signal?.aborted) answer = reader.end(cancelled(command.tool));
    else answer = reader.end(await execute(command, call, reader, options));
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

/** Kills every child and its descendants at once, for when the process exits. */
export function killChildren(): void {
  for (const group of liveGroups) signalGroup(group, 'SIGKILL');
}

export function childCounts(): { running: number; started: number } {
  return { running: liveGroups.size, started };
}

/**
 * A spawn copies the page tables of the process that makes it: 30 ms at 500 MB, and 100 servers take thirty a second.
 * So a process that keeps polling has a small one start its tools.
 */
export function useLauncher(program: URL | undefined): void {
  launcher = program && new Launcher(program);
}

function start({ maxBytes }: Command<unknown>, launch: Launch, listener: Listener): Child {
  // Long answers are few, and to pass one on would cost as much as to parse it.
  return launcher && maxBytes === undefined ? launcher.start(launch, listener) : startChild(launch, listener);
}

async function execute(
  command: Command<unknown>,
  { words, env }: Invocation,
  reader: AnswerReader<unknown>,
  { timeoutMs, signal }: RunOptions,
): Promise<Ending> {
  const { tool } = command;
  let group: number | undefined;
  let stoppedFor: Failure | undefined;
  const stop = (why: Failure): void => child.stop((stoppedFor ??= why));
  const listener: Listener = {
    started(pid) {
      liveGroups.add((group = pid));
      started++;
    },
    printed(stream, chunk, more) {
      try {
        const refusal = stoppedFor ?? reader[stream](chunk);
        if (refusal) stop(refusal);
        // One chunk for each turn of the event loop, however fast the tool prints.
        else setImmediate(more);
      } catch (error) {
        stop(failure('other', String(error)));
      }
    },
  };
  const child = start(command, { tool, words, env, timeoutMs: Math.min(timeoutMs, LONGEST_TIMEOUT_MS) }, listener);
  const cancel = (): void => stop(cancelled(tool));
  signal?.addEventListener('abort', cancel);
  const ending = await child.ended;
  signal?.removeEventListener('abort', cancel);
  if (group !== undefined) liveGroups.delete(group);
  return stoppedFor ?? ending;
}

function cancelled(tool: Tool): Failure {
  return failure('timeout', `${tool} was cancelled before it had answered`);
}
