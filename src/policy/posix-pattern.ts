import { InputError, located, quote } from '../text/input-error.js';
import { codeOf, escapeCharacter, Scanner } from '../text/scanner.js';

const MAX_LENGTH = 1024;
const MAX_COUNT = 1000;

const ESCAPES: Record<string, string> = { w: '\\w', W: '\\W', s: '[\\t-\\r ]', S: '[^\\t-\\r ]' };
const ANCHORS: Record<string, string> = {
  '<': '\\b(?=\\w)',
  '>': '\\b(?<=\\w)',
  b: '\\b',
  B: '\\B',
  '`': '^',
  "'": '$',
};
const CLASSES = new Map([
  ['alnum', 'a-zA-Z0-9'],
  ['alpha', 'a-zA-Z'],
  ['blank', ' \\t'],
  ['cntrl', '\\x00-\\x1f\\x7f'],
  ['digit', '0-9'],
  ['graph', '!-~'],
  ['lower', 'a-z'],
  ['print', ' -~'],
  ['punct', '!-\\/:-@\\[-`\\{-~'],
  ['space', '\\t-\\r '],
  ['upper', 'A-Z'],
  ['xdigit', '0-9a-fA-F'],
]);

interface Translation {
  scanner: Scanner;
  groups: number;
  /** The groups that surely hold text here. A reference to any other fails in C and succeeds in JavaScript. */
  captured: number[];
}

/**
 * Translates a POSIX basic regular expression as glibc's `regcomp` reads it in the C locale.
 * `+ ? | ( ) { }` are ordinary characters, and operators only after a backslash.
 */
export function posixPattern(source: string): RegExp {
  return located(`cannot use the pattern ${quote(source)}`, () => {
    if (source.length > MAX_LENGTH) throw new InputError(`it is over the limit of ${MAX_LENGTH} characters; split it`);
    const scanner = new Scanner(source);
    const text = readAlternatives({ scanner, groups: 0, captured: [] });
    if (scanner.next()) throw new InputError('a \\) closes nothing; remove it');
    return new RegExp(text, 'su');
  });
}

function readAlternatives(state: Translation): string {
  const before = state.captured.length;
  let text = readSequence(state);
  while (state.scanner.take(/^\\\|/)) {
    state.captured.length = before;
    text += `|${readSequence(state)}`;
    state.captured.length = before;
  }
  return text;
}

function readSequence(state: Translation): string {
  const { scanner } = state;
  let text = scanner.take(/^\^/) ? '^' : '';
  while (!scanner.sees(/^(?:\\[|)]|$)/)) {
    if (scanner.take(/^\$(?=\\[|)]|$)/)) text += '$';
    else text += ANCHORS[scanner.take(/^\\([<>bB`'])/)?.[1] ?? ''] ?? readRepeated(state);
  }
  return text;
}

function readRepeated(state: Translation): string {
  const { scanner } = state;
  const before = state.captured.length;
  let text = readAtom(state);
  for (let repeat = readRepeat(scanner); repeat !== undefined; repeat = readRepeat(scanner)) {
    if (scanner.sees(/^(?:\*|\\\{)/)) throw new InputError('one repeat follows another; remove one');
    text = `(?:${text})${repeat}`;
    state.captured.length = before;
  }
  return text;
}

function readRepeat(scanner: Scanner): string | undefined {
  const simple = scanner.take(/^(?:\*|\\[+?])/)?.[0];
  if (simple !== undefined) return simple.slice(-1);
  if (!scanner.take(/^\\\{/)) return undefined;
  const [, low, high = low] = scanner.take(/^(?!\\)(\d*)(?:,(\d*))?\\\}/) ?? [];
  if (low === undefined || Math.max(Number(low), Number(high)) > MAX_COUNT || (high && Number(high) < Number(low))) {
    throw new InputError(`expected counts up to ${MAX_COUNT} after \\{, as in \\{2\\}, \\{2,\\} or \\{2,5\\}`);
  }
  return `{${Number(low)},${high ?? ''}}`;
}

/** A `*` that has nothing to repeat comes here, and is an ordinary character. */
function readAtom(state: Translation): string {
  const { scanner } = state;
  if (scanner.take(/^\./)) return '.';
  if (scanner.take(/^\[/)) return readBracket(scanner);
  const escaped = scanner.take(/^\\/) !== undefined;
  const char = scanner.next();
  if (char === undefined) throw new InputError('it ends in a lone backslash; remove it');
  if (!escaped) return escapeCharacter(char);
  if (char === '{') throw new InputError('a \\{ has nothing to repeat; write { for the character');
  if (char === '(') {
    const group = ++state.groups;
    const body = readAlternatives(state);
    if (!scanner.take(/^\\\)/)) throw new InputError('a \\( is never closed; add \\)');
    state.captured.push(group);
    return `(${body})`;
  }
  if (!/[1-9]/.test(char)) return ESCAPES[char] ?? escapeCharacter(char);
  if (state.captured.includes(Number(char))) return `(?:\\${char})`;
  throw new InputError(`\\${char} must follow a \\(group\\) that always matches once; spell out the choices`);
}

function readBracket(scanner: Scanner): string {
  let text = scanner.take(/^\^/) ? '[^' : '[';
  do {
    const first = readBracketMember(scanner);
    text += first.text;
    if (scanner.take(/^-(?=[^\]])/)) {
      const last = readBracketMember(scanner);
      if (first.code === undefined || last.code === undefined || first.code > last.code || scanner.sees(/^-[^\]]/)) {
        throw new InputError('a range in [...] must run from one character up to another; put a plain hyphen last');
      }
      text += `-${last.text}`;
    }
  } while (!scanner.take(/^\]/));
  return `${text}]`;
}

/** Only a member that has a `code` can be an end of a range. A backslash is an ordinary character here. */
function readBracketMember(scanner: Scanner): { text: string; code?: number } {
  const [, kind, element] = scanner.take(/^\[([.=])(.)\1\]/s) ?? [];
  if (kind === undefined && scanner.sees(/^\[[.=:]/)) {
    const text = CLASSES.get(scanner.take(/^\[:(\w+):\]/)?.[1] ?? '');
    if (text === undefined)
      throw new InputError(`expected a class such as [:digit:], one of ${[...CLASSES.keys()].join(', ')}`);
    return { text };
  }
  const char = element ?? scanner.next();
  if (char === undefined) throw new InputError('a "[" is never closed; add "]", or write \\[ for the character');
  return { text: escapeCharacter(char), code: kind === '=' ? undefined : codeOf(char) };
}
