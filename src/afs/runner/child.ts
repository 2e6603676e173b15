import type { Readable } from 'node:stream';
import { execa } from 'execa';
import { nextTurn } from '../../sliced.js';
import type { AnswerReader, Ending } from './answer.js';
import type { Tool } from '../tools.js';
import { failure, type Failure } from '../failure.js';
import { missingToolMessage } from './locate.js';

interface Launch {
  tool: Tool;
  words: string[];
  env: Record<string, string>;
  timeoutMs: number;
  /** Any of them cancels it. */
  signals?: AbortSignal[];
}

type Output = Pick<AnswerReader<unknown>, 'stdout' | 'stderr'>;

/** From SIGTERM to SIGKILL: time for a wrapper such as sudo to pass the signal on. */
const KILL_AFTER_MS = 300;
/** How long the pipes may stay open and silent once the tool has exited. */
const DRAIN_MS = 250;
const LONGEST_TIMEOUT_MS = 2 ** 30;

// Each read of process.env is a call into the C library.
const inherited = { ...process.env };

const liveGroups = new Set<number>();
let started = 0;

/** Kills every child and its descendants at once, for when the process exits. */
export function killChildren(): void {
  for (const group of liveGroups) signalGroup(group, 'SIGKILL');
}

export function childCounts(): { running: number; started: number } {
  return { running: liveGroups.size, started };
}

/** Runs a tool in a process group of its own, and settles when the tool and all that it started are gone. */
export async function runChild({ tool, words, env, timeoutMs, signals = [] }: Launch, output: Output): Promise<Ending> {
  if (signals.some(({ aborted }) => aborted)) return failure('other', 'the answer is no longer wanted');
  const [file = tool, ...args] = words;
  const child = execa(file, args, {
    env: { ...inherited, ...env },
    extendEnv: false,
    detached: true,
    stdin: 'ignore',
    buffer: false,
    reject: false,
  });
  const group = child.pid;
  if (group === undefined) return notStarted(tool, file, await child);
  liveGroups.add(group);
  started++;

  let stop: (why: Failure) => void = () => undefined;
  const stopped = new Promise<Failure>((resolve) => (stop = resolve));
  const timer = setTimeout(
    () => stop(failure('timeout', `${tool} gave no whole answer in ${timeoutMs / 1000} s`)),
    Math.min(timeoutMs, LONGEST_TIMEOUT_MS),
  );
  const cancel = (): void => stop(failure('timeout', `${tool} was cancelled before it had answered`));
  for (const signal of signals) signal.addEventListener('abort', cancel);

  // The event 'close' is of no use here, since it waits for any other process that holds the pipes.
  const exited = new Promise<Ending>((resolve) => child.once('exit', (code, killer) => resolve(killer ?? code ?? 1)));
  const pipes = (['stdout', 'stderr'] as const).map((name) =>
    readPipe(child[name], (chunk) => output[name](chunk), stop),
  );
  const drained = exited.then(async (ending) => {
    await Promise.all(pipes.map((pipe) => pipe.drained()));
    return ending;
  });

  const ending = await Promise.race([stopped, drained]);
  clearTimeout(timer);
  for (const signal of signals) signal.removeEventListener('abort', cancel);
  for (const pipe of pipes) pipe.close();
  if (typeof ending === 'object') {
    signalGroup(group, 'SIGTERM');
    await within(KILL_AFTER_MS, exited);
  }
  signalGroup(group, 'SIGKILL');
  // A tool that is stuck in the kernel, or that runs as root under sudo, cannot be killed. Nothing may wait for it.
  await within(KILL_AFTER_MS, exited);
  child.unref();
  liveGroups.delete(group);
  return ending;
}

interface Pipe {
  /** Settles when the pipe has ended, or has gone silent because only a stray descendant holds it. */
  drained(): Promise<void>;
  close(): void;
}

function readPipe(stream: Readable, read: Output['stdout'], stop: (why: Failure) => void): Pipe {
  const closed = new Promise((resolve) => stream.once('close', resolve));
  let chunks = 0;
  stream.on('data', (chunk: Buffer) => {
    if (stream.destroyed) return;
    chunks++;
    stream.pause();
    try {
      const refusal = read(chunk);
      if (refusal) stop(refusal);
      else void nextTurn().then(() => stream.resume());
    } catch (error) {
      stop(failure('other', String(error)));
    }
  });
  return {
    async drained() {
      for (let seen = -1; seen !== chunks && !stream.closed;) {
        seen = chunks;
        await within(DRAIN_MS, closed);
        // After a stall, timers fire before the pipe is polled.
        await new Promise(setImmediate);
        if (stream.readableLength > 0) seen = -1;
        if (stream.destroyed) return;
      }
    },
    close: () => stream.destroy(),
  };
}

async function within(ms: number, event: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  await Promise.race([event, new Promise((resolve) => (timer = setTimeout(resolve, ms)))]);
  clearTimeout(timer);
}

function signalGroup(group: number, signal: NodeJS.Signals): void {
  try {
    process.kill(-group, signal);
  } catch {
    // The group is empty already, or not ours to signal.
  }
}

function notStarted(tool: Tool, file: string, error: { code?: string; originalMessage?: string }): Failure {
  if (error.code !== 'ENOENT')
    return failure('tool', `could not start ${file}: ${error.originalMessage ?? 'no reason'}`);
  return failure(
    'tool',
    file === tool ? missingToolMessage(tool) : `no such file: ${file}; ${missingToolMessage(tool)}`,
  );
}
