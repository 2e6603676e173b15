import { createHash } from 'node:crypto';
import { constants, type FileHandle, open } from 'node:fs/promises';
import * as z from 'zod';
import { now } from '../clock.js';
import { type Dating, datingOf } from './stamps.js';

/** No server writes a line of a tenth of this. */
const CHUNK_BYTES = 64 * 1024;
const MARK_BYTES = 256;
const NEWLINE = 10;

/** How far a file has been read. */
export const cursorSchema = z.object({
  inode: z.string(),
  offset: z.int().nonnegative(),
  /** A digest of the bytes just before the offset. It tells this file from another, and finds a copy of it. */
  mark: z.string().optional(),
  /** The offset is within a line whose beginning was passed over. */
  isMidLine: z.boolean().optional(),
});

export type Cursor = z.output<typeof cursorSchema>;

export interface LineSink {
  /** Whole lines, each with its newline, one character for each byte. */
  lines(text: string, dating: Dating): void;
  skipped(bytes: number): void;
}

export interface Turn {
  sink: LineSink;
  /** For lines that have only just been written. Without it they are dated by their stamps. */
  dating?: Dating;
  mostBytes: number;
  /** If more bytes than this are unread, the older seven eighths of them are skipped. */
  mostBehind: number;
}

/** One file that is held open, whatever it is called by now. */
export class OpenLog {
  grewAt = now();
  isDeleted = false;
  #readUpTo?: string;
  readonly #buffer = Buffer.allocUnsafe(MARK_BYTES + CHUNK_BYTES);

  private constructor(
    private readonly handle: FileHandle,
    public cursor: Cursor,
  ) {}

  /** Throws unless it is a regular file. Reading a pipe would take its lines from whoever they are meant for. */
  static async open(path: string, from: Omit<Cursor, 'inode'> = { offset: 0 }): Promise<OpenLog> {
    const handle = await open(path, constants.O_RDONLY | constants.O_NONBLOCK);
    const stats = await handle.stat({ bigint: true }).catch(() => undefined);
    if (stats?.isFile()) return new OpenLog(handle, { ...from, inode: String(stats.ino) });
    await handle.close();
    throw new Error('it is not a regular file');
  }

  /** Whether the file has what the cursor says was read last. */
  async hasMark(): Promise<boolean> {
    return this.#isMarked(await this.#fill());
  }

  /** Hands on the new lines. The cursor moves with each chunk, so it always agrees with what the sink has counted. */
  async read({ sink, dating, mostBytes, mostBehind }: Turn): Promise<'at end' | 'more' | 'truncated'> {
    const { size, mtimeMs, nlink } = await this.handle.stat();
    this.isDeleted = nlink === 0;
    if (this.#readUpTo === `${size} ${mtimeMs}`) return 'at end';
    if (!(await this.hasMark())) return 'truncated';
    if (size - this.cursor.offset > mostBehind) {
      const offset = size - Math.floor(mostBehind / 8);
      sink.skipped(offset - this.cursor.offset);
      this.cursor = { inode: this.cursor.inode, offset, isMidLine: true };
    }
    const dated = dating ?? datingOf(await this.#endOf(size), mtimeMs / 1000);
    const until = Math.min(size, this.cursor.offset + mostBytes);
    while (this.cursor.offset < until) {
      const bytes = await this.#fill();
      if (!this.#isMarked(bytes)) return 'truncated';
      if (!this.#take(bytes, sink, dated)) break;
      if (this.cursor.offset >= until && until < size) return 'more';
    }
    this.#readUpTo = `${size} ${mtimeMs}`;
    return 'at end';
  }

  /** A writer that does not append goes on at its old place after a truncation, and leaves zeros before it. */
  async startOver(): Promise<void> {
    const { inode, offset } = this.cursor;
    const bytes = await this.#fill();
    const isHole = bytes.length > this.#back() && bytes.subarray(0, this.#back()).every((byte) => byte === 0);
    this.cursor = { inode, offset: isHole ? offset : 0 };
    this.#readUpTo = undefined;
  }

  close(): Promise<void> {
    return this.handle.close();
  }

  /** False if there is only the beginning of a line, which is read again when its end has come. */
  #take(bytes: Buffer, sink: LineSink, dating: Dating): boolean {
    const { inode, offset, isMidLine } = this.cursor;
    const back = this.#back();
    const lastLineEnd = bytes.lastIndexOf(NEWLINE) + 1;
    const isOverlong = lastLineEnd <= back;
    if (isOverlong && bytes.length - back < CHUNK_BYTES) return false;
    const end = isOverlong ? bytes.length : lastLineEnd;
    const start = isOverlong ? end : isMidLine ? bytes.indexOf(NEWLINE, back) + 1 : back;
    if (start > back) sink.skipped(start - back);
    const text = bytes.toString('latin1', start, end);
    sink.lines(text.includes('\0') ? text.replace(/\0+/g, '') : text, dating);
    const mark = digestOf(bytes.subarray(Math.max(0, end - MARK_BYTES), end));
    this.cursor = { inode, offset: offset + end - back, mark, isMidLine: isOverlong && bytes[end - 1] !== 0 };
    this.grewAt = now();
    return true;
  }

  /** The bytes of the mark, and those that follow them. */
  async #fill(): Promise<Buffer> {
    const back = this.#back();
    const { bytesRead } = await this.handle.read(this.#buffer, 0, back + CHUNK_BYTES, this.cursor.offset - back);
    return this.#buffer.subarray(0, bytesRead);
  }

  async #endOf(size: number): Promise<string> {
    const { bytesRead } = await this.handle.read(this.#buffer, 0, CHUNK_BYTES, Math.max(0, size - CHUNK_BYTES / 8));
    return this.#buffer.toString('latin1', 0, bytesRead);
  }

  #isMarked(bytes: Buffer): boolean {
    const { mark } = this.cursor;
    return bytes.length >= this.#back() && (mark === undefined || mark === digestOf(bytes.subarray(0, this.#back())));
  }

  #back(): number {
    return Math.min(MARK_BYTES, this.cursor.offset);
  }
}

function digestOf(bytes: Buffer): string {
  return createHash('sha256').update(bytes).digest('base64').slice(0, 22);
}
