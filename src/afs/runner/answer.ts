import type { Answer, Command, Parsed } from '../command.js';
import { type Tool, traitsOf } from '../tools.js';
import { failure, reasonIn, type Failure } from '../failure.js';
import { missingToolMessage } from './locate.js';
import { ownText } from '../parsers/text.js';

const MAX_LINE_BYTES = 64 * 1024;
/** The most that a tool may print on standard error, or on standard output between two records. */
const MAX_IDLE_BYTES = 8 * 2 ** 20;
const KEPT_STDERR_BYTES = 8 * 1024;
const KEPT_COMPLAINTS = 4;
const MOST_QUOTED = 300;

const NOTICE = /running unauthenticated|^Warning: Permanently added/;

/** How the tool ended: its exit status, the signal that killed it, or why it was stopped or never started. */
export type Ending = number | NodeJS.Signals | Failure;

export interface AnswerReader<T> {
  /** Each gives a failure once the output is past a limit, and the tool should be stopped. */
  stdout(chunk: Buffer): Failure | undefined;
  stderr(chunk: Buffer): Failure | undefined;
  end(ending: Ending): Answer<T>;
}

/** Turns what a tool prints, as it streams, and how it ends into its answer. */
export function answerReader<T>(command: Command<T>): AnswerReader<T> {
  const { tool, maxBytes = MAX_IDLE_BYTES } = command;
  const parser = command.parser();
  const complaints: string[] = [];
  const { complaint, complainsOnStdout } = traitsOf(tool);
  let crlf: boolean | undefined;
  let unfinishedLine = '';
  let stderr = '';
  const bytes = { stdout: 0, stderr: 0, idle: 0 };
  let records = 0;

  function readLines(text: string): Failure | undefined {
    let start = 0;
    for (let end = text.indexOf('\n'); end >= 0; end = text.indexOf('\n', start)) {
      let line = text.slice(start, end);
      if (start === 0) [line, unfinishedLine] = [unfinishedLine + line, ''];
      if (line.length > MAX_LINE_BYTES) return tooMuch(`a line of over ${MAX_LINE_BYTES} bytes`);
      // ssh -t ends every line with CRLF. Otherwise a CR is part of a file's name.
      crlf ??= line.endsWith('\r');
      if (crlf && line.endsWith('\r')) line = line.slice(0, -1);
      if (complainsOnStdout && complaints.length < KEPT_COMPLAINTS && complaint.test(line)) {
        complaints.push(ownText(line));
      }
      parser.line(line);
      start = parser.skim?.(text, end + 1) ?? end + 1;
    }
    unfinishedLine += text.slice(start);
    return unfinishedLine.length > MAX_LINE_BYTES ? tooMuch(`a line of over ${MAX_LINE_BYTES} bytes`) : undefined;
  }

  function tooMuch(what: string): Failure {
    return failure('tool', `${tool} printed ${what}, so it was stopped`);
  }

  return {
    stdout(chunk) {
      const refusal = readLines(chunk.toString('latin1'));
      const recordsNow = parser.records?.() ?? 0;
      bytes.stdout += chunk.length;
      bytes.idle = recordsNow > records ? 0 : bytes.idle + chunk.length;
      records = recordsNow;
      if (bytes.stdout > maxBytes) return tooMuch(`over ${maxBytes / 2 ** 20} MiB`);
      return bytes.idle > MAX_IDLE_BYTES ? tooMuch(`${MAX_IDLE_BYTES / 2 ** 20} MiB that is no answer`) : refusal;
    },
    stderr(chunk) {
      bytes.stderr += chunk.length;
      stderr = (stderr + chunk.toString('latin1')).slice(-KEPT_STDERR_BYTES);
      return bytes.stderr > MAX_IDLE_BYTES ? tooMuch(`over ${MAX_IDLE_BYTES / 2 ** 20} MiB of errors`) : undefined;
    },
    end(ending) {
      const errors = ownText(stderr).split(/[\r\n]+/);
      const said = [...new Set([...complaints, ...errors])].filter((line) => line.trim() && !NOTICE.test(line));
      const failed = ending !== 0 || said.some((line) => complaint.test(line));
      const parsed = parser.end(!failed && unfinishedLine === '');
      if (failed) return refuse(explain(tool, ending, said), parsed);
      if ('problem' in parsed) return refuse(unreadable(tool, parsed.problem, said), parsed);
      if (unfinishedLine !== '') return refuse(unreadable(tool, 'its last line is cut off', said), parsed);
      return { ok: true, value: parsed.value };
    },
  };
}

function refuse<T>(why: Failure, { partial }: Parsed<T>): Answer<T> {
  return partial === undefined ? { ok: false, failure: why } : { ok: false, failure: why, partial };
}

function explain(tool: Tool, ending: Ending, said: string[]): Failure {
  if (typeof ending === 'object') return ending;
  if (typeof ending === 'string') return failure('tool', [`${tool} was killed by ${ending}`, ...said].join('; '));
  // A wrapper passes on "not found" as 127, "not executable" as 126, and a signal as 128 plus its number.
  if (ending === 127) return failure('tool', [missingToolMessage(tool), ...said].join('; '));
  const reason = ending >= 126 && ending < 160 ? 'tool' : (reasonIn(said) ?? 'other');
  return failure(reason, lastWords(said) || `${tool} exited with status ${ending} and gave no reason`);
}

/** A message is cut at its end, and a wrapper's banner comes before what the tool says. */
function lastWords(said: string[]): string {
  const lines = [...said];
  while (lines.length > 1 && lines.join('; ').length > MOST_QUOTED) lines.shift();
  return lines.join('; ');
}

function unreadable(tool: Tool, problem: string, said: string[]): Failure {
  return failure(reasonIn(said) ?? 'parse', [`could not read the answer of ${tool}: ${problem}`, ...said].join('; '));
}
