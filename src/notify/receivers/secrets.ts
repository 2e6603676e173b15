import { resolve } from 'node:path';
import * as z from 'zod';
import { text } from '../../config/values.js';
import { InputError } from '../../text/input-error.js';
import { readText } from '../../text/read-text.js';

interface Rule {
  accepts: (value: string) => boolean;
  expected: string;
}

export const URL_RULE: Rule = { accepts: isHttpUrl, expected: 'one URL that begins with http:// or https://' };
export const URLS_RULE: Rule = {
  accepts: (value) => value.split(/\s*\n\s*/).every(isHttpUrl),
  expected: 'one or more URLs that begin with http:// or https://',
};
export const TOKEN_RULE: Rule = {
  accepts: (value) => /^[!-~]+$/.test(value),
  expected: 'one word of ASCII characters',
};
export const LINE_RULE: Rule = { accepts: (value) => /^.+$/.test(value), expected: 'one line of text' };

/** Checked apart from the other values, whose errors quote what was written. */
export const secret = z.string({ error: 'must be text: put it in quotes' }).optional();
export const URL_KEYS = { url: secret, url_file: text.optional() };

export interface SecretReader {
  /** The value of `key`, or the content of the file that `key_file` names. */
  optional(keys: Record<string, unknown>, key: string, rule: Rule): string | undefined;
  required(keys: Record<string, unknown>, key: string, rule: Rule): string;
  ca(file: string | undefined): string | undefined;
  refuse(key: string, message: string): void;
  within(key: string): SecretReader;
}

/** Reads secrets during a zod transform. Each fault becomes an issue that does not quote the value. */
export function secretReader(baseDir: string, context: z.RefinementCtx, path: string[] = []): SecretReader {
  function refuse(key: string, message: string): void {
    context.issues.push({ code: 'custom', path: [...path, key], message, input: undefined });
  }

  function readFile(key: string, file: string): string | undefined {
    // A URL in place of a file's name may be the secret itself, and the error for a missing file would quote it.
    if (file.includes('://')) {
      refuse(key, 'must be the path of a file, not a URL');
      return undefined;
    }
    try {
      return readText(resolve(baseDir, file), { what: key }).trim();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refuse(key, error.message);
      return undefined;
    }
  }

  function optional(keys: Record<string, unknown>, key: string, rule: Rule): string | undefined {
    const fileKey = `${key}_file`;
    const { [key]: inline, [fileKey]: file } = keys;
    const inFile = typeof file === 'string';
    if (inFile && inline !== undefined) refuse(fileKey, `give ${key} or ${fileKey}, not both`);
    const value = inFile ? readFile(fileKey, file) : inline;
    if (typeof value !== 'string') return undefined;
    if (!rule.accepts(value))
      refuse(inFile ? fileKey : key, `must ${inFile ? 'name a file with' : 'be'} ${rule.expected}`);
    return value;
  }

  return {
    optional,
    required(keys, key, rule) {
      if ((keys[key] ?? keys[`${key}_file`]) === undefined) refuse(key, `give ${key} or ${key}_file`);
      return optional(keys, key, rule) ?? '';
    },
    ca(file) {
      const pem = file === undefined ? undefined : readFile('ca_file', file);
      if (pem?.includes('CERTIFICATE-----') === false) refuse('ca_file', 'must name a file of PEM certificates');
      return pem;
    },
    refuse,
    within: (key) => secretReader(baseDir, context, [...path, key]),
  };
}

function isHttpUrl(value: string): boolean {
  return /^https?:\/\/\S+$/i.test(value) && URL.canParse(value);
}
