import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import type { Tool } from '../afs/tools.js';
import { removeWrittenFolders } from '../afs/runner/config-folder.js';
import { missingToolMessage } from '../afs/runner/locate.js';
import { killChildren } from '../afs/runner/child.js';
import { isLookingUp } from '../scheduler/names.js';
import { commandsOf, completeConfig, type Config, readConfig } from '../app/config.js';
import type { Purpose } from '../app/schema.js';
import { InputError } from '../text/input-error.js';
import type { Flags } from './flags.js';

/** The configuration of a command that will run the tools. */
export function loadConfig(flags: Flags, purpose: Purpose = { notifies: false }): Config {
  const written = readConfig(flags['config.file'], purpose);
  const fault = toolFault('vos', commandsOf(written).vos);
  if (fault !== undefined) throw new InputError(fault);
  return completeConfig(written, flags.cell);
}

/** Why the command's first word cannot be run, if it can't. */
export function toolFault(tool: Tool, [first = tool]: string[]): string | undefined {
  const folders = first.includes('/') ? [''] : (process.env.PATH ?? '').split(delimiter);
  const canRun = (folder: string): boolean => {
    try {
      accessSync(join(folder, first), constants.X_OK);
      return true;
    } catch {
      return false;
    }
  };
  if (folders.some(canRun)) return undefined;
  return first === tool
    ? missingToolMessage(tool)
    : `commands.${tool}: cannot run ${first}; ${missingToolMessage(tool)}`;
}

export function prepareForTools(): void {
  process.on('exit', leaveNothing);
}

function leaveNothing(): void {
  killChildren();
  removeWrittenFolders();
}

/** An ordinary exit would wait for a DNS lookup that hangs; dying of the signal does not. */
export function dieIfLookingUp(signal: NodeJS.Signals): void {
  if (!isLookingUp()) return;
  leaveNothing();
  process.removeAllListeners(signal).kill(process.pid, signal);
}
