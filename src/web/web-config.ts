import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import { readYaml } from '../config/yaml.js';
import { InputError, located, quote } from '../text/input-error.js';
import { asksForTls, tlsSchema, type TlsSettings, tlsSettings } from './tls-settings.js';

export interface WebConfig {
  tls?: TlsSettings;
  /** bcrypt hashes by user name; empty when no password is needed. */
  users: Map<string, string>;
  headers: [string, string][];
  /** Every file that these settings came from. */
  files: string[];
}

/** Throws an InputError unless the file, and the certificates that it names, can be used. */
export function checkWebConfig(path: string): void {
  readWebConfig(path);
}

/** Reads a file in the format of Prometheus's exporter-toolkit. */
export function readWebConfig(path: string): WebConfig {
  const file = readYaml(path, 'web configuration file', schema);
  const tls = file.tls_server_config;
  const inFolder = (name: string): string => resolve(dirname(path), name);
  const named = [tls?.cert_file, tls?.key_file, tls?.client_ca_file];
  return {
    tls: tls && asksForTls(tls) ? located(`${path}: tls_server_config`, () => tlsSettings(tls, inFolder)) : undefined,
    users: located(`${path}: basic_auth_users`, () => readUsers(file.basic_auth_users)),
    headers: Object.entries(file.http_server_config?.headers ?? {}).flatMap(([name, value]) =>
      value ? [[name, value] satisfies [string, string]] : [],
    ),
    files: [path, ...named.flatMap((name) => (name ? [inFolder(name)] : []))],
  };
}

const headerValue = z
  .union([z.string(), z.number().transform(String)])
  .refine((value) => /^[\t -~]*$/.test(value), 'expected one line of ASCII text')
  .nullish();

const schema = z.strictObject({
  tls_server_config: tlsSchema.nullish(),
  http_server_config: z
    .strictObject({
      // A client that offers HTTP/2 falls back by itself.
      http2: z.boolean().nullish(),
      headers: z
        .strictObject({
          'Content-Security-Policy': headerValue,
          'Strict-Transport-Security': headerValue,
          'X-Content-Type-Options': z.enum(['nosniff', '']).nullish(),
          'X-Frame-Options': z.enum(['deny', 'sameorigin', '']).nullish(),
          'X-XSS-Protection': headerValue,
        })
        .nullish(),
    })
    .nullish(),
  // Checked apart from the schema, whose errors show the value: here that may be a password.
  basic_auth_users: z.unknown().optional(),
  rate_limit: z.custom(() => false, 'this key is not supported; remove it, and limit rates in a proxy').optional(),
});

const BCRYPT_HASH = /^\$2[aby]\$(\d\d)\$[./A-Za-z\d]{53}$/;
const [MIN_COST, MAX_COST] = [4, 16];
const HOW_TO_HASH = `make one with: htpasswd -nBC 10 "" | tr -d ':\\n'`;

function readUsers(section: unknown): Map<string, string> {
  if (section === undefined || section === null) return new Map();
  if (Object.getPrototypeOf(section) !== Object.prototype) {
    throw new InputError('expected an indented "name: hash" line for each user');
  }
  return new Map(
    Object.entries(section).map(([user, hash]: [string, unknown]) => {
      // What follows a colon is likely the password.
      if (user.includes(':'))
        throw new InputError('a user name cannot hold a colon; write "name: hash", with the space');
      const cost = typeof hash === 'string' ? Number(BCRYPT_HASH.exec(hash)?.[1]) : NaN;
      if (Number.isNaN(cost)) throw new InputError(`${quote(user)}: expected a bcrypt hash; ${HOW_TO_HASH}`);
      if (cost < MIN_COST || cost > MAX_COST) {
        throw new InputError(
          `${quote(user)}: expected a cost from ${MIN_COST} to ${MAX_COST}, got ${cost}; ${HOW_TO_HASH}`,
        );
      }
      return [user, String(hash)];
    }),
  );
}
