import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';

export interface Call {
  tool: string;
  args: string[];
  /** What a fault would name: the vos verb, or else the tool. */
  command: string;
  /** The address that the call was aimed at; none for the VLDB. */
  server?: string;
  pid: number;
  /** Epoch milliseconds. */
  start: number;
  /** Absent while it runs, and for good after SIGKILL. */
  end?: number;
}

export function readCalls(log: string): Call[] {
  const calls: Call[] = [];
  const running = new Map<string, Call>();
  for (const line of readFileSync(log, 'utf8').split('\n').slice(0, -1)) {
    const [event, pid, nanoseconds, path, ...args] = line.split('\t');
    const time = Number(nanoseconds) / 1e6;
    if (event === 'start') {
      const tool = basename(path);
      const server = args.find((arg) => /^\d+(\.\d+){3}$/.test(arg));
      calls.push({ tool, args, command: tool === 'vos' ? args[0] : tool, server, pid: Number(pid), start: time });
      running.set(pid, calls.at(-1));
    } else if (running.has(pid)) {
      running.get(pid).end = time;
    }
  }
  return calls;
}

/** The most of these calls that ran at one time. One with no end counts as still running. */
export function mostAtOnce(calls: Call[]) {
  const runningAt = (time: number) => calls.filter(({ start, end = Infinity }) => start <= time && time < end).length;
  return calls.reduce((most, { start }) => Math.max(most, runningAt(start)), 0);
}

/** A shell command that prints epoch nanoseconds; BSD's date cannot. */
export function clockCommand() {
  const hasNanoseconds = /^\d{19}$/m.test(execFileSync('date', ['+%s%N'], { encoding: 'utf8' }));
  return hasNanoseconds ? 'date +%s%N' : `perl -MTime::HiRes=time -e 'printf "%.0f", time * 1e9'`;
}
