import { basename, resolve } from 'node:path';
import { shellWord } from '../../text/format.js';
import type { Command } from '../command.js';
import type { Tool } from '../tools.js';
import { holdsKeys, lineWithFolder } from './config-folder.js';

/** How the tools reach one cell. */
export interface Access {
  /** A wrapper's words, if any, then the tool. `{server}` in a word stands for the server that is asked. */
  commands: Record<Tool, string[]>;
  cell?: string;
  auth: 'noauth' | 'token' | 'localauth';
  encrypt: boolean;
  configDir?: string;
  /** What `vos listvol -help` lists. */
  vosFlags?: ReadonlySet<string>;
}

export interface Invocation {
  words: string[];
  env: Record<string, string>;
  /** Quoted for a shell, to run by hand. */
  shown: string;
  /** Why it must not be run. */
  refusal?: string;
}

/** Neither a flag, nor anything that the shell behind an ssh prefix would interpret. */
const PLAIN_NAME = /^[\w/][\w.:/-]{0,254}$/;

export function invocation(command: Command<unknown>, access: Access, server?: string): Invocation {
  const prefix = access.commands[command.tool];
  const configDir = access.configDir === undefined ? undefined : resolve(access.configDir);
  const words = [
    ...prefix.map((word) => (server === undefined ? word : word.replaceAll('{server}', () => server))),
    ...command.args,
    ...(command.optionalFlags ?? []).filter((flag) => access.vosFlags?.has(flag)),
    ...accessFlags(command, { ...access, configDir }),
  ];
  return {
    words,
    env: { TZ: 'UTC', LC_ALL: 'C', ...(configDir === undefined ? {} : { AFSCONF: configDir }) },
    shown: configDir === undefined ? words.map(shellWord).join(' ') : lineWithFolder(configDir, words),
    refusal: refusal(command, access, server),
  };
}

export function goesThroughSsh(prefix: string[]): boolean {
  return prefix.some((word) => basename(word) === 'ssh');
}

/** ssh does not pass TZ on, so the tool prints dates in the other machine's zone, and does not say which that is. */
export function losesTimeZone(prefix: string[]): boolean {
  return goesThroughSsh(prefix) && !prefix.some((word) => word.includes('TZ=UTC'));
}

function refusal({ tool, operands = [] }: Command<unknown>, access: Access, server?: string): string | undefined {
  const prefix = access.commands[tool];
  if (prefix.length === 0) return `commands.${tool} is empty: give the path of ${tool}`;
  if (server === undefined && prefix.some((word) => word.includes('{server}'))) {
    return `commands.${tool} has {server}, but this command is for the whole cell: name a host there instead`;
  }
  const odd = [...operands, access.cell, server].find((name) => name !== undefined && !PLAIN_NAME.test(name));
  if (odd === undefined) return undefined;
  return `refused to pass ${JSON.stringify(odd)} to ${tool}: a name has only letters, digits and . _ : / -, and no leading - or .`;
}

function accessFlags(command: Command<unknown>, access: Access): string[] {
  if (command.offline) return [];
  if (command.anonymous) return ['-noauth'];
  if (command.tool === 'vos') return vosFlags(access);
  return command.tool === 'bos' ? bosFlags(access) : [];
}

function vosFlags({ cell, auth, encrypt, configDir, vosFlags: known }: Access): string[] {
  const flags = cell === undefined ? [] : ['-cell', cell];
  if (auth !== 'token') flags.push(`-${auth}`);
  if (encrypt && auth !== 'noauth') flags.push('-encrypt');
  // AFSCONF counts only when the machine's own folder fails to open, so -config is needed too.
  // It also replaces the folder that -localauth takes its keys from.
  if (configDir !== undefined && known?.has('-config') && (auth !== 'localauth' || holdsKeys(configDir))) {
    flags.push('-config', configDir);
  }
  return flags;
}

/**
 * bos has no -config, so it would look for the cell or the keys in the machine's own folder, which may be another
 * cell's. Its status needs no privilege, so it goes without whenever they are meant to come from elsewhere.
 */
function bosFlags({ cell, auth, configDir }: Access): string[] {
  if (auth === 'localauth' && (configDir === undefined || !holdsKeys(configDir))) return ['-localauth'];
  if (auth === 'token' && configDir === undefined) return cell === undefined ? [] : ['-cell', cell];
  return ['-noauth'];
}
