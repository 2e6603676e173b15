import { closeSync, fsyncSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { now } from '../clock.js';
import { type Place, temporaryPath } from './state-file.js';

const COMPLAINT_INTERVAL = 3600;
/** Seconds between looks at whether a file must be written again. */
const LOOK_INTERVAL = 5;

/** Replaces one file under state_dir atomically, and keeps track of whether the disk is behind. */
export class FileWriter {
  readonly path: string;
  writeErrors = 0;
  /** The last write has been made, for the exit. */
  isClosed = false;
  #complainedAt?: number;
  #lookedAt = now();

  /** `clearWay` is that of `tidy`. */
  constructor(
    private readonly place: Place,
    private readonly clearWay: () => void,
    private readonly log: Logger,
  ) {
    this.path = join(place.dir, place.name);
  }

  /** The last write failed. */
  get isFailing(): boolean {
    return this.#complainedAt !== undefined;
  }

  /** It is true once in each interval. */
  isTimeToLook(): boolean {
    if (this.isClosed || now() - this.#lookedAt < LOOK_INTERVAL) return false;
    this.#lookedAt = now();
    return true;
  }

  exists(): Promise<boolean> {
    return stat(this.path).then(
      (stats) => stats.isFile(),
      () => false,
    );
  }

  async replace(bytes: Buffer): Promise<void> {
    await mkdir(this.place.dir, { recursive: true, mode: 0o700 });
    await this.place.lock?.hold();
    this.clearWay();
    const temporary = temporaryPath(this.path);
    try {
      const handle = await open(temporary, 'wx', 0o600);
      try {
        await handle.writeFile(bytes);
        await handle.sync();
      } finally {
        await handle.close();
      }
      if (!this.isClosed) await rename(temporary, this.path);
    } finally {
      await rm(temporary, { force: true });
    }
    await syncToDisk(this.place.dir);
    if (this.isFailing) this.log.info({ file: this.path }, 'State is being saved again');
    this.#complainedAt = undefined;
  }

  /** The last write. It wins over one that is under way, and throws nothing. */
  close(content: () => Buffer): void {
    this.isClosed = true;
    try {
      const bytes = content();
      mkdirSync(this.place.dir, { recursive: true, mode: 0o700 });
      this.place.lock?.holdSync();
      this.clearWay();
      replaceSync(this.path, bytes);
    } catch (error) {
      this.complain(error);
    }
  }

  complain(error: unknown): void {
    this.writeErrors += 1;
    if (this.#complainedAt !== undefined && now() - this.#complainedAt < COMPLAINT_INTERVAL) return;
    this.#complainedAt = now();
    this.log.error(
      { file: this.path, error: error instanceof Error ? error.message : String(error) },
      'Cannot save state, so a restart may repeat or lose notifications. Make state_dir a writable folder with free space.',
    );
  }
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

/** Makes a file, or a rename in a folder, outlast a power cut, on the file systems that can. */
export async function syncToDisk(path: string): Promise<void> {
  const handle = await open(path, 'r').catch(() => undefined);
  await handle?.sync().catch(() => undefined);
  await handle?.close().catch(() => undefined);
}
