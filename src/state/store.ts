import { createHash } from 'node:crypto';
import type { Logger } from 'pino';
import { FileWriter } from './file-writer.js';
import { readStateFile, type StateFile, tidy } from './state-file.js';

export interface Store<T> {
  /** What the file held when it was opened. */
  saved: T | undefined;
  /** Resolves to true once content at least as new as this call is on disk, or to false if the write failed. */
  save(content: () => T | Promise<T>): Promise<boolean>;
  /** Call it often. Every few seconds it saves the content if the last write failed, or if the file is gone. */
  mend(content: () => T | Promise<T>): Promise<void>;
  /** The last write, for the exit: later calls of `save` do nothing. */
  flushSync(content: () => T): void;
  status(): { writeErrors: number };
}

/** Opens a JSON file that is replaced atomically. No fault of the file or the disk is thrown. */
export function openStore<T>({ log, ...file }: StateFile<T> & { log: Logger }): Store<T> {
  const found = readStateFile(file);
  const writer = new FileWriter(file, tidy(file, found, log), log);
  let shouldExist = found.kind === 'good';
  let writtenDigest: string | undefined;
  let latest: (() => T | Promise<T>) | undefined;
  let lastWrite = Promise.resolve(true);
  let isMending = false;

  const serialise = (data: T): Buffer => Buffer.from(JSON.stringify({ format: file.format, data }));

  async function writeLatest(): Promise<boolean> {
    const content = latest;
    latest = undefined;
    if (writer.isClosed || !content) return false;
    try {
      const bytes = serialise(await content());
      const digest = createHash('sha256').update(bytes).digest('hex');
      if (digest !== writtenDigest || !(await writer.exists())) await writer.replace(bytes);
      [writtenDigest, shouldExist] = [digest, true];
      return !writer.isClosed;
    } catch (error) {
      writtenDigest = undefined;
      writer.complain(error);
      return false;
    }
  }

  function save(content: () => T | Promise<T>): Promise<boolean> {
    if (!latest) lastWrite = lastWrite.then(writeLatest);
    latest = content;
    return lastWrite;
  }

  return {
    saved: found.kind === 'good' ? found.data : undefined,
    save,
    async mend(content) {
      if (isMending || !writer.isTimeToLook()) return;
      isMending = true;
      if (writer.isFailing || (shouldExist && !(await writer.exists()))) await save(content);
      isMending = false;
    },
    flushSync: (content) => writer.close(() => serialise(content())),
    status: () => ({ writeErrors: writer.writeErrors }),
  };
}

/** What the file holds, if it is usable. It changes nothing, so it is safe beside a running agent. */
export function readStore<T>(file: StateFile<T>): T | undefined {
  const found = readStateFile(file);
  return found.kind === 'good' ? found.data : undefined;
}
