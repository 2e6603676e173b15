import * as z from 'zod';
import { SEVERITIES, type Severity } from '../../alerts/alert.js';
import { LINE_RULE, TOKEN_RULE, URLS_RULE, URL_RULE, secretReader, type SecretReader } from './secrets.js';
import { flag, list, period, text, word } from '../../config/values.js';

interface Common {
  name?: string;
  minSeverity: Severity;
  sendResolved: boolean;
  /** Seconds that one attempt may take. */
  timeout: number;
}

export interface HttpAccess {
  /** The whole value of the Authorization header. */
  authorization?: string;
  /** PEM certificates to trust in place of the usual ones. */
  ca?: string;
}

export type WebhookConfig = Common & HttpAccess & { type: 'webhook'; url: string };
export type AlertmanagerConfig = Common & HttpAccess & { type: 'alertmanager'; urls: string[] };
export type PagerDutyConfig = Common & { type: 'pagerduty'; url: string; routingKey: string; ca?: string };
export type SlackConfig = Common & { type: 'slack'; url: string; channel?: string; ca?: string };
export type EmailConfig = Common & {
  type: 'email';
  to: string[];
  from: string;
  host: string;
  port: number;
  tls: 'starttls' | 'implicit' | 'none';
  login?: { user: string; pass: string };
  ca?: string;
};
export type ReceiverConfig = WebhookConfig | AlertmanagerConfig | PagerDutyConfig | SlackConfig | EmailConfig;

export interface HeartbeatConfig {
  url: string;
  interval: number;
  ca?: string;
}

const TYPE_ADVICE = 'must be one of webhook, alertmanager, pagerduty, slack, email';
const secret = z.string({ error: 'must be text: put it in quotes' }).optional();
const address = z
  .string()
  .regex(
    /^(?:[^\s<>@,;]+@[^\s<>@,;]+|[^\p{Cc}<>@]*<[^\s<>@,;]+@[^\s<>@,;]+>)$/u,
    'expected one mail address, such as ops@example.org or Ops <ops@example.org>',
  );

const commonKeys = {
  name: text.optional(),
  send_resolved: flag.default(true),
  timeout: period.default(10),
  ca_file: text.optional(),
};
const severity = word(SEVERITIES);
const urlKeys = { url: secret, url_file: text.optional() };
const authKeys = {
  bearer_token: secret,
  bearer_token_file: text.optional(),
  basic_auth: z.strictObject({ username: text, password: secret, password_file: text.optional() }).optional(),
};
const emailKeys = z.strictObject({
  type: z.literal('email'),
  ...commonKeys,
  min_severity: severity.default('warning'),
  to: list(address),
  from: address,
  smarthost: text.default('localhost:25'),
  tls: word(['starttls', 'implicit', 'none']).optional(),
  auth_username: text.optional(),
  auth_password: secret,
  auth_password_file: text.optional(),
});

