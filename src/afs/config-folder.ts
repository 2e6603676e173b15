import { existsSync, lstatSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { readText } from '../text/read-text.js';

const CLIENT_FOLDERS = ['/etc/openafs', '/usr/vice/etc', '/usr/local/etc/openafs', '/etc/yfs'];
const SERVER_FOLDERS = ['/etc/openafs/server', '/usr/afs/etc', '/usr/local/etc/openafs/server'];
const KEY_FILES = ['KeyFileExt', 'KeyFile', 'rxkad.keytab'];
const MOST_WRITTEN = 64;

/** The folder that the tools use when they are told of none. */
export function machineFolder(localauth: boolean): string | undefined {
  const folders = localauth ? [...SERVER_FOLDERS, ...CLIENT_FOLDERS] : CLIENT_FOLDERS;
  return folders.find((folder) => existsSync(join(folder, 'ThisCell')));
}

export function thisCell(folder: string): string {
  return readText(join(folder, 'ThisCell'), { what: 'cell name' }).trim();
}

/** The addresses of the cell's database servers, or none if the folder does not list the cell. */
export function databasesIn(folder: string, cell: string): string[] {
  const file = join(folder, 'CellServDB');
  if (!existsSync(file)) return [];
  const entry = readText(file, { what: 'list of cells' })
    .split(/^>/m)
    .slice(1)
    .find((text) => text.split(/[\s#]/, 1)[0]?.toLowerCase() === cell);
  // An address in brackets is a clone, which answers but never votes.
  return [...(entry ?? '').matchAll(/^\s*\[?(\d+\.\d+\.\d+\.\d+)/gm)].flatMap(([, address]) => address ?? []);
}

const written = new Map<string, string>();

/** A private folder that lists only these database servers, with links to the keys of `keysFrom` if it is given. */
export function writeFolder(cell: string, addresses: string[], keysFrom?: string): string {
  const key = JSON.stringify([cell, addresses, keysFrom]);
  const known = written.get(key);
  if (known !== undefined && isStillOurs(known)) return known;
  if (written.size >= MOST_WRITTEN) removeWrittenFolders();

  let folder: string | undefined;
  try {
    folder = mkdtempSync(join(tmpdir(), 'afs-exporter-'));
    writeFileSync(join(folder, 'ThisCell'), `${cell}\n`);
    writeFileSync(
      join(folder, 'CellServDB'),
      [`>${cell} #${cell}`, ...addresses.map((a) => `${a} #${a}`), ''].join('\n'),
    );
    for (const file of keysFrom === undefined ? [] : KEY_FILES.map((name) => resolve(keysFrom, name))) {
      if (existsSync(file)) symlinkSync(file, join(folder, basename(file)));
    }
  } catch (error) {
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw new Error(`cannot write a CellServDB for vos under ${tmpdir()} (${code}); make room there, or set TMPDIR`, {
      cause: error,
    });
  }
  written.set(key, folder);
  return folder;
}

export function removeWrittenFolders(): void {
  for (const folder of written.values()) if (isStillOurs(folder)) rmSync(folder, { recursive: true, force: true });
  written.clear();
}

export function holdsKeys(folder: string): boolean {
  return KEY_FILES.some((file) => existsSync(join(folder, file)));
}

// A cleaner of the temporary folder may have removed it, and anyone may then have taken its name.
function isStillOurs(folder: string): boolean {
  const owner = lstatSync(folder, { throwIfNoEntry: false })?.uid;
  return owner === process.getuid?.() && ['ThisCell', 'CellServDB'].every((file) => existsSync(join(folder, file)));
}
