import { isIPv4 } from 'node:net';
import { detach } from '../../text/detach.js';

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];
const BEYOND_ASCII = /[\u0080-\uffff]/;
const scratch = Buffer.alloc(1024);

/** Decodes a piece of a line as UTF-8, into a string that does not keep its whole chunk alive. */
export function ownText(bytes: string): string {
  if (!BEYOND_ASCII.test(bytes)) return detach(bytes);
  if (bytes.length > scratch.length) return Buffer.from(bytes, 'latin1').toString();
  return scratch.toString('utf8', 0, scratch.write(bytes, 'latin1'));
}

/** The whole number that follows `from` after any blanks, or NaN. It makes no garbage, for the long listings. */
export function integerAt(line: string, from: number): number {
  let at = from;
  while (at < line.length && line.charCodeAt(at) <= 32) at++;
  const negative = line.charCodeAt(at) === 45;
  if (negative) at++;
  const start = at;
  let value = 0;
  for (; at < line.length; at++) {
    const code = line.charCodeAt(at);
    if (code <= 32) break;
    if (code < 48 || code > 57) return NaN;
    value = value * 10 + code - 48;
  }
  if (at === start || at - start > 20) return NaN;
  return negative ? unsigned(-value) : value;
}

/** The tools print unsigned 32-bit counters as signed ones. */
export function unsigned(value: number): number {
  return value < 0 ? value >>> 0 : value;
}

/** The counter that the pattern's first group finds. */
export function counterIn(text: string, pattern: RegExp): number | undefined {
  const digits = pattern.exec(text)?.[1];
  return digits === undefined ? undefined : unsigned(Number(digits));
}

/** Epoch seconds of the first date in the form of ctime(3). The tools run with TZ=UTC. */
export function dateIn(text: string): number | undefined {
  const match = / ([A-Z][a-z]{2}) {1,2}(\d\d?) {1,2}(\d\d?):(\d\d):(\d\d) (\d{4})/.exec(text);
  const month = MONTHS.indexOf(match?.[1] ?? '');
  if (!match || month < 0) return undefined;
  const [, , day, hour, minute, second, year] = match;
  return unsigned(Date.UTC(Number(year), month, Number(day), Number(hour), Number(minute), Number(second)) / 1000);
}

/** AuriStorFS prints a host as `name:7005` or `[address]:7005`. */
export function withoutPort(host: string): string {
  return /^\[(.+)\](?::\d+)?$/.exec(host)?.[1] ?? /^([^:]+):\d+$/.exec(host)?.[1] ?? host;
}

/** Unlike `isIP`, it does not spend 10 ms on compiling the pattern of IPv6 addresses when it first meets a name. */
export function isAddress(host: string): boolean {
  return isIPv4(host) || host.includes(':');
}
