import { BlockList, isIP } from 'node:net';
import { domainToASCII } from 'node:url';
import { quote } from '../../text/input-error.js';

type Exemption = (host: string, port: string) => boolean;

/** Go's form of no_proxy: `*`, a network, or a host with its subdomains (`.example.org`: those alone) and any port. */
export function isExempt(url: URL, noProxy: string): boolean {
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  return entriesOf(noProxy).some((entry) => readExemption(entry)?.(bare(url.hostname), port));
}

/** A sentence for each entry that no URL could match. One that may hold a secret is not quoted. */
export function uselessExemptions(noProxy: string): string[] {
  return entriesOf(noProxy).flatMap((entry, at) => {
    if (readExemption(entry)) return [];
    const which = /:\/\/|@/.test(entry) ? `entry ${at + 1}` : quote(entry);
    return `${which} can never match; write a host, a domain or a network, such as am.example.org, .example.org or 10.0.0.0/8`;
  });
}

function entriesOf(noProxy: string): string[] {
  return noProxy.split(/[\s,]+/).filter(Boolean);
}

function readExemption(entry: string): Exemption | undefined {
  if (entry === '*') return () => true;
  const [, network = '', bits] = /^([^/]*)(?:\/(\d*))?$/.exec(entry) ?? [];
  if (isIP(network)) return inNetwork(network, bits);
  const [, written = '', onlyPort] = /^(.*?)(?::(\d+))?$/.exec(entry) ?? [];
  const isHost = isIP(bare(written)) ? inNetwork(bare(written)) : inDomain(bare(written));
  if (!isHost || Number(onlyPort) === 0 || Number(onlyPort) > 65_535) return undefined;
  return (host, port) => isHost(host) && Number(onlyPort ?? port) === Number(port);
}

function inNetwork(network: string, bits?: string): ((host: string) => boolean) | undefined {
  const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
  const longest = isIP(network) === 6 ? 128 : 32;
  if (Number(bits) > longest) return undefined;
  const list = new BlockList();
  list.addSubnet(network, Number(bits || longest), family(network));
  return (host) => isIP(host) !== 0 && list.check(host, family(host));
}

function inDomain(written: string): ((host: string) => boolean) | undefined {
  const name = written.replace(/^\*?\./, '');
  const domain = /^[\p{L}\p{M}\p{N}_-]+(\.[\p{L}\p{M}\p{N}_-]+)*$/u.test(name) ? domainToASCII(name) : '';
  // Numbers alone, such as 192.168, are part of an address and no domain.
  if (domain === '' || isIP(domain)) return undefined;
  return (host) => host.endsWith(`.${domain}`) || (host === domain && name === written);
}

function bare(host: string): string {
  return host.replace(/^\[|\]$|\.$/g, '');
}
