/** What a bosserver tells anyone about its machine. None of it is `bos listkeys`: an open server answers that with its keys. */
import type { Answer, Command, Parsed } from '../command.js';
import type { RxLine } from '../rx/line.js';
import { words } from '../rx/packet.js';
import { stringIn, xdrString } from '../rx/xdr.js';
import { ownText } from './text.js';

const CALLS = { listUsers: 89, cellName: 94, cellHost: 95, restartTime: 111, getLog: 112, restricted: 115 };
const CODES = { endOfUsers: 1, noSuchEntity: 39_425, endOfHosts: 39_429, notAuthorized: 39_430 };
const TIME_PARTS = { hour: 1, minute: 2, second: 4, day: 8, never: 16, now: 32 };
const DAYS = ['sun', 'mon', 'tue', 'wed', 'thu', 'fri', 'sat'];
/** Only an administrator may ask for a log, and only one who may is told that there is no such log. */
const NO_LOG = 'NoSuchLog';
const MOST_NAMES = 1000;
const UNKNOWN_FORM = { problem: 'it is refused, cut off, or in an unknown form' };

export interface CellHosts {
  cell: string;
  /** The database servers by the names in the server's own CellServDB. One that has no vote is between brackets. */
  hosts: string[];
}

/** In bos's words, such as `never` or `at sun 4:00 am`. */
export interface RestartTimes {
  general: string;
  newBinaries: string;
}

/** Whether the server takes a stranger for an administrator. Read its answer with `isOpen`. */
export function bosNoauth(host: string): Command<boolean> {
  const command = bos<boolean>(['getlog', '-file', NO_LOG], host, () => UNKNOWN_FORM);
  async function overRx(line: RxLine): Promise<Parsed<boolean>> {
    const code = (await line.call(Buffer.concat([words(CALLS.getLog), xdrString(NO_LOG)])))?.code;
    if (code === CODES.notAuthorized) return { value: false };
    return code === CODES.noSuchEntity ? { value: true } : UNKNOWN_FORM;
  }
  return { ...command, anonymous: true, overRx };
}

/** The tool gives both answers as errors. Its success proves nothing, since some versions exit 0 whatever happens. */
export function isOpen(answer: Answer<boolean>): boolean | undefined {
  if (answer.ok) return answer.value;
  if (/not authorized for this operation \(while reading log\)/.test(answer.failure.message)) return false;
  return /no such entity \(while reading log\)/.test(answer.failure.message) || undefined;
}

export function bosUsers(host: string): Command<string[]> {
  const command = bos<string[]>(['listusers'], host, (text) => {
    if (text === '\n') return { value: [] };
    const names = /^SUsers are: (.*)/ms.exec(text)?.[1];
    return names === undefined ? UNKNOWN_FORM : { value: names.split(/\s+/).filter(Boolean).slice(0, MOST_NAMES) };
  });
  async function overRx(line: RxLine): Promise<Parsed<string[]>> {
    const value = await listOf(line, CALLS.listUsers, CODES.endOfUsers);
    return value ? { value } : UNKNOWN_FORM;
  }
  return { ...command, overRx };
}

export function bosHosts(host: string): Command<CellHosts> {
  const command = bos(['listhosts'], host, (text) => {
    const cell = /^Cell name is (\S+)$/m.exec(text)?.[1];
    const hosts = [...text.matchAll(/^\s+Host \d+ is (.*)$/gm)].map(([, name = '']) => name);
    return cell === undefined ? UNKNOWN_FORM : { value: { cell, hosts } };
  });
  async function overRx(line: RxLine): Promise<Parsed<CellHosts>> {
    const cell = stringIn((await line.call(words(CALLS.cellName)))?.body ?? Buffer.alloc(0));
    const hosts = cell === undefined ? undefined : await listOf(line, CALLS.cellHost, CODES.endOfHosts);
    return cell && hosts ? { value: { cell, hosts } } : UNKNOWN_FORM;
  }
  return { ...command, overRx };
}

export function bosRestartTimes(host: string): Command<RestartTimes> {
  const both = (general?: string, newBinaries?: string): Parsed<RestartTimes> =>
    general && newBinaries ? { value: { general, newBinaries } } : UNKNOWN_FORM;
  const command = bos(['getrestart'], host, (text) =>
    both(/ restarts (never|now|at.{0,30})$/m.exec(text)?.[1], / for new binaries (.{1,40})$/m.exec(text)?.[1]),
  );
  const time = async (line: RxLine, kind: number): Promise<string | undefined> =>
    timeIn((await line.call(words(CALLS.restartTime, kind)))?.body);
  return { ...command, overRx: async (line) => both(await time(line, 1), await time(line, 2)) };
}

/** In restricted mode not even an administrator can have the bosserver run or install a program. */
export function bosRestricted(host: string): Command<boolean> {
  const command = bos(['getrestricted'], host, (text) => {
    const mode = /^Restricted mode is (on|off)$/m.exec(text)?.[1];
    return mode === undefined ? UNKNOWN_FORM : { value: mode === 'on' };
  });
  async function overRx(line: RxLine): Promise<Parsed<boolean>> {
    const body = (await line.call(words(CALLS.restricted)))?.body;
    return body?.length === 4 ? { value: body.readInt32BE(0) !== 0 } : UNKNOWN_FORM;
  }
  return { ...command, overRx };
}

function bos<T>([verb = '', ...flags]: string[], host: string, read: (text: string) => Parsed<T>): Command<T> {
  return {
    tool: 'bos',
    args: [verb, '-server', host, ...flags],
    operands: [host],
    parser() {
      let text = '';
      return { line: (line) => (text += `${line}\n`), end: () => read(ownText(text)) };
    },
  };
}

/** The server gives one name for each call, and then the code that marks the end. */
async function listOf(line: RxLine, call: number, endCode: number): Promise<string[] | undefined> {
  const names: string[] = [];
  while (names.length < MOST_NAMES) {
    const reply = await line.call(words(call, names.length));
    if (reply?.code === endCode) break;
    const name = reply && stringIn(reply.body);
    if (name === undefined) return undefined;
    names.push(name);
  }
  return names;
}

function timeIn(body: Buffer | undefined): string | undefined {
  if (body?.length !== 20) return undefined;
  const [mask = 0, hour = 0, minute = 0, second = 0, day = 0] = [0, 1, 2, 3, 4].map((at) => body.readInt32BE(4 * at));
  const has = (part: keyof typeof TIME_PARTS): boolean => (mask & TIME_PARTS[part]) !== 0;
  if (has('never') || has('now')) return has('never') ? 'never' : 'now';
  const twoDigits = (count: number): string => `:${String(count).padStart(2, '0')}`;
  return [
    'at',
    has('day') && ` ${DAYS[day] ?? '?'}`,
    has('hour') && ` ${hour % 12 || 12}`,
    has('minute') && twoDigits(minute),
    has('second') && second !== 0 && twoDigits(second),
    has('hour') && (hour < 12 ? ' am' : ' pm'),
  ]
    .filter(Boolean)
    .join('');
}
