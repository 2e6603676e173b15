import type { Agent } from 'node:http';
import { BlockList, isIP } from 'node:net';

export interface ProxySettings {
  /** The proxy's URL for each scheme. It may hold a password. */
  http?: string;
  https?: string;
  noProxy: string;
}

/** As curl and Go do, it takes a bare host:port for an HTTP proxy. */
export function readProxyUrl(text: string): string | undefined {
  const written = text.includes('://') ? text : `http://${text}`;
  const isUrl = /^https?:\/\/[^\s/]\S*$/i.test(written) && !/%(?![\da-f]{2})/i.test(written) && URL.canParse(written);
  return isUrl ? written : undefined;
}

/** Undefined if the URL is reached directly. */
export async function proxyAgent(
  url: URL,
  proxy: ProxySettings | undefined,
  signal: AbortSignal,
): Promise<Agent | undefined> {
  const isSecure = url.protocol === 'https:';
  const through = isSecure ? proxy?.https : proxy?.http;
  if (through === undefined || isExempt(url, proxy?.noProxy ?? '')) return undefined;
  return isSecure
    ? new (await import('https-proxy-agent')).HttpsProxyAgent(through, { signal })
    : new (await import('http-proxy-agent')).HttpProxyAgent(through, { signal });
}

/** Go's form of no_proxy: `*`, a network, or a host with its subdomains (`.example.org`: those alone) and any port. */
export function isExempt(url: URL, noProxy: string): boolean {
  const bare = (name: string): string => name.replace(/^\[|\]$|\.$/g, '');
  const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
  const host = bare(url.hostname);
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  return noProxy
    .toLowerCase()
    .split(/[\s,]+/)
    .some((entry) => {
      const [network = '', bits] = entry.split('/');
      if (isIP(network)) {
        const longest = isIP(network) === 6 ? 128 : 32;
        if (!isIP(host) || !/^\d*$/.test(bits ?? '') || Number(bits) > longest) return false;
        const list = new BlockList();
        list.addSubnet(network, Number(bits || longest), family(network));
        return list.check(host, family(host));
      }
      const [, written = '', onlyPort = port] = /^(.*?)(?::(\d+))?$/.exec(entry) ?? [];
      const name = bare(written).replace(/^\*\./, '.');
      const isNamed = name !== '' && (host === name || host.endsWith(name.startsWith('.') ? name : `.${name}`));
      return entry === '*' || (isNamed && onlyPort === port);
    });
}
