import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { findProgram } from './programs.js';
import { waitFor } from './wait-for.js';

export interface Exit {
  code: number | null;
  signal: NodeJS.Signals | null;
}

export interface Service {
  pid: number;
  exited: Promise<Exit>;
  /** The last megabyte of its standard output and error. */
  logs(): string;
  signal(name: NodeJS.Signals): void;
  /** SIGTERM, then SIGKILL if it is still there 10 seconds later. */
  stop(): Promise<Exit>;
  kill(): Promise<Exit>;
}

const LOG_LIMIT = 1_000_000;

/** Starts a program that keeps running, and waits until `probe` succeeds. If it does not, the error holds the logs. */
export async function startService(
  command: string[],
  probe: (logs: string) => unknown,
  env?: NodeJS.ProcessEnv,
): Promise<Service> {
  // The kernel then ends the program when this process ends, even by SIGKILL.
  const [file, ...args] = findProgram('setpriv') ? ['setpriv', '--pdeathsig', 'TERM', ...command] : command;
  const child = spawn(file!, args, { env: { ...process.env, ...env }, stdio: ['ignore', 'pipe', 'pipe'] });
  let logs = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => (logs = (logs + text).slice(-LOG_LIMIT)));
  }
  await once(child, 'spawn');
  const exited = new Promise<Exit>((resolve) => child.once('close', (code, signal) => resolve({ code, signal })));
  const signal = (name: NodeJS.Signals) => void child.kill(name);
  const hasEnded = () => child.exitCode !== null || child.signalCode !== null;
  const kill = () => (signal('SIGKILL'), exited);
  const stop = () => {
    const timer = setTimeout(kill, 10_000);
    signal('SIGTERM');
    return exited.finally(() => clearTimeout(timer));
  };

  try {
    await waitFor(() => hasEnded() || probe(logs), { what: 'it to be ready', timeout: 60_000, interval: 50 });
    if (hasEnded()) throw new Error(`It ended with ${child.exitCode ?? child.signalCode}`);
  } catch (error) {
    await kill();
    throw new Error(`${command.join(' ')} did not start. ${(error as Error).message}\n${logs}`, { cause: error });
  }
  return { pid: child.pid!, exited, logs: () => logs, signal, stop, kill };
}
