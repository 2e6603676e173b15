import { existsSync, lstatSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { shellWord } from '../../text/format.js';

const KEY_FILES = ['KeyFileExt', 'KeyFile', 'rxkad.keytab'];
const MOST_WRITTEN = 64;

/**
 * The folders that have been written, by their contents. `byHand` are shell commands that fill the folder `$d` in the
 * same way.
 */
const written = new Map<string, { folder: string; byHand: string[] }>();

/** A private folder that lists only these database servers, with links to the keys of `keysFrom` if it is given. */
export function writeFolder(cell: string, addresses: string[], keysFrom?: string): string {
  const key = JSON.stringify([cell, addresses, keysFrom]);
  const known = written.get(key)?.folder;
  if (known !== undefined && isStillOurs(known)) return known;
  if (written.size >= MOST_WRITTEN) removeWrittenFolders();

  const files = { ThisCell: [cell], CellServDB: [`>${cell} #${cell}`, ...addresses.map((one) => `${one} #${one}`)] };
  const keys = keysFrom === undefined ? [] : KEY_FILES.map((name) => resolve(keysFrom, name)).filter(existsSync);
  let folder: string | undefined;
  try {
    folder = mkdtempSync(resolve(tmpdir(), 'afs-exporter-'));
    for (const [name, lines] of Object.entries(files)) writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
    for (const file of keys) symlinkSync(file, join(folder, basename(file)));
  } catch (error) {
    if (folder !== undefined) rmSync(folder, { recursive: true, force: true });
    const { code = 'unknown error' } = error as NodeJS.ErrnoException;
    throw new Error(`cannot write a CellServDB for vos under ${tmpdir()} (${code}); make room there, or set TMPDIR`, {
      cause: error,
    });
  }
  const byHand = [
    ...Object.entries(files).map(([name, lines]) => `printf '%s\\n' ${lines.map(shellWord).join(' ')} >"$d/${name}"`),
    ...keys.map((file) => `ln -s ${shellWord(file)} "$d"`),
  ];
  written.set(key, { folder, byHand });
  return folder;
}

/**
 * A line for a shell that runs the words with this configuration folder. One that was written here is of no use to a
 * person: a service has its own /tmp, and the folder goes when the process ends. So the line makes its own, and removes it.
 */
export function lineWithFolder(folder: string, words: string[]): string {
  const { byHand } = [...written.values()].find((one) => one.folder === folder) ?? {};
  const spell = (word: string): string => (byHand && word === folder ? '"$d"' : shellWord(word));
  const line = `AFSCONF=${spell(folder)} ${words.map(spell).join(' ')}`;
  return byHand ? `(${['d=$(mktemp -d)', `trap 'rm -r "$d"' EXIT`, ...byHand, line].join(' && ')})` : line;
}

export function removeWrittenFolders(): void {
  for (const { folder } of written.values()) if (isStillOurs(folder)) rmSync(folder, { recursive: true, force: true });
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
