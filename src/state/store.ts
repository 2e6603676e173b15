import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createHash } from 'node:crypto';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { now } from '../clock.js';
import { loadAndTidy, readStateFile, temporaryPath, type StateFile } from './state-file.js';

const COMPLAINT_INTERVAL = 3600;

export interface Store<T> {
  /** What the file held when it was opened. */
  saved: T | undefined;
  /** Resolves to true once content at least as new as this call is on disk, or to false if the write failed. */
  save(content: () => T | Promise<T>): Promise<boolean>;
  /** The last write, for the exit: later calls of `save` do nothing. */
  flushSync(content: () => T): void;
  status(): { writeErrors: number };
}

/** Opens a JSON file that is replaced atomically. No fault of the file or the disk is thrown. */
export function openStore<T>({ log, ...file }: StateFile<T> & { log: Logger }): Store<T> {
  const path = join(file.dir, file.name);
  const { saved, clearWay } = loadAndTidy(file, log);
  let writeErrors = 0;
  let complainedAt: number | undefined;
  let writtenDigest: string | undefined;
  let closed = false;
  let latest: (() => T | Promise<T>) | undefined;
  let lastWrite = Promise.resolve(true);

  const isClosed = (): boolean => closed;
  const serialise = (data: T): Buffer => Buffer.from(JSON.stringify({ format: file.format, data }));

  function complain(error: unknown): void {
    writeErrors += 1;
    writtenDigest = undefined;
    if (complainedAt !== undefined && now() - complainedAt < COMPLAINT_INTERVAL) return;
    complainedAt = now();
    log.error(
      { file: path, error: error instanceof Error ? error.message : String(error) },
      'Cannot save state, so a restart may repeat or lose notifications. Make state_dir a writable folder with free space.',
    );
  }

  async function writeLatest(): Promise<boolean> {
    const content = latest;
    latest = undefined;
    if (closed || !content) return false;
    try {
      const bytes = serialise(await content());
      const digest = createHash('sha256').update(bytes).digest('hex');
      if (digest === writtenDigest) return true;
      await mkdir(file.dir, { recursive: true, mode: 0o700 });
      clearWay();
      await replace(bytes);
      writtenDigest = digest;
      if (complainedAt !== undefined) log.info({ file: path }, 'State is being saved again');
      complainedAt = undefined;
      return !isClosed();
    } catch (error) {
      complain(error);
      return false;
    }
  }

  async function replace(bytes: Buffer): Promise<void> {
    const temporary = temporaryPath(path);
    try {
      const handle = await open(temporary, 'wx', 0o600);
      try {
        await handle.writeFile(bytes);
        await handle.sync();
      } finally {
        await handle.close();
      }
      if (!closed) await rename(temporary, path);
    } finally {
      await rm(temporary, { force: true });
    }
    await syncFolder(file.dir);
  }

  return {
    saved,
    save(content) {
      if (!latest) lastWrite = lastWrite.then(writeLatest);
      latest = content;
      return lastWrite;
    },
    flushSync(content) {
      closed = true;
      try {
        const bytes = serialise(content());
        mkdirSync(file.dir, { recursive: true, mode: 0o700 });
        clearWay();
        replaceSync(path, bytes);
      } catch (error) {
        complain(error);
      }
    },
    status: () => ({ writeErrors }),
  };
}

/** What the file holds, if it is usable. It changes nothing, so it is safe beside a running agent. */
export function readStore<T>(file: StateFile<T>): T | undefined {
  const found = readStateFile(file);
  return found.kind === 'good' ? found.data : undefined;
}

function replaceSync(path: string, bytes: Buffer): void {
  const temporary = temporaryPath(path);
  const descriptor = openSync(temporary, 'wx', 0o600);
  try {
    writeFileSync(descriptor, bytes);
    fsyncSync(descriptor);
    renameSync(temporary, path);
  } finally {
    closeSync(descriptor);
    rmSync(temporary, { force: true });
  }
}

/** Makes a rename outlast a power cut, on the file systems that can. */
async function syncFolder(dir: string): Promise<void> {
  const handle = await open(dir, 'r').catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close();
}
