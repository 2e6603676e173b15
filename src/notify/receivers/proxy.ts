import type { Agent } from 'node:http';
import { readFile } from 'node:fs/promises';
import type { SecureContext } from 'node:tls';
import { isExempt } from './no-proxy.js';

const LOOPBACK = '127.0.0.0/8, ::1';

export interface ProxySettings {
  /** The proxy's URL for each scheme. It may hold a password. */
  http?: string;
  https?: string;
  noProxy: string;
  /** Then loopback is never proxied, as in Alertmanager. */
  isFromEnvironment?: boolean;
}

/** As curl and Go do, it takes a bare host:port for an HTTP proxy. */
export function readProxyUrl(text: string): string | undefined {
  const written = text.includes('://') ? text : `http://${text}`;
  const isUrl = /^https?:\/\/[^\s/]\S*$/i.test(written) && !/%(?![\da-f]{2})/i.test(written) && URL.canParse(written);
  return isUrl ? written : undefined;
}

const contexts = new WeakMap<ProxySettings, SecureContext>();

/** Undefined if the URL is reached directly. `ca` is the content of ca_file. */
export async function proxyAgent(
  url: URL,
  { proxy, ca }: { proxy?: ProxySettings; ca?: string },
  signal: AbortSignal,
): Promise<Agent | undefined> {
  const isSecure = url.protocol === 'https:';
  const through = isSecure ? proxy?.https : proxy?.http;
  if (!proxy || through === undefined || isExempt(url, proxy.noProxy)) return undefined;
  if (proxy.isFromEnvironment && (url.hostname === 'localhost' || isExempt(url, LOOPBACK))) return undefined;
  const needsCa = ca !== undefined && /^https:/i.test(through);
  if (needsCa && !contexts.has(proxy)) contexts.set(proxy, await trustingAlso(ca));
  const options = { signal, secureContext: contexts.get(proxy) };
  return isSecure
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(through, options)
    : new (await import('http-proxy-agent')).HttpProxyAgent(through, options);
}

/** A site may have set ca_file for its receiver alone, behind a proxy that Node trusts as it is. */
async function trustingAlso(ca: string): Promise<SecureContext> {
  const { createSecureContext, rootCertificates } = await import('node:tls');
  const extra = await readFile(process.env.NODE_EXTRA_CA_CERTS ?? '', 'utf8').catch(() => '');
  return createSecureContext({ ca: [...rootCertificates, ca, extra] });
}
