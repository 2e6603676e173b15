import { type FileHandle, mkdir, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { syncToDisk } from '../state/file-writer.js';
import { temporaryPath } from '../state/state-file.js';

/** Writes a file piece by piece, and puts it in place only once it is whole and on the disk. */
export async function replaceFile(
  dir: string,
  name: string,
  write: (handle: FileHandle) => Promise<void>,
): Promise<void> {
  await mkdir(dir, { recursive: true, mode: 0o700 });
  const temporary = temporaryPath(join(dir, name));
  try {
    const handle = await open(temporary, 'wx', 0o640);
    try {
      await write(handle);
      await handle.sync();
    } finally {
      await handle.close();
    }
    await rename(temporary, join(dir, name));
  } finally {
    await rm(temporary, { force: true });
  }
  await syncToDisk(dir);
}
