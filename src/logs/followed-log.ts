import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import * as z from 'zod';
import { MINUTE, now } from '../clock.js';
import { type Cursor, cursorSchema, type LineSink, OpenLog } from './open-log.js';

/** After this many bytes the other logs get their turn. */
const BYTES_A_TURN = 4 * 2 ** 20;
/** Lines that are found within this many seconds of the last look are dated by when they were found. */
const FRESH_FOR = 10;
/** A server goes on writing to a log that has been renamed, or even deleted, until it opens the name again. */
const MOST_FORMER = 3;
const DELETED_KEPT = MINUTE;
const MOST_SIBLINGS = 50;
/** What follows the log's name in the names of its files. A compressed one is of no use. */
const ROTATED = /^(?!.*\.(gz|bz2|xz|zst)$)($|[.-])/;
/** Some file systems keep whole seconds. */
const TIME_SLACK = 2;

export const positionSchema = z.object({ cursors: z.array(cursorSchema), caughtUpAt: z.number().optional() });

export type Position = z.output<typeof positionSchema>;

export type LogState = { state: 'following' | 'absent' } | { state: 'unreadable'; error: string };

interface Sibling {
  path: string;
  inode: string;
  modifiedAt: number;
}

/**
 * Follows one name through renames, truncations and restarts, and hands on each line one time. A library such as
 * @logdna/tail-file would not do: it resumes at a bare offset, which is wrong if the log was rotated meanwhile, and it
 * loses the unread lines of a log that is copied and truncated.
 */
export class FollowedLog {
  state: LogState = { state: 'absent' };
  /** Oldest first. */
  #files: OpenLog[] = [];
  /** From before a restart, until their files have been looked for. */
  #saved: Cursor[];
  /** When every line had last been read, by the system clock. */
  #caughtUpAt?: number;
  #hasCaughtUp = false;

  constructor(
    readonly path: string,
    private readonly sink: LineSink,
    private readonly mostBehind: number,
    { cursors, caughtUpAt }: Position = { cursors: [] },
  ) {
    this.#saved = cursors;
    this.#caughtUpAt = caughtUpAt;
  }

