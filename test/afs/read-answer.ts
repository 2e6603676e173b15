import { readFileSync } from 'node:fs';
import { answerReader } from '../../src/afs/runner/answer.js';
import type { Answer, Command } from '../../src/afs/command.js';

export interface Output {
  /** A list is read chunk by chunk. */
  stdout?: string | Buffer | Buffer[];
  stderr?: string | Buffer;
  exit?: number | NodeJS.Signals;
}

/** The answer that the runner would give for this output, with no process. */
export function readAnswer<T>(command: Command<T>, { stdout = '', stderr = '', exit = 0 }: Output): Answer<T> {
  const reader = answerReader(command);
  for (const chunk of Array.isArray(stdout) ? stdout : [Buffer.from(stdout)]) {
    const refusal = reader.stdout(chunk);
    if (refusal) return reader.end(refusal);
  }
  return reader.end(reader.stderr(Buffer.from(stderr)) ?? exit);
}

/** The value of an answer that must have succeeded. */
export function valueOf<T>(answer: Answer<T>): T {
  if (!answer.ok) throw new Error(`${answer.failure.reason}: ${answer.failure.message}`);
  return answer.value;
}

/** A file of captures/: the command, its output, lines marked `stderr: `, then `exit: N`. */
export function capture(name: string): { stdout: Buffer; stderr: string; exit: number } {
  const text = readFileSync(new URL(`captures/${name}.txt`, import.meta.url), 'latin1');
  const lines = text.split(/(?<=\n)/).slice(1);
  const exit = Number(lines.pop()?.slice('exit: '.length));
  const errors = lines.filter((line) => line.startsWith('stderr: '));
  return {
    stdout: Buffer.from(lines.filter((line) => !errors.includes(line)).join(''), 'latin1'),
    stderr: errors.map((line) => line.slice('stderr: '.length)).join(''),
    exit,
  };
}
