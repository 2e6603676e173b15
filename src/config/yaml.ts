import { isMap, isNode, isScalar, isSeq } from 'yaml';
import * as z from 'zod';
import { toDotPath } from 'zod/v4/core';
import { InputError, quote } from '../text/input-error.js';
import { nearest } from '../text/nearest.js';
import { readText } from '../text/read-text.js';
import { type Parsed, parseYaml } from './yaml-syntax.js';

const MAX_BYTES = 1024 * 1024;
const MAX_FAULTS_SHOWN = 10;
const SECRET_KEY = /url|password|token|key|secret|auth_|_auth|header/i;
const YAML_TYPES: Record<string, string> = { object: 'keys with values', record: 'keys with values', array: 'a list' };

/** Reads a YAML file into the schema's type. A fault is an InputError with its line, and never quotes a secret. */
export function readYaml<T>(path: string, what: string, schema: z.ZodType<T>): T {
  const parsed = parseYaml(readText(path, { what, maxBytes: MAX_BYTES }), path);
  const data = parsed.data ?? {};
  const check = (): z.ZodSafeParseResult<T> =>
    schema.safeParse(data, { reportInput: true, error: explain, jitless: true });
  let result = check();
  if (result.error && dropEmptySections(data, result.error.issues)) result = check();
  if (result.success) return result.data;
  const faults = result.error.issues.slice(0, MAX_FAULTS_SHOWN).map((issue) => {
    const keys = issue.code === 'unrecognized_keys' ? [...issue.path, ...issue.keys.slice(0, 1)] : issue.path;
    const place = issue.path.length > 0 ? ` ${toDotPath(issue.path)}:` : '';
    return `${path}:${lineOf(parsed, keys)}:${place} ${issue.message}${whatCame(issue)}`;
  });
  throw new InputError(faults.join('\n'));
}

/** A section or list whose lines are all commented out is as good as absent. Any other missing value is a mistake. */
function dropEmptySections(data: unknown, issues: z.core.$ZodIssue[]): boolean {
  const empty = issues.filter(
    (issue) => issue.code === 'invalid_type' && issue.input === null && issue.expected in YAML_TYPES,
  );
  // One item in place of a list has no index.
  const child = (parent: unknown, key: PropertyKey): unknown =>
    typeof key === 'number' && !Array.isArray(parent) ? parent : Reflect.get(Object(parent) as object, key);
  for (const { path } of empty) {
    const key = path.at(-1);
    if (typeof key === 'string') Reflect.deleteProperty(Object(path.slice(0, -1).reduce(child, data)) as object, key);
  }
  return empty.length > 0;
}

function explain(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_type') return `expected ${YAML_TYPES[issue.expected] ?? `a ${issue.expected}`}`;
  if (issue.code === 'invalid_value') return `expected one of ${issue.values.join(', ')}`;
  if (issue.code !== 'unrecognized_keys') return undefined;
  const known = issue.inst instanceof z.ZodObject ? Object.keys(issue.inst.shape) : [];
  const advice = issue.keys.slice(0, MAX_FAULTS_SHOWN).map((key) => explainUnknownKey(key, known, issue.input ?? {}));
  return [...new Set(advice)].join(' ');
}

function explainUnknownKey(key: string, known: string[], section: Record<string, unknown>): string {
  // A missing space after the colon makes the value, which may be a secret, part of the key.
  const [name = '', glued] = key.split(/[:= \t]/);
  if (glued !== undefined && known.includes(name)) return `"${name}" must be followed by a colon and a space.`;
  const meant = nearest(name, known);
  if (/[^\S ]/.test(name)) return 'a key holds a no-break space, as text copied from a web page does; retype its line.';
  // Between braces, whatever follows a comma becomes a key too, and it may be the rest of a secret.
  const mayBeSecret = Object.keys(section).some((other) => SECRET_KEY.test(other));
  if (section[key] === null && !meant && (mayBeSecret || /^\d/.test(key))) {
    return 'a word stands here with no value; between braces, quote a value that holds a comma.';
  }
  return `unknown key ${quote(name)}; ${meant ? `did you mean "${meant}"?` : `expected one of ${known.join(', ')}.`}`;
}

function whatCame({ message, input, path }: z.core.$ZodIssue): string {
  if (!message.startsWith('expected') || message.includes(', got ')) return '';
  if (input === undefined || input === null) return ', got nothing';
  if (typeof input === 'object') return Array.isArray(input) ? ', got a list' : ', got keys with values';
  // A file of plain text may be some other file, such as a key.
  if (path.length === 0) return ', got plain text; check that this is the right file';
  const shown = JSON.stringify(input);
  const maybeSecret = shown.includes('://') || path.some((key) => SECRET_KEY.test(String(key)));
  const isWholeReceiver = path.at(-2) === 'receivers' || path.at(-1) === 'heartbeat';
  return maybeSecret || isWholeReceiver ? '' : `, got ${shown.slice(0, 80)}`;
}

function lineOf({ document, lines }: Parsed, keys: PropertyKey[]): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const key of keys) {
    const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
    const item = isSeq(node) && typeof key === 'number' ? node.items[key] : undefined;
    const start = pair?.key ?? item;
    // One item in place of a list has no node for its index.
    if (!isNode(start)) continue;
    offset = start.range?.[0] ?? offset;
    node = pair ? pair.value : item;
  }
  return lines.linePos(offset).line;
}
