import { InputError, located, quote } from '../text/input-error.js';
import { Scanner } from '../text/scanner.js';
import { category, type Flags, readCharacter } from './python-characters.js';

// Compiling a RegExp cannot be interrupted, so these keep it short.
const MAX_LENGTH = 4096;
const MAX_GROUPS = 100;
const MAX_UNICODE_CLASSES = 400;
const MAX_DEPTH = 50;
const MAX_COUNT = 1000;

/** A translated part of a pattern, and how many characters it can match. */
interface Piece {
  text: string;
  min: number;
  max: number;
  /** It repeats something that may be empty. The two engines then try the same matches in different orders. */
  unordered?: boolean;
}

interface Scope {
  flags: Flags;
  depth: number;
  behind: boolean;
  /** The groups that surely hold text here. A reference to any other fails in Python and succeeds in JavaScript. */
  captured: Map<number, Piece>;
}

interface Translation {
  scanner: Scanner;
  groups: number;
  names: Map<string, number>;
  atomicGroups: number;
  /** A back-reference can ignore case only if the whole RegExp does. */
  caselessReference: boolean;
  caseMatters: boolean;
}

/** Translates a Python pattern into a RegExp whose `test` answers as `re.match` does: from the start of the name. */
export function pythonPattern(source: string): RegExp {
  return translatePython(source).regexp;
}

/** The RegExp, and its own name for each named group of the pattern. */
export function translatePython(source: string): { regexp: RegExp; names: Map<string, string> } {
  return located(`cannot use the pattern ${quote(source)}`, () => {
    if (source.length > MAX_LENGTH) throw new InputError(`it is over the limit of ${MAX_LENGTH} characters; split it`);
    const scanner = new Scanner(source);
    const state: Translation = {
      scanner,
      groups: 0,
      names: new Map(),
      atomicGroups: 0,
      caselessReference: false,
      caseMatters: false,
    };
    const { text } = readAlternatives(state, {
      flags: readGlobalFlags(scanner),
      depth: 0,
      behind: false,
      captured: new Map(),
    });
    if (scanner.next()) throw new InputError('a ")" closes nothing; remove it, or write \\) for the character');
    if (state.caselessReference && state.caseMatters) {
      throw new InputError(
        'a back-reference that ignores case needs (?i) alone on the whole pattern; put it at the start',
      );
    }
    if (text.split('\\p{').length - 1 > MAX_UNICODE_CLASSES) {
      throw new InputError('it has too many of \\d, \\w, \\s and \\b; begin it with (?a), which limits them to ASCII');
    }
    return {
      regexp: new RegExp(`^(?:${text})`, state.caselessReference ? 'iu' : 'u'),
      names: new Map([...state.names].map(([name, number]) => [name, `group${number}`])),
    };
  });
}

function readGlobalFlags(scanner: Scanner): Flags {
  let flags: Flags = new Set();
  for (;;) {
    skipComments(scanner, flags);
    const added = scanner.take(/^\(\?([aimsux]+)\)/)?.[1];
    if (added === undefined) return flags;
    flags = changeFlags(new Set(), [...flags].join('') + added, '');
  }
}

function changeFlags(flags: Flags, added: string, removed: string): Flags {
  if ((added.includes('a') && added.includes('u')) || Array.from(removed).some((flag) => added.includes(flag))) {
    throw new InputError('its flags contradict each other; remove one');
  }
  const changed = new Set([...flags, ...Array.from(added)]);
  for (const flag of removed) changed.delete(flag);
  if (added.includes('u')) changed.delete('a');
  return changed;
}