  get position(): Position {
    return { cursors: [...this.#saved, ...this.#files.map(({ cursor }) => cursor)], caughtUpAt: this.#caughtUpAt };
  }

  /** Reads what is new, and says whether there is more. It never rejects. */
  async read(): Promise<boolean> {
    const startedAt = Date.now() / 1000;
    try {
      await this.#resume();
      const current = await this.#openCurrent();
      if (await this.#readFiles(startedAt)) return true;
      if (this.state.state !== 'unreadable') [this.#caughtUpAt, this.#hasCaughtUp] = [startedAt, true];
      await this.#letGo(current);
    } catch (error) {
      this.state = unreadable(error);
    }
    return false;
  }

  async close(): Promise<void> {
    await Promise.all(this.#files.map((file) => file.close()));
  }

  async #readFiles(at: number): Promise<boolean> {
    const isFresh = this.#hasCaughtUp && at - (this.#caughtUpAt ?? 0) < FRESH_FOR;
    const { sink, mostBehind } = this;
    const turn = { sink, mostBehind, mostBytes: BYTES_A_TURN, dating: isFresh ? () => at : undefined };
    for (const file of this.#files) {
      const outcome = await file.read(turn);
      if (outcome === 'truncated') {
        // logrotate's copy may have lines that were not read yet.
        const copy = await this.#copyOf(file.cursor);
        await file.startOver();
        if (copy) this.#files = [copy, ...this.#files];
      }
      if (outcome !== 'at end') return true;
    }
    return false;
  }

  async #resume(): Promise<void> {
    for (const cursor of this.#saved) {
      // The inode alone proves nothing, since a new file may have been given it.
      const same = (await this.#siblings()).find(({ inode }) => inode === cursor.inode && !this.#fileOf(inode));
      // If the log itself cannot be opened just now, the error keeps its place, so that nothing is read twice later.
      const file =
        same?.path === this.path
          ? await OpenLog.open(this.path, cursor).then(ifMarked)
          : same && (await marked(same.path, cursor));
      const found = file ?? (await this.#copyOf(cursor));
      this.#saved = this.#saved.slice(1);
      if (found) this.#files.push(found);
    }
  }

  async #openCurrent(): Promise<OpenLog | undefined> {
    try {
      const stats = await stat(this.path, { bigint: true });
      if (!stats.isFile()) throw new Error('it is not a regular file');
      const current = this.#fileOf(String(stats.ino)) ?? (await this.#openNew());
      this.state = { state: 'following' };
      return current;
    } catch (error) {
      this.state = isMissing(error) ? { state: 'absent' } : unreadable(error);
      return undefined;
    }
  }

  async #openNew(): Promise<OpenLog> {
    // A server that has started twice since the last look has a whole log that was never seen under this name.
    const missed = (await this.#unseen()).find(({ path }) => path === `${this.path}.old`);
    if (missed) this.#files.push(await OpenLog.open(missed.path));
    const file = await OpenLog.open(this.path);
    const known = this.#fileOf(file.cursor.inode);
    if (known) await file.close();
    else this.#files.push(file);
    return known ?? file;
  }

  async #copyOf(cursor: Cursor): Promise<OpenLog | undefined> {
    if (cursor.mark === undefined) return undefined;
    for (const { path } of await this.#unseen(TIME_SLACK)) {
      const copy = await marked(path, cursor);
      if (copy) return copy;
    }
    return undefined;
  }

  /** The other files of this log that have been written since the last look, and are not open. */
  async #unseen(slack = 0): Promise<Sibling[]> {
    const since = (this.#caughtUpAt ?? Infinity) - slack;
    return (await this.#siblings()).filter(
      ({ path, inode, modifiedAt }) => path !== this.path && modifiedAt > since && !this.#fileOf(inode),
    );
  }

  /** The log and its rotated files, newest first. */
  async #siblings(): Promise<Sibling[]> {
    const [dir, name] = [dirname(this.path), basename(this.path)];
    const names = await readdir(dir).catch((error: unknown) => {
      if (isMissing(error)) return [];
      return [name, `${name}.old`, `${name}.1`];
    });
    const found: Sibling[] = [];
    for (const other of names.filter((one) => one.startsWith(name) && ROTATED.test(one.slice(name.length)))) {
      const path = other === name ? this.path : join(dir, other);
      const stats = await stat(path, { bigint: true }).catch(() => undefined);
      if (stats?.isFile()) found.push({ path, inode: String(stats.ino), modifiedAt: Number(stats.mtimeMs) / 1000 });
    }
    return found.sort((a, b) => b.modifiedAt - a.modifiedAt).slice(0, MOST_SIBLINGS);
  }

  async #letGo(current: OpenLog | undefined): Promise<void> {
    const former = this.#files.filter((file) => file !== current).sort((a, b) => b.grewAt - a.grewAt);
    const done = former.filter(
      (file, at) => at >= MOST_FORMER || (file.isDeleted && now() - file.grewAt > DELETED_KEPT),
    );
    this.#files = this.#files.filter((file) => !done.includes(file));
    await Promise.all(done.map((file) => file.close()));
  }

  #fileOf(inode: string): OpenLog | undefined {
    return this.#files.find(({ cursor }) => cursor.inode === inode);
  }
}

/** The file at the cursor's place, if it has what was read last. */
async function marked(path: string, cursor: Cursor): Promise<OpenLog | undefined> {
  return OpenLog.open(path, cursor).then(ifMarked, () => undefined);
}

async function ifMarked(file: OpenLog): Promise<OpenLog | undefined> {
  if (await file.hasMark().catch(() => false)) return file;
  await file.close();
  return undefined;
}

function isMissing(error: unknown): boolean {
  return ['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '');
}

function unreadable(error: unknown): LogState {
  const { code, message } = error as NodeJS.ErrnoException;
  return { state: 'unreadable', error: code === 'EACCES' ? 'permission denied' : (code ?? message) };
}
