import { constants } from 'node:fs';
import { appendFile } from 'node:fs/promises';
import type { Logger } from 'pino';
import { FileWriter, syncToDisk } from './file-writer.js';
import { type Found, readEnvelope, readWhole, type StateFile, tidy } from './state-file.js';

/** A file is not written anew until this many bytes were added, and as many as it began with. */
const LEAST_GROWTH = 256 * 1024;
const MOST_WAITING = 10_000;

/**
 * A file of changes, one JSON value a line, after a line with the format version. Each change is added at the end, so
 * the bytes written grow with what changed. No fault of the file or the disk is thrown.
 */
export class Journal<Change> {
  readonly #writer: FileWriter;
  #lines: string[] = [];
  /** Until the file is first written anew, its last line may be half of one. */
  #room = -1;
  #isSynced = true;
  #writing?: Promise<void>;

  /** Each saved change is given to `replay`. `whole` gives the fewest changes that lead to the present state. */
  constructor(
    private readonly file: StateFile<Change> & { log: Logger },
    replay: (change: Change) => void,
    private readonly whole: () => Change[],
  ) {
    const found = readJournal(file, file.log);
    this.#writer = new FileWriter(file, tidy(file, found, file.log), file.log);
    if (found.kind === 'good') found.data.forEach(replay);
  }

  get writeErrors(): number {
    return this.#writer.writeErrors;
  }

  /** Saves a change that `whole` already includes. A minor one is not worth making the disk write at once. */
  add(change: Change, { isMinor = false } = {}): void {
    // The next write that succeeds has the whole state.
    if (this.#writer.isFailing && !this.#writing) return;
    this.#lines.push(`${JSON.stringify(change)}\n`);
    this.#isSynced &&= isMinor;
    // A disk that hangs must not fill the memory.
    if (this.#lines.length > MOST_WAITING) [this.#lines, this.#room] = [[], -1];
    void this.save();
  }

  /** Resolves to whether all that was added is in the file. */
  async save(): Promise<boolean> {
    await (this.#writing ??= Promise.resolve().then(() => this.#write()));
    return !this.#writer.isFailing;
  }

  /** Call it often. Every few seconds it repeats a write that failed, and makes what was added outlast a power cut. */
  async mend(): Promise<void> {
    if (this.#writing || !this.#writer.isTimeToLook()) return;
    if (this.#writer.isFailing) await this.save();
    if (this.#isSynced) return;
    this.#isSynced = true;
    await syncToDisk(this.#writer.path);
  }

  /** The last write, for the exit. */
  flushSync(): void {
    this.#writer.close(() => this.#serialise());
  }

  async #write(): Promise<void> {
    try {
      while (!this.#writer.isClosed && (this.#lines.length > 0 || this.#room < 0)) {
        if (this.#room >= 0 && (await this.#append())) continue;
        const bytes = this.#serialise();
        [this.#lines, this.#room] = [[], Math.max(LEAST_GROWTH, bytes.length)];
        await this.#writer.replace(bytes);
      }
    } catch (error) {
      [this.#lines, this.#room] = [[], -1];
      this.#writer.complain(error);
    }
    this.#writing = undefined;
  }

  /** It is false if the file must be written anew, as when it was removed. */
  async #append(): Promise<boolean> {
    const bytes = Buffer.from(this.#lines.splice(0).join(''));
    this.#room -= bytes.length;
    try {
      await this.file.lock?.hold();
      if (!this.#writer.isClosed)
        await appendFile(this.#writer.path, bytes, { flag: constants.O_WRONLY | constants.O_APPEND });
      return true;
    } catch {
      return false;
    }
  }

  #serialise(): Buffer {
    const lines = [{ format: this.file.format }, ...this.whole()].map((line) => `${JSON.stringify(line)}\n`);
    return Buffer.from(lines.join(''));
  }
}

/** A damaged line costs only its own change. What follows the last line end is a write that a kill cut short. */
export function readJournal<Change>(file: StateFile<Change>, log: Logger): Found<Change[]> {
  const whole = readWhole(file);
  if (whole.kind !== 'good') return whole;
  const [first = '', ...lines] = whole.data.split('\n');
  const head = readEnvelope(first, file.format);
  if (head.kind !== 'good') return head;
  const changes = lines.slice(0, -1).flatMap((line) => {
    try {
      return [file.schema.parse(JSON.parse(line))];
    } catch {
      return [];
    }
  });
  const damaged = lines.length - 1 - changes.length;
  if (damaged > 0) log.warn({ file: file.name, lines: damaged }, 'Damaged lines of a state file were left out');
  return { kind: 'good', data: changes };
}
