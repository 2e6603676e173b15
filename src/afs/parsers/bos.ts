import type { Command, Parser } from '../command.js';
import { counterIn, dateIn, ownText } from './text.js';

export interface Instance {
  name: string;
  type?: string;
  /** `disabled` is on purpose, by `bos stop`. After `bos shutdown` it is still meant to run, and is `stopped`. */
  state: 'running' | 'stopped' | 'disabled';
  /** bos's own words, with the auxiliary status. */
  status: string;
  /** The starts of all its programs together. A fresh `fs` has 2, and a fresh `dafs` has 3. */
  starts?: number;
  coreFile: boolean;
  salvaging: boolean;
  /** The last end by a signal or an error. The bosserver leaves out SIGTERM, SIGQUIT and SIGKILL, which it sends itself. */
  errorExit?: ErrorExit;
  /** The command lines of its programs. Those of a cron job are left out, since they may hold secrets. */
  commands?: string[];
  /** The bosserver finds wrong modes or owners on the server's keys or folders. It says so with its first instance. */
  inappropriateAccess?: true;
}

export interface ErrorExit {
  /** By the server's clock. */
  at?: number;
  /** Which of an instance's several programs it was, in bos's word, such as `file` or `vol`. */
  by?: string;
  signal?: number;
  code?: number;
}

const INSTANCE = /^Instance (\S{1,256}), (?:\(type is (\S{1,64})\) )?([a-z, \n]{0,200}currently [a-z ]{1,40})\.\n/;
const ERROR_EXIT =
  /^Last error exit at( [^,\n]{1,40}), (?:by (\w{1,20}), )?(?:due to signal (\d{1,3})|by exiting with code (-?\d{1,10}))$/m;
const COMMANDS_OF: Record<string, number | undefined> = { fs: 3, dafs: 4 };
const COMMAND = /^Command \d is '(.{1,1000})'$/gm;

export function bosStatus(host: string): Command<Instance[]> {
  return { tool: 'bos', args: ['status', '-server', host, '-long'], operands: [host], parser };
}

function parser(): Parser<Instance[]> {
  const paragraphs: string[][] = [];
  let inappropriateAccess = false;
  return {
    line(line) {
      inappropriateAccess ||= line.startsWith('Bosserver reports inappropriate access');
      if (line.startsWith('Instance ')) paragraphs.push([]);
      paragraphs.at(-1)?.push(`${line.trim()}\n`);
    },
    end() {
      if (paragraphs.length === 0) return { problem: 'it lists no instance' };
      const instances: Instance[] = [];
      for (const lines of paragraphs) {
        const instance = readInstance(lines.join(''));
        if (!instance) return { problem: `"${lines[0]?.trim() ?? ''}" is not whole` };
        instances.push(inappropriateAccess && instances.length === 0 ? { ...instance, inappropriateAccess } : instance);
      }
      return { value: instances };
    },
  };
}

function readInstance(text: string): Instance | undefined {
  const [, name, type, wrapped] = INSTANCE.exec(text) ?? [];
  if (name === undefined || wrapped === undefined) return undefined;
  // The long form ends with the commands. If they are missing, the output may have been cut before it told of a
  // salvage.
  const commandCount = text.match(/^Command \d/gm)?.length ?? 0;
  if (type !== undefined && commandCount < (COMMANDS_OF[type] ?? 1) && !text.includes('\n\n')) return undefined;
  const words = wrapped.replaceAll('\n', ' ');
  const auxiliary = /^Auxiliary status is: (.{1,200})\.$/m.exec(text)?.[1];
  const state = stateOf(words, auxiliary);
  return {
    name: ownText(name),
    type: type === undefined ? undefined : ownText(type),
    state,
    status: ownText(auxiliary === undefined ? words : `${words}; ${auxiliary}`),
    starts: counterIn(text, /^Process last started at .{0,40} \((\d{1,10}) proc starts\)/m),
    coreFile: words.includes('has core file'),
    // `bos salvage` runs as a job of that name.
    salvaging: auxiliary === 'salvaging file system' || (name === 'salvage-tmp' && state === 'running'),
    errorExit: errorExitIn(text),
    commands:
      type === undefined || type === 'cron'
        ? undefined
        : [...text.matchAll(COMMAND)].map(([, line = '']) => ownText(line)),
  };
}

function errorExitIn(text: string): ErrorExit | undefined {
  const [, date, by, signal, code] = ERROR_EXIT.exec(text) ?? [];
  if (date === undefined) return undefined;
  const how = signal === undefined ? { code: Number(code) } : { signal: Number(signal) };
  return { at: dateIn(date), by: by && ownText(by), ...how };
}

function stateOf(words: string, auxiliary: string | undefined): Instance['state'] {
  if (words.endsWith('currently running normally')) return 'running';
  if (words.includes('too many errors')) return 'stopped';
  // A job that was to run once, and has, says "shutdown" too.
  return words.startsWith('disabled,') || auxiliary === 'waiting to run once' ? 'disabled' : 'stopped';
}
