import { constants } from 'node:fs';
import { open, rename } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import type { Shard } from '../cell/shard.js';
import { BATCH, nextTurn } from '../sliced.js';
import { readEnvelope } from '../state/state-file.js';
import { type Change, changeSchema, type Maker } from './change.js';
import { FORMAT, shardSuffix } from './day-file.js';
import { type Entry, entrySchema } from './ledger.js';
import { replaceFile } from './replace.js';

export const MOST_CHANGES = 100_000;
const LINES_A_WRITE = 4 * BATCH;

/** `entry` is the volume as the change left it. A line with `by` and no `kind` adds that to an earlier change. */
const lineSchema = z.union([
  changeSchema.extend({ entry: entrySchema.optional() }),
  z.strictObject({ number: z.number(), by: z.string(), byName: z.string().optional() }),
]);

type Line = z.output<typeof lineSchema>;

export function logName(shard: Shard): string {
  return `changes${shardSuffix(shard)}.jsonl`;
}

export function shardOfLog(name: string): Shard | undefined {
  const match = /^changes(?:-(\d+)-of-(\d+))?\.jsonl$/.exec(name);
  return match ? { number: Number(match[1] ?? 1), of: Number(match[2] ?? 1) } : undefined;
}

/** One shard's changes: a file with one JSON value a line, after a line with the format version. */
export class ChangeLog {
  /** Oldest first. */
  changes: Change[] = [];
  lastNumber = 0;
  /** Why the file was of no use. */
  fault?: string;
  #unsaved: Line[] = [];
  /** The file is absent, or lacks something that cannot be added at its end. */
  #mustRewrite = true;
  /** The file may end in half a line. */
  #mayBeTorn = true;

  constructor(
    private readonly dir: string,
    readonly shard: Shard,
  ) {}

  get hasUnsaved(): boolean {
    return this.#unsaved.length > 0 || (this.#mustRewrite && this.changes.length > 0);
  }

  get isOverfull(): boolean {
    return this.changes.length > 1.2 * MOST_CHANGES;
  }

  /** A damaged line costs only its own change. `replay` gets each change with its entry, which is not kept. */
  async read(replay: (change: Change, entry?: Entry) => void): Promise<void> {
    let handle;
    try {
      handle = await open(join(this.dir, logName(this.shard)), constants.O_RDONLY | constants.O_NONBLOCK);
      let count = 0;
      for await (const text of handle.readLines()) {
        if (count++ === 0) {
          const head = readEnvelope(text, FORMAT);
          if ('reason' in head && head.kind !== 'damaged') throw new Error(head.reason);
          this.#mustRewrite = head.kind !== 'good';
        }
        if (count % BATCH === 0) await nextTurn();
        this.#take(text, replay);
      }
    } catch (error) {
      this.#mustRewrite = true;
      if (!['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? ''))
        this.fault = (error as Error).message;
    } finally {
      await handle?.close().catch(() => undefined);
    }
  }

  add(change: Omit<Change, 'number'>, entry?: Entry): void {
    const numbered = { number: ++this.lastNumber, ...change };
    this.changes.push(numbered);
    this.#unsaved.push({ ...numbered, entry });
  }

  attribute(change: Change, maker: Maker): void {
    Object.assign(change, maker);
    this.#unsaved.push({ number: change.number, ...maker });
  }

  noteLost(): void {
    this.#mustRewrite = true;
  }

  async save(): Promise<void> {
    if (!this.hasUnsaved) return;
    const lines = [...this.#unsaved];
    if (!this.#mustRewrite) await this.#append(lines);
    if (this.#mustRewrite) await this.#rewrite(lines);
    this.#unsaved.splice(0, lines.length);
  }

  /** Drops what is too old or too many. Unless a day's file takes account of all changes, a restart finds some again. */
  trim(before: number): void {
    // Not for every single change that comes of age, since the file is then written anew.
    const isDue = (this.changes[0]?.at ?? Infinity) < before - 7 * 86_400;
    if (!isDue && !this.isOverfull) return;
    this.changes = this.changes.filter(({ at }) => at >= before).slice(-MOST_CHANGES);
    this.#unsaved = this.#unsaved.slice(-MOST_CHANGES);
    this.#mustRewrite = true;
  }

  #take(text: string, replay: (change: Change, entry?: Entry) => void): void {
    let line: Line;
    try {
      line = lineSchema.parse(JSON.parse(text));
    } catch {
      return;
    }
    if (!('kind' in line)) {
      const change = this.changes.findLast(({ number }) => number <= line.number);
      if (change?.number === line.number) Object.assign(change, line);
    } else if (line.number > this.lastNumber) {
      // A write that failed halfway is repeated whole, so a line can be there twice.
      const { entry, ...change } = line;
      this.lastNumber = change.number;
      this.changes.push(change);
      replay(change, entry);
    }
  }

  async #append(lines: Line[]): Promise<void> {
    let handle;
    try {
      handle = await open(join(this.dir, logName(this.shard)), constants.O_WRONLY | constants.O_APPEND);
    } catch {
      this.#mustRewrite = true;
      return;
    }
    try {
      const start = this.#mayBeTorn ? '\n' : '';
      this.#mayBeTorn = true;
      for (const text of inPieces(start, lines)) await handle.writeFile(text);
      await handle.sync();
      this.#mayBeTorn = false;
    } finally {
      await handle.close();
    }
  }

  async #rewrite(unsaved: Line[]): Promise<void> {
    const name = logName(this.shard);
    const path = join(this.dir, name);
    // A later release or another user may still read it, unless someone has removed it since.
    if (this.fault !== undefined)
      await rename(path, `${path}.unread-${Date.now()}`).catch((error: unknown) => {
        if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
      });
    this.fault = undefined;
    const entries = new Map(unsaved.flatMap((line) => ('kind' in line ? [[line.number, line.entry] as const] : [])));
    const changes = [...this.changes];
    await replaceFile(this.dir, name, async (handle) => {
      const withEntry = (change: Change): Line => ({ ...change, entry: entries.get(change.number) });
      for (const text of inPieces(`${JSON.stringify({ format: FORMAT })}\n`, changes, withEntry))
        await handle.writeFile(text);
    });
    [this.#mustRewrite, this.#mayBeTorn] = [false, false];
  }
}

function* inPieces<T>(start: string, items: T[], toLine: (item: T) => unknown = (item) => item): Generator<string> {
  yield start;
  for (let first = 0; first < items.length; first += LINES_A_WRITE) {
    const some = items.slice(first, first + LINES_A_WRITE);
    yield some.map((item) => `${JSON.stringify(toLine(item))}\n`).join('');
  }
}
