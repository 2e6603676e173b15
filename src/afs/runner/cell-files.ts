/** ThisCell, CellServDB and CellAlias, read as OpenAFS's own cellconfig.c reads them, and a little more leniently. */
import { accessSync, constants, existsSync, readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { InputError } from '../../text/input-error.js';
import { readText } from '../../text/read-text.js';

const CLIENT_FOLDERS = ['/etc/openafs', '/usr/vice/etc', '/usr/local/etc/openafs', '/etc/yfs'];
const SERVER_FOLDERS = ['/etc/openafs/server', '/usr/afs/etc', '/usr/local/etc/openafs/server'];
const MOST_BYTES = 16 * 2 ** 20;
/** vos drops any further hosts of a cell. */
export const MOST_HOSTS = 8;
/** In decimal, whatever zeros lead. An address in brackets is a clone, which answers but never votes. */
const HOST = /^\[?\s*\+?(\d+)\.\s*\+?(\d+)\.\s*\+?(\d+)\.\s*\+?(\d+)\]?(?:\s*#\s*(\S+))?/;

export interface ListedHost {
  address: string;
  /** The first word of its comment. */
  name?: string;
}

/** The folder that the tools use when they are told of none. */
export function machineFolder(localauth: boolean): string | undefined {
  const pointed = [join(homedir(), '.AFSCONF'), '/.AFSCONF'].flatMap((file) =>
    canRead(file) ? linesOf(file).slice(0, 1) : [],
  );
  const folders = [...(localauth ? SERVER_FOLDERS : []), ...CLIENT_FOLDERS, ...pointed];
  const having = (...files: string[]): string | undefined =>
    folders.find((folder) => files.every((file) => existsSync(join(folder, file))));
  return having('ThisCell', 'CellServDB') ?? having('ThisCell');
}

/** In the client's folder alone, vos looks each host's name up in DNS and ignores the address in the file. */
export function isClientFolder(folder: string): boolean {
  return CLIENT_FOLDERS.includes(resolve(folder));
}

/** The first word of the file. Whatever follows it, such as a comment or a former name, does not count. */
export function thisCell(folder: string): string {
  const file = join(folder, 'ThisCell');
  // If the file cannot be read, `readText` throws an error that says why.
  const text = canRead(file) ? linesOf(file).join('\n') : readText(file, { what: 'cell name' });
  return /\S+/.exec(text)?.[0] ?? '';
}

/** The cell's database servers, with the name to ask DNS for if the folder lists none. */
export function databasesIn(folder: string, asked: string): { cell: string; hosts: ListedHost[] } {
  const aliases = linesOf(join(folder, 'CellAlias')).map((line) => line.toLowerCase().split(/\s+/));
  const cell = aliases.findLast(([real, alias]) => !real?.startsWith('#') && alias === asked)?.[0] ?? asked;
  const entries: { name: string; hosts: ListedHost[] }[] = [];
  for (const line of linesOf(join(folder, 'CellServDB'))) {
    const name = /^>\s*(\S+)/.exec(line)?.[1];
    const [, ...fields] = HOST.exec(line) ?? [];
    const bytes = fields.slice(0, 4).map(Number);
    if (name !== undefined) entries.push({ name: name.toLowerCase(), hosts: [] });
    else if (bytes.length > 0 && bytes.every((byte) => byte < 256))
      entries.at(-1)?.hosts.push({ address: bytes.join('.'), name: fields[4] });
  }
  // If a cell has two entries, the later counts. If it has none, an entry whose name begins with this one counts, if there is only one.
  const longer = entries.filter(({ name }) => name.startsWith(cell.slice(0, asked.length)));
  const entry = entries.findLast(({ name }) => name === cell) ?? (longer.length === 1 ? longer[0] : undefined);
  return { cell, hosts: entry?.hosts.slice(0, MOST_HOSTS) ?? [] };
}

/** The file is read as bytes, since its comments may be in any encoding. A missing file has no lines. */
function linesOf(file: string): string[] {
  if (!existsSync(file)) return [];
  if (!canRead(file)) throw new InputError(`${file}: expected a readable file of at most ${MOST_BYTES / 2 ** 20} MiB`);
  return readFileSync(file, 'latin1')
    .replace(/^\xef\xbb\xbf/, '')
    .split('\n')
    .map((line) => line.replace(/\0.*/s, '').trim());
}

function canRead(file: string): boolean {
  try {
    accessSync(file, constants.R_OK);
    const stats = statSync(file);
    return stats.isFile() && stats.size <= MOST_BYTES;
  } catch {
    return false;
  }
}