/** One entry of `alerting.receivers`. Files are read now, relative to `baseDir`. No message quotes a secret. */
export function receiverSchema(baseDir: string): z.ZodType<ReceiverConfig> {
  return z.discriminatedUnion(
    'type',
    [
      z
        .strictObject({
          type: z.literal('webhook'),
          ...commonKeys,
          min_severity: severity.default('info'),
          ...urlKeys,
          ...authKeys,
        })
        .transform((keys, context): WebhookConfig => {
          const read = secretReader(baseDir, context);
          return { ...common(keys, read), url: read.required(keys, 'url', URL_RULE), authorization: auth(keys, read) };
        }),
      z
        .strictObject({
          type: z.literal('alertmanager'),
          ...commonKeys,
          min_severity: severity.default('info'),
          urls: list(z.string()).optional(),
          urls_file: text.optional(),
          ...authKeys,
        })
        .transform((keys, context): AlertmanagerConfig => {
          const read = secretReader(baseDir, context);
          const urls = read.required({ ...keys, urls: keys.urls?.join('\n') }, 'urls', URLS_RULE).split(/\s*\n\s*/);
          return { ...common(keys, read), urls: [...new Set(urls)], authorization: auth(keys, read) };
        }),
      z
        .strictObject({
          type: z.literal('pagerduty'),
          ...commonKeys,
          min_severity: severity.default('critical'),
          routing_key: secret,
          routing_key_file: text.optional(),
          ...urlKeys,
        })
        .transform((keys, context): PagerDutyConfig => {
          const read = secretReader(baseDir, context);
          const url = read.optional(keys, 'url', URL_RULE) ?? 'https://events.pagerduty.com/v2/enqueue';
          return { ...common(keys, read), url, routingKey: read.required(keys, 'routing_key', TOKEN_RULE) };
        }),
      z
        .strictObject({
          type: z.literal('slack'),
          ...commonKeys,
          min_severity: severity.default('warning'),
          ...urlKeys,
          channel: text.optional(),
        })
        .transform((keys, context): SlackConfig => {
          const read = secretReader(baseDir, context);
          return { ...common(keys, read), url: read.required(keys, 'url', URL_RULE), channel: keys.channel };
        }),
      emailKeys.transform((keys, context) => email(keys, secretReader(baseDir, context))),
    ],
    { error: ({ code }: { code: string }) => (code === 'invalid_union' ? TYPE_ADVICE : undefined) },
  );
}

export function heartbeatSchema(baseDir: string): z.ZodType<HeartbeatConfig> {
  return z
    .strictObject({ ...urlKeys, interval: period.default(60), ca_file: text.optional() })
    .transform((keys, context) => {
      const read = secretReader(baseDir, context);
      return { url: read.required(keys, 'url', URL_RULE), interval: keys.interval, ca: read.ca(keys.ca_file) };
    });
}

type CommonKeys = z.output<z.ZodObject<typeof commonKeys>> & { min_severity: Severity };

function common<T>(keys: CommonKeys & { type: T }, read: SecretReader): Common & { type: T; ca?: string } {
  const { type, name, min_severity: minSeverity, send_resolved: sendResolved, timeout } = keys;
  return { type, name, minSeverity, sendResolved, timeout, ca: read.ca(keys.ca_file) };
}

function auth(keys: z.output<z.ZodObject<typeof authKeys>>, read: SecretReader): string | undefined {
  const token = read.optional(keys, 'bearer_token', TOKEN_RULE);
  if (!keys.basic_auth) return token && `Bearer ${token}`;
  if (token) read.refuse('basic_auth', 'give basic_auth or bearer_token, not both');
  const password = read.within('basic_auth').required(keys.basic_auth, 'password', LINE_RULE);
  return `Basic ${Buffer.from(`${keys.basic_auth.username}:${password}`).toString('base64')}`;
}

function email(keys: z.output<typeof emailKeys>, read: SecretReader): EmailConfig {
  const parts = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d+))?$/i.exec(keys.smarthost);
  const host = parts?.[1] ?? parts?.[2] ?? '';
  const port = Number(parts?.[3] ?? (keys.tls === 'implicit' ? 465 : 25));
  if (!host || port < 1 || port > 65535) read.refuse('smarthost', 'must be host:port, such as mail.example.org:587');
  if (keys.to.length === 0) read.refuse('to', 'must hold at least one mail address');

  const user = keys.auth_username;
  if (!user && (keys.auth_password ?? keys.auth_password_file) !== undefined) {
    read.refuse('auth_username', 'a password needs auth_username');
  }
  const login = user ? { user, pass: read.required(keys, 'auth_password', LINE_RULE) } : undefined;
  const isLocal = /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
  const tls = keys.tls ?? (port === 465 ? 'implicit' : isLocal ? 'none' : 'starttls');
  return { ...common(keys, read), to: keys.to, from: keys.from, host, port, tls, login };
}
