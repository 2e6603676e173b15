import type { Command, Parsed, Parser } from './command.js';
import { counterIn } from './text.js';

export interface RxHeading {
  calls: number;
  callsWaiting: number;
  idleThreads?: number;
  callsWaited?: number;
  freePackets?: number;
  stats?: RxStats;
}

export interface RxStats {
  dataPacketsRead?: number;
  dataPacketsSent?: number;
  resends?: number;
  sendFailures?: number;
  fatalErrors?: number;
  noBuffers?: number;
  serverConnections?: number;
  clientConnections?: number;
}

export interface Client {
  address: string;
  calls: number;
}

/** The counters, which cost the server one packet and no thread. */
export function rxHeading(host: string, port: number, { stats }: { stats: boolean }): Command<RxHeading> {
  return rxdebug(host, port, stats ? ['-rxstats', '-noconns'] : ['-noconns'], () => {
    let text = '';
    return { line: (line) => (text += `${line}\n`), end: () => readHeading(text) };
  });
}

/** The release alone, such as `1.8.9-1+deb12u1-debian`. */
export function rxVersion(host: string, port: number): Command<string> {
  return rxdebug<string>(host, port, ['-version'], () => {
    let banner = '';
    return {
      line(line) {
        if (line.startsWith('AFS version:'))
          banner = line
            .slice('AFS version:'.length, 200)
            .replace(/[^!-~]+/g, ' ')
            .trim();
      },
      end() {
        const release = /^OpenAFS (\S+)/.exec(banner)?.[1] ?? banner.replace(/ (built|\d{4}-\d\d-\d\d)\b.*/, '');
        return release === '' ? { problem: 'it gives no version' } : { value: release };
      },
    };
  });
}

export function rxdebug<T>(host: string, port: number, flags: string[], parser: () => Parser<T>): Command<T> {
  const operands = [host, String(port)];
  return { tool: 'rxdebug', args: [...operands, ...flags], operands, parser };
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
    stats: /^rx stats:/m.test(text) ? readStats(text) : undefined,
  };
  return { value };
}

function readStats(text: string): RxStats {
  return {
    dataPacketsRead: counterIn(text, /packets read: data (-?\d{1,20}) /),
    dataPacketsSent: counterIn(text, /packets sent: data (-?\d{1,20}) /),
    resends: counterIn(text, /, resends (-?\d{1,20}),/),
    sendFailures: counterIn(text, /sendFailed (-?\d{1,20}),/),
    fatalErrors: counterIn(text, /fatalErrors (-?\d{1,20})\s/),
    noBuffers: counterIn(text, /noBuffers (-?\d{1,20}),/),
    serverConnections: counterIn(text, /\s(\d{1,9}) server connections/),
    clientConnections: counterIn(text, /\s(\d{1,9}) client connections/),
  };
}
