import { resolve } from 'node:path';
import { isIPv4 } from 'node:net';
import * as z from 'zod';
import { partitionName } from '../afs/partition.js';
import { InputError } from '../text/input-error.js';

const SECONDS: Record<string, number> = { ms: 0.001, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const DURATION_PART = /(\d+(?:\.\d+)?) *(ms|[smhdw]) */g;
const LONGEST_NUMBER = 40;
const MOST_ITEMS = 10_000;
const FLAGS: Record<string, boolean> = { true: true, yes: true, on: true, false: false, no: false, off: false };

/** A value that `read` understands; it answers undefined for any other. */
export function scalar<T>(expected: string, read: (text: string) => T | undefined): z.ZodType<T> {
  return z.unknown().transform((input, context) => {
    const isScalar = typeof input === 'string' || typeof input === 'number' || typeof input === 'boolean';
    try {
      const value = isScalar ? read(String(input).trim()) : undefined;
      if (value !== undefined) return value;
      context.issues.push({ code: 'custom', input, message: `expected ${expected}` });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.issues.push({ code: 'custom', input, message: error.message });
    }
    return z.NEVER;
  });
}

export function readDuration(text: string): number | undefined {
  if (text === '0') return 0;
  if (text.length > LONGEST_NUMBER) return undefined;
  let seconds = 0;
  const rest = text.toLowerCase().replace(DURATION_PART, (_, count: string, unit: string) => {
    seconds += Number(count) * (SECONDS[unit] ?? NaN);
    return '';
  });
  return text !== '' && rest === '' && seconds <= 3650 * 86_400 ? seconds : undefined;
}

function readNumber(text: string): number | undefined {
  return /^(\d+(_\d+)*(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) ? Number(text.replaceAll('_', '')) : undefined;
}

function within(value: number | undefined, least: number, most: number): number | undefined {
  return value !== undefined && value >= least && value <= most ? value : undefined;
}

/** Seconds. */
export const duration = scalar('a duration with its unit, such as 30s, 5m or 1h30m', readDuration);

/** Seconds that a timer can count: Node's overflow after 24 days. */
export const period = scalar('a duration with its unit, from 100ms to 21d, such as 30s, 5m or 1h30m', (text) =>
  within(readDuration(text), 0.1, 21 * 86_400),
);

export const flag = scalar('true or false', (text) =>
  Object.hasOwn(FLAGS, text.toLowerCase()) ? FLAGS[text.toLowerCase()] : undefined,
);

export function count(least: number, most: number): z.ZodType<number> {
  return scalar(`a whole number from ${least} to ${most}`, (text) => {
    const value = readNumber(text);
    return Number.isInteger(value) ? within(value, least, most) : undefined;
  });
}

export function ratio(most: number): z.ZodType<number> {
  return scalar(`a ratio from 0 to ${most}, such as 0.9 or 90%`, (text) => {
    const value = readNumber(text.replace(/%$/, '').trimEnd());
    return within(value !== undefined && text.endsWith('%') ? value / 100 : value, 0, most);
  });
}

/** One of the words, in any case. */
export function word<const T extends string>(words: readonly T[]): z.ZodType<T> {
  return scalar(`one of ${words.join(', ')}`, (text) => words.find((one) => one.toLowerCase() === text.toLowerCase()));
}

/** A host or cell name that no tool could take for a flag. */
export function readHost(text: string): string | undefined {
  return /^\w[\w.-]{0,252}$/.test(text) ? text.toLowerCase().replace(/\.$/, '') : undefined;
}

export const host = scalar('a host name or an IPv4 address', (text) =>
  // The resolver would take 10.1 for 10.0.0.1, and 010.0.0.1 for 8.0.0.1.
  /^[\d.]+$/.test(text) && !isIPv4(text) ? undefined : readHost(text),
);

export const partition = scalar('a partition such as /vicepa, vicepa or a', partitionName);

export const text = scalar('some text', (value) => (value === '' || value.includes('\0') ? undefined : value));

/** A list, or one item in place of a list of one. */
export function list<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.preprocess((input, context) => {
    if (!Array.isArray(input)) return input === undefined || input === null ? input : [input];
    if (input.length > MOST_ITEMS) context.addIssue(`this list is over the limit of ${MOST_ITEMS} items`);
    return input as unknown[];
  }, z.array(item));
}

/** A file or folder, relative to the configuration file's folder. */
export function pathFrom(baseDir: string): z.ZodType<string> {
  return text
    .refine((value) => !/^~|^\$/.test(value), '"~" and variables are not expanded; give the full path')
    .transform((value) => resolve(baseDir, value));
}
