import * as z from 'zod';
import { flag, text } from '../../config/values.js';
import { type ProxySettings, readProxyUrl } from './proxy.js';
import { LINE_RULE, secret, type SecretReader, TOKEN_RULE } from './secrets.js';

export interface HttpSettings {
  /** The whole value of the Authorization header. */
  authorization?: string;
  headers?: Record<string, string>;
  proxy?: ProxySettings;
  ca?: string;
}

const OWN_HEADERS = ['connection', 'content-length', 'content-type', 'transfer-encoding'];
const PROXY_RULE = {
  accepts: (value: string) => readProxyUrl(value) !== undefined,
  expected: 'an http:// or https:// URL, such as http://proxy.example.org:3128',
};
const HEADER_RULE = { accepts: (value: string) => /^[\t -~]*$/.test(value), expected: 'one line of ASCII text' };

/** The keys of whatever is reached by HTTP. Those about proxies are Alertmanager's. */
export const HTTP_KEYS = {
  proxy_url: secret,
  proxy_url_file: text.optional(),
  no_proxy: z
    .union([z.string(), z.array(z.string())], { error: 'must be hosts, domains or networks, with commas between' })
    .optional(),
  proxy_from_environment: flag.default(false),
  headers: z.unknown().optional(),
};

export const AUTH_KEYS = {
  bearer_token: secret,
  bearer_token_file: text.optional(),
  basic_auth: z.strictObject({ username: text, password: secret, password_file: text.optional() }).optional(),
};

type Written = z.output<z.ZodObject<typeof HTTP_KEYS>> & Partial<z.output<z.ZodObject<typeof AUTH_KEYS>>>;

export function readHttp(written: Written, secrets: SecretReader): HttpSettings {
  const [authorization, headers] = [readAuthorization(written, secrets), readHeaders(written.headers, secrets)];
  if (authorization && headers?.authorization)
    secrets.refuse('headers', 'give Authorization here or by its own keys, not both');
  return { authorization, headers, proxy: readProxy(written, secrets) };
}

function readAuthorization(written: Written, secrets: SecretReader): string | undefined {
  const token = secrets.optional(written, 'bearer_token', TOKEN_RULE);
  if (!written.basic_auth) return token && `Bearer ${token}`;
  if (token) secrets.refuse('basic_auth', 'give basic_auth or bearer_token, not both');
  const password = secrets.within('basic_auth').required(written.basic_auth, 'password', LINE_RULE);
  return `Basic ${Buffer.from(`${written.basic_auth.username}:${password}`).toString('base64')}`;
}

function readHeaders(written: unknown, secrets: SecretReader): HttpSettings['headers'] {
  if (written === undefined || written === null) return undefined;
  if (typeof written !== 'object' || Array.isArray(written)) {
    secrets.refuse('headers', 'must have an indented "Name: value" line for each header');
    return undefined;
  }
  const headers = Object.entries(written).flatMap(([name, given]: [string, unknown]): [string, string][] => {
    // What follows a colon is likely the value.
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name))
      secrets.refuse('headers', 'a name is not one word; write "Name: value", with the space');
    else if (OWN_HEADERS.includes(name.toLowerCase()))
      secrets.refuse('headers', `${name} is set by the exporter; remove it`);
    else {
      const isFile = typeof given === 'object' && given !== null && Object.keys(given).join() === 'file';
      const keys = isFile ? { [`${name}_file`]: (given as { file: unknown }).file } : { [name]: given };
      const value = secrets.within('headers').optional(keys, name, HEADER_RULE);
      if (value !== undefined) return [[name.toLowerCase(), value]];
      if (typeof given === 'number' || typeof given === 'boolean') return [[name.toLowerCase(), String(given)]];
      secrets.within('headers').refuse(name, 'must be text, or {file: PATH} with a file that can be read');
    }
    return [];
  });
  return Object.fromEntries(headers);
}

function readProxy(written: Written, secrets: SecretReader): ProxySettings | undefined {
  const url = secrets.optional(written, 'proxy_url', PROXY_RULE);
  const noProxy = [written.no_proxy ?? []].flat().join();
  if (!written.proxy_from_environment) {
    if (noProxy && url === undefined) secrets.refuse('no_proxy', 'it has no effect without proxy_url');
    return url === undefined ? undefined : { http: readProxyUrl(url), https: readProxyUrl(url), noProxy };
  }
  if (url !== undefined || noProxy)
    secrets.refuse('proxy_from_environment', 'give this, or proxy_url and no_proxy, not both');
  const variable = (name: string): string => process.env[name] || process.env[name.toLowerCase()] || '';
  const [http, https] = ['HTTP_PROXY', 'HTTPS_PROXY'].map((name) => {
    const value = variable(name);
    if (value && !PROXY_RULE.accepts(value))
      secrets.refuse('proxy_from_environment', `${name} must be ${PROXY_RULE.expected}`);
    return readProxyUrl(value);
  });
  return { http, https, noProxy: variable('NO_PROXY'), isFromEnvironment: true };
}
