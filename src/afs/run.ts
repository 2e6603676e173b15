import { execa } from 'execa';
import { answerReader, type AnswerReader, type Ending } from './answer.js';
import { type Child, type Launch, type Listener, signalGroup, type Spawn, startChild } from './child.js';
import type { Answer, Command } from './command.js';
import type { Tool } from './tools.js';
import { failure, type Failure, isWrongKey } from './failure.js';
import { invocation, type Access, type Invocation } from './invocation.js';
import { Launcher } from './launcher.js';
import { throughOutlet } from './outlet.js';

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
let large: { launcher: Launcher; fromBytes: number } | undefined;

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
 * A spawn copies the page tables of the process that makes it, and makes its next write to each page fault: 30 ms at
 * 500 MB, thirty times a second on a large cell. Once this process is that large, a small one starts the tools.
 */
export function useLauncher(program: URL, fromBytes: number): void {
  large = { launcher: new Launcher(program), fromBytes };
}

function start({ maxBytes }: Command<unknown>, launch: Launch, listener: Listener): Child {
  if (!large || process.memoryUsage.rss() < large.fromBytes) return startChild(spawnHere, launch, listener);
  const { launcher } = large;
  if (maxBytes === undefined) return launcher.start(launch, listener);
  // To pass a long answer on would cost as much as to parse it.
  return throughOutlet((outlet) => launcher.start(launch, listener, outlet), launch, listener);
}

const spawnHere: Spawn = (file, args, options) => {
  const child = execa(file, args, { ...options, extendEnv: false, stdin: 'ignore', buffer: false, reject: false });
  return {
    child,
    whyNotStarted: () => child.then(({ code, originalMessage }) => ({ code, message: originalMessage })),
  };
};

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