function skipComments(scanner: Scanner, flags: Flags): void {
  while (
    scanner.take(/^\(\?#(?:\\.|[^\\)])*\)/s) ??
    (flags.has('x') && scanner.take(/^(?:[ \t-\r]+|#(?:\\.|[^\\\n])*)/s))
  );
}

function readAlternatives(state: Translation, scope: Scope): Piece {
  const before = new Map(scope.captured);
  const branches = [readSequence(state, scope)];
  while (state.scanner.take(/^\|/)) {
    restore(scope, before);
    branches.push(readSequence(state, { ...scope, captured: new Map(before) }));
  }
  return {
    text: branches.map(({ text }) => text).join('|'),
    min: Math.min(...branches.map(({ min }) => min)),
    max: Math.max(...branches.map(({ max }) => max)),
    unordered: branches.some(({ unordered }) => unordered),
  };
}

/** Forgets the groups captured since `before`. */
function restore({ captured }: Scope, before: ReadonlyMap<number, Piece>): void {
  for (const group of captured.keys()) if (!before.has(group)) captured.delete(group);
}

function readSequence(state: Translation, scope: Scope): Piece {
  const sequence: Piece = { text: '', min: 0, max: 0 };
  for (;;) {
    skipComments(state.scanner, scope.flags);
    if (state.scanner.sees(/^(?:[|)]|$)/)) return sequence;
    const piece = readAnchor(state.scanner, scope.flags) ?? readRepeated(state, scope);
    sequence.text += piece.text;
    sequence.min += piece.min;
    sequence.max += piece.max;
    sequence.unordered ||= piece.unordered;
  }
}

function readAnchor(scanner: Scanner, flags: Flags): Piece | undefined {
  const anchor = scanner.take(/^(?:[$^]|\\[AZbB])/)?.[0];
  if (anchor === undefined) return undefined;
  const word = category('w', flags);
  const translations: Record<string, string> = {
    '^': flags.has('m') ? '(?<![^\\n])' : '^',
    $: flags.has('m') ? '(?![^\\n])' : '(?=\\n?$)',
    '\\A': '^',
    '\\Z': '$',
    '\\b': `(?:(?<=${word})(?!${word})|(?<!${word})(?=${word}))`,
    '\\B': `(?:(?<=${word})(?=${word})|(?<!${word})(?!${word}))`,
  };
  return { text: translations[anchor] ?? '', min: 0, max: 0 };
}

const REPEAT = /^(?:[*+?]|\{(?!\})(\d*)(,\d*)?\})([?+]?)/;

function readRepeated(state: Translation, scope: Scope): Piece {
  if (state.scanner.sees(REPEAT)) {
    throw new InputError(
      'a repeat (*, +, ? or {n}) has nothing to repeat; write .* for any text, or escape it with \\',
    );
  }
  const before = new Map(scope.captured);
  const atom = readAtom(state, scope);
  skipComments(state.scanner, scope.flags);
  const repeat = state.scanner.take(REPEAT);
  if (!repeat) return atom;

  const [min, max] = repeatCounts(repeat);
  if (min === 0 || atom.min === 0) restore(scope, before);
  const piece = {
    text: `(?:${atom.text}){${min},${max === Infinity ? '' : max}}${repeat[3] === '?' ? '?' : ''}`,
    min: atom.min * min,
    max: atom.max === 0 || max === 0 ? 0 : atom.max * max,
    unordered: atom.unordered === true || atom.min === 0,
  };
  if (repeat[3] !== '+') return piece;
  if (atom.min !== atom.max)
    throw new InputError('a possessive repeat of text of varying length is not supported; remove its "+"');
  return atomic(state, scope, piece);
}

function repeatCounts([text, low, high]: RegExpExecArray): [number, number] {
  if (low === undefined) return [text.startsWith('+') ? 1 : 0, text.startsWith('?') ? 1 : Infinity];
  const min = Number(low);
  const max = high === ',' ? Infinity : Number(high?.slice(1) ?? low);
  if (min > max) throw new InputError(`the counts in ${quote(text)} are the wrong way round; put the smaller first`);
  if ((high === ',' ? min : max) > MAX_COUNT)
    throw new InputError(`a count is over the limit of ${MAX_COUNT}; use * or +`);
  return [min, max];
}

/** A lookahead never gives back what it matched, which makes an atomic group of it. */
function atomic(state: Translation, scope: Scope, piece: Piece): Piece {
  if (scope.behind) return { ...piece, text: `(?:${piece.text})` };
  if (piece.unordered)
    throw new InputError('an atomic repeat of what may be empty is not supported; use an ordinary group');
  const name = `atomic${++state.atomicGroups}`;
  return { ...piece, text: `(?=(?<${name}>${piece.text}))\\k<${name}>` };
}

function readAtom(state: Translation, scope: Scope): Piece {
  const { scanner } = state;
  state.caseMatters ||= !scope.flags.has('i') || scope.flags.has('a');
  const reference = scanner.take(/^(?:\\(?![0-7]{3})([1-9]\d?)|\(\?P=([^)]*)\))/);
  if (reference) {
    const [text, number, name = ''] = reference;
    const group = number ? Number(number) : (state.names.get(name) ?? 0);
    const target = scope.captured.get(group);
    if (!target || scope.behind) {
      throw new InputError(
        `${quote(text)} must follow a group that always matches, outside any lookbehind; spell out the choices`,
      );
    }
    state.caselessReference ||= scope.flags.has('i');
    return { text: `\\k<group${group}>`, min: target.min, max: target.max };
  }
  if (scanner.take(/^\(/)) return readGroup(state, scope);
  return { text: readCharacter(scanner, scope.flags), min: 1, max: 1 };
}

function readGroup(state: Translation, scope: Scope): Piece {
  const { scanner } = state;
  const body = (changes: Partial<Scope> = {}): Piece => {
    if (scope.depth >= MAX_DEPTH) throw new InputError(`its groups are nested over ${MAX_DEPTH} deep; flatten them`);
    const piece = readAlternatives(state, { ...scope, ...changes, depth: scope.depth + 1 });
    if (!scanner.take(/^\)/)) throw new InputError('a "(" is never closed; add ")", or write \\( for the character');
    return piece;
  };

  const look = scanner.take(/^\?<?[=!]/)?.[0];
  if (look) {
    const [behind, before] = [look.includes('<'), new Map(scope.captured)];
    const { text, min, max, unordered } = body({ behind });
    if (behind && min !== max) throw new InputError('a lookbehind must have a fixed length; write one for each length');
    if (look !== '?=' || unordered) restore(scope, before);
    return { text: `(${look}${text})`, min: 0, max: 0 };
  }
  if (scanner.take(/^\?>/)) return atomic(state, scope, body());
  const flags = scanner.take(/^\?([aimsux]*)(?:-([imsx]+))?:/);
  if (flags) {
    const piece = body({ flags: changeFlags(scope.flags, flags[1] ?? '', flags[2] ?? '') });
    return { ...piece, text: `(?:${piece.text})` };
  }

  const name = scanner.take(/^\?P<([\p{XID_Start}_]\p{XID_Continue}*)>/u)?.[1];
  if (name === undefined && scanner.sees(/^\?/)) throw new InputError(explainGroup(scanner));
  const group = ++state.groups;
  if (group > MAX_GROUPS) throw new InputError(`it is over the limit of ${MAX_GROUPS} groups; write (?:...) for (...)`);
  if (name !== undefined) {
    if (state.names.has(name)) throw new InputError(`two groups are named ${quote(name)}; rename one`);
    state.names.set(name, group);
  }
  const piece = body();
  scope.captured.set(group, piece);
  return { ...piece, text: `(?<group${group}>${piece.text})` };
}

function explainGroup(scanner: Scanner): string {
  if (scanner.sees(/^\?\(/)) return 'conditional groups (?(1)...) are not supported; spell out the choices with |';
  if (scanner.sees(/^\?[aimsux]+\)/)) return 'flags such as (?i) must come first; move them, or write (?i:...)';
  if (scanner.sees(/^\?P?</))
    return 'Python writes a named group as (?P<name>...), with letters, digits and _ in the name';
  return 'Python has no such "(?" group; the flags are a, i, m, s, u and x';
}
