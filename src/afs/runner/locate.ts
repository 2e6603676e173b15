import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { type Tool, traitsOf } from '../tools.js';

/** Debian's and Red Hat's folders, a build from source, then Transarc's. cron's PATH has few of them. */
const FOLDERS = [
  '/usr/bin',
  '/usr/sbin',
  '/usr/lib/openafs',
  '/usr/local/bin',
  '/usr/local/sbin',
  '/usr/afs/bin',
  '/usr/afsws/bin',
  '/usr/afsws/etc',
];

export function locateTool(tool: Tool): string | undefined {
  const path = (process.env.PATH ?? '').split(delimiter).filter((folder) => isAbsolute(folder));
  return [...path, ...FOLDERS].map((folder) => join(folder, tool)).find(isExecutable);
}

export function missingToolMessage(tool: Tool): string {
  const [debian, redHat] = traitsOf(tool).runsOnServer
    ? ['openafs-fileserver', 'openafs-server']
    : ['openafs-client', 'openafs'];
  return `${tool} was not found: install ${debian} (Debian) or ${redHat} (Red Hat), or set commands.${tool}`;
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
