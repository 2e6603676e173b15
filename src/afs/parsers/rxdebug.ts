import type { Command, Parsed, Parser } from '../command.js';
import { decodeHeading, decodeStats, type RxHeading, type RxStats } from '../rx/debug.js';
import { DEBUG, type RxLine } from '../rx/line.js';
import { counterIn } from './text.js';

export type { RxHeading, RxStats } from '../rx/debug.js';

/** rxdebug walks without a pause, which can take nearly all of a busy server's time, so it is soon ended. */
export const WALK_LIMITS = { maxBytes: 256 * 2 ** 20, maxToolSeconds: 2 };
const VERSION_LINE = 'AFS version:';

export interface Client {
  address: string;
  calls: number;
}

/** The counters, which cost the server a packet or two and no thread. */
export function rxHeading(host: string, port: number, { stats }: { stats: boolean }): Command<RxHeading> {
  const command = rxdebug(host, port, stats ? ['-rxstats', '-noconns'] : ['-noconns'], () => {
    let text = '';
    return { line: (line) => (text += `${line}\n`), end: () => readHeading(text) };
  });
  return { ...command, overRx: (line) => askHeading(line, stats) };
}

/** The release alone, such as `1.8.9-1+deb12u1-debian`. */
export function rxVersion(host: string, port: number): Command<string> {
  const command = rxdebug(host, port, ['-version'], () => {
    let banner = '';
    return {
      line(line) {
        if (line.startsWith(VERSION_LINE)) banner = line.slice(VERSION_LINE.length);
      },
      end: () => releaseIn(banner),
    };
  });
  return { ...command, overRx: async (line) => releaseIn((await line.version())?.toString('latin1') ?? '') };
}

export function rxdebug<T>(host: string, port: number, flags: string[], parser: () => Parser<T>): Command<T> {
  const operands = [host, String(port)];
  return { tool: 'rxdebug', args: [...operands, ...flags], operands, parser };
}

function releaseIn(text: string): Parsed<string> {
  const [untilEnd = ''] = text.slice(0, 200).split('\0');
  const banner = untilEnd.replace(/[^!-~]+/g, ' ').trim();
  const release = /^OpenAFS (\S+)/.exec(banner)?.[1] ?? banner.replace(/ (built|\d{4}-\d\d-\d\d)\b.*/, '');
  return release === '' ? { problem: 'it gives no version' } : { value: release };
}

async function askHeading(line: RxLine, withStats: boolean): Promise<Parsed<RxHeading>> {
  const heading = decodeHeading(await line.debug(DEBUG.heading));
  if (!heading) return { problem: 'it has no count of calls' };
  const stats = withStats ? decodeStats(await line.debug(DEBUG.stats)) : {};
  return stats ? { value: { ...heading, stats: stats.value } } : { problem: 'its statistics have an unknown size' };
}

function readHeading(text: string): Parsed<RxHeading> {
  const calls = counterIn(text, /^Free packets: .{0,80}, calls: (-?\d{1,20}),/m);
  const callsWaiting = counterIn(text, /^(\d{1,9}) calls waiting for a thread/m);
  // A server's count of waiting calls can drift below zero, which is not four billion of them.
  const drifted = /^-\d+ calls waiting for a thread/m.test(text);
  if (calls === undefined || (callsWaiting === undefined && !drifted)) return { problem: 'it has no count of calls' };
  const value = {
    calls,
    callsWaiting: callsWaiting ?? 0,
    idleThreads: counterIn(text, /^(\d{1,9}) threads are idle/m),
    callsWaited: counterIn(text, /^(-?\d{1,20}) calls have waited for a thread/m),
    freePackets: counterIn(text, /^Free packets: (\d{1,20})[/,]/m),
    // rxdebug prints statistics that it has not understood too, after a warning.
    stats: /^rx stats:/m.test(text) && !text.includes('statistics of unexpected size') ? readStats(text) : undefined,
  };
  return { value };
}

function readStats(text: string): RxStats {
  return {
    dataPacketsRead: counterIn(text, /packets read: data (-?\d{1,20}) /),
    abortsRead: counterIn(text, /packets read: .{0,100}? abort (-?\d{1,20}) /),
    dataPacketsSent: counterIn(text, /packets sent: data (-?\d{1,20}) /),
    resends: counterIn(text, /, resends (-?\d{1,20}),/),
    sendFailures: counterIn(text, /sendFailed (-?\d{1,20}),/),
    fatalErrors: counterIn(text, /fatalErrors (-?\d{1,20})\s/),
    noBuffers: counterIn(text, /noBuffers (-?\d{1,20}),/),
    serverConnections: counterIn(text, /\s(\d{1,9}) server connections/),
    clientConnections: counterIn(text, /\s(\d{1,9}) client connections/),
  };
}
