import type { Readable } from 'node:stream';
import { execa } from 'execa';
import type { Ending } from './answer.js';
import type { Tool } from './tools.js';
import { failure, type Failure } from './failure.js';
import { missingToolMessage } from './locate.js';

export interface Launch {
  tool: Tool;
  words: string[];
  env: Record<string, string>;
  timeoutMs: number;
}

export type Stream = 'stdout' | 'stderr';

export interface Listener {
  started(group: number): void;
  /** The stream gives nothing more until `more` is called. */
  printed(stream: Stream, chunk: Buffer, more: () => void): void;
}

export interface Child {
  /** Settles when the child and all that it started are gone. */
  ended: Promise<Ending>;
  stop(why: Failure): void;
}

/** From SIGTERM to SIGKILL: time for a wrapper such as sudo to pass the signal on. */
const KILL_AFTER_MS = 300;
/** How long the pipes may stay open and silent once the tool has exited. */
const DRAIN_MS = 250;

// Each read of process.env is a call into the C library.
const inherited = { ...process.env };

/** Starts a tool in a process group of its own. */
export function startChild(launch: Launch, listener: Listener): Child {
  const { tool, timeoutMs } = launch;
  let stop: Child['stop'] = () => undefined;
  const stopped = new Promise<Failure>((resolve) => (stop = resolve));
  const timer = setTimeout(
    stop,
    timeoutMs,
    failure('timeout', `${tool} gave no whole answer in ${timeoutMs / 1000} s`),
  );
  const ended = follow(launch, listener, stopped)
    .catch((error: unknown) => failure('other', String(error)))
    .finally(() => clearTimeout(timer));
  return { ended, stop };
}

async function follow({ tool, words, env }: Launch, listener: Listener, stopped: Promise<Failure>): Promise<Ending> {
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
  listener.started(group);

  // Its 'close' would wait for whoever else holds the pipes.
  const exited = new Promise<Ending>((resolve) => child.once('exit', (code, signal) => resolve(signal ?? code ?? 1)));
  const pipes = (['stdout', 'stderr'] as const).map((stream) =>
    readPipe(child[stream], (chunk, more) => listener.printed(stream, chunk, more)),
  );
  const drained = exited.then(async (ending) => {
    await Promise.all(pipes.map((pipe) => pipe.drained()));
    return ending;
  });

  const ending = await Promise.race([stopped, drained]);
  for (const pipe of pipes) pipe.close();
  if (typeof ending === 'object') {
    signalGroup(group, 'SIGTERM');
    await within(KILL_AFTER_MS, exited);
  }
  signalGroup(group, 'SIGKILL');
  // One that is stuck in the kernel, or is root's under sudo, must hold up neither the caller nor the exit.
  await within(KILL_AFTER_MS, exited);
  child.unref();
  return ending;
}

interface Pipe {
  /** Settles when the pipe has ended, or has gone silent because only a stray descendant holds it. */
  drained(): Promise<void>;
  close(): void;
}

function readPipe(stream: Readable, read: (chunk: Buffer, more: () => void) => void): Pipe {
  const closed = new Promise((resolve) => stream.once('close', resolve));
  let chunks = 0;
  stream.on('data', (chunk: Buffer) => {
    if (stream.destroyed) return;
    chunks++;
    stream.pause();
    read(chunk, () => stream.resume());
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

export function signalGroup(group: number, signal: NodeJS.Signals): void {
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
