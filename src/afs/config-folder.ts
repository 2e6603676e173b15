import { existsSync, lstatSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';

const KEY_FILES = ['KeyFileExt', 'KeyFile', 'rxkad.keytab'];
const MOST_WRITTEN = 64;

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
