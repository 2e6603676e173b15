import { type FileHandle, open, readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import pLimit from 'p-limit';
import type { Shard } from '../cell/shard.js';
import { type DayFile, dayOf, endOf, type Head, isSameShard, OtherFormat, readFileName, startOf } from './day-file.js';
import type { Ledger } from './ledger.js';
import type { Footer, OpenFile, Sizes } from './parquet.js';
import { joinSummaries, type Summary } from './summary.js';
import { nearest } from './trend.js';

/** One for each of the inventory, the usage and the report. */
const BASELINES_KEPT = 3;
/** A volume's plot takes a read of each file, so a longer past is sampled. */
const MOST_POINTS = 64;
/** The newest, and the one before it, which a shard may still be finishing. */
const DAYS_STILL_WRITTEN = 2;

export interface Part extends DayFile {
  head: Head;
}

/** One day, from the files of all its shards. */
export interface Day {
  day: string;
  at: number;
  parts: Part[];
  summary: Summary;
}

/** The sizes of all volumes at one moment of the past. */
export interface Baseline {
  at: number;
  madeUp?: boolean;
  sizeOf(id: number): number | undefined;
}

export interface FileFault {
  name: string;
  reason: string;
  /** Otherwise it may be whole, as when it is of a later release or another user. */
  isDamaged: boolean;
}

interface Known {
  stamp: string;
  footer?: Footer;
  fault?: FileFault;
}

/** Reads one cell's folder of days. A file that cannot be read is passed over, and named in `faults`. */
export class Archive {
  readonly #known = new Map<string, Known>();
  readonly #baselines = new Map<string, Sizes[]>();
  /** One read at a time, so that a disk that hangs holds few of the threads that DNS and the state files need. */
  readonly #inTurn = pLimit(1);

  /** A shard reads its own files. The only shard reads everyone's. */
  constructor(
    readonly dir: string,
    private readonly shard: Shard,
  ) {}

  get faults(): FileFault[] {
    return [...this.#known.values()].flatMap(({ fault }) => fault ?? []);
  }

  async files(): Promise<DayFile[]> {
    const names = await readdir(this.dir).catch((error: unknown) => {
      if (['ENOENT', 'ENOTDIR'].includes((error as NodeJS.ErrnoException).code ?? '')) return [];
      throw error;
    });
    return names.sort().flatMap((name) => readFileName(name) ?? []);
  }

  /** Oldest first. With `last`, no more than that many of the newest days are read. */
  days(last = Infinity): Promise<Day[]> {
    return this.#inTurn(async () => {
      const files = (await this.files()).filter(({ shard }) => this.shard.of === 1 || isSameShard(shard, this.shard));
      const names = new Set(files.map(({ name }) => name));
      for (const name of this.#known.keys()) if (!names.has(name)) this.#known.delete(name);
      const days: Day[] = [];
      for (const day of [...new Set(files.map((file) => file.day))].reverse()) {
        if (days.length >= last) break;
        const parts: Part[] = [];
        for (const file of files.filter((one) => one.day === day)) {
          const head = (await this.#learn(file, days.length < DAYS_STILL_WRITTEN))?.head;
          if (head) parts.push({ ...file, head });
        }
        if (parts.length > 0) days.push(this.#dayOf(day, parts));
      }
      return days.reverse();
    });
  }

  /** The sizes at the stored moment that is nearest to the time. `today` is left out, but for how it began. */
  async baseline(time: number, today: string): Promise<Baseline | undefined> {
    for (;;) {
      const moment = nearest(momentsOf(await this.days(), today), time);
      if (!moment) return undefined;
      const { parts, at, atOpening, summary } = moment;
      const key = JSON.stringify([atOpening, parts.map(({ name }) => [name, this.#known.get(name)?.stamp])]);
      const sizes = this.#baselines.get(key) ?? (await this.#sizes(parts, atOpening));
      // The file has been marked as unreadable, so the next turn takes another.
      if (!sizes) continue;
      this.#baselines.delete(key);
      this.#baselines.set(key, sizes);
      for (const old of [...this.#baselines.keys()].slice(0, -BASELINES_KEPT)) this.#baselines.delete(old);
      return { at, madeUp: summary.madeUp, sizeOf: (id) => sizeIn(sizes, id) };
    }
  }

  async sizesOf(id: number, today: string): Promise<{ at: number; usedBytes: number; madeUp?: boolean }[]> {
    const moments = momentsOf(await this.days(), today);
    const stride = Math.ceil(moments.length / MOST_POINTS);
    const points = [];
    for (const { parts, at, atOpening, summary } of moments.filter((_, index) => index % stride === 0)) {
      const usedBytes = sizeIn((await this.#sizes(parts, atOpening, id)) ?? [], id);
      // A volume that was created that day began it with nothing, and an existing one takes at least 2 K.
      if (usedBytes) points.push({ at, usedBytes, madeUp: summary.madeUp });
    }
    return points;
  }

  /** It is false if the file proved unreadable. The ledger then has a part of it. */
  async readInto(ledger: Ledger, file: DayFile): Promise<boolean> {
    const { readRows, readFooter } = await import('./parquet.js');
    const read = async ({ handle, size }: OpenFile): Promise<true> => {
      await readRows({ handle, size, ...(await readFooter(handle, size)) }, ledger);
      return true;
    };
    return (await this.#inTurn(() => this.#open(file, read))) ?? false;
  }

  #dayOf(day: string, all: Part[]): Day {
    // On the day when the number of shards changed, the later arrangement counts.
    const latest = all.reduce((a, b) => (b.head.summary.at > a.head.summary.at ? b : a));
    const parts = all.filter(({ shard }) => shard.of === latest.shard.of);
    const numbers = this.shard.of === 1 ? Array.from({ length: latest.shard.of }, (_, at) => at + 1) : [];
    const lacking = numbers.filter((number) => !parts.some(({ shard }) => shard.number === number));
    const summary = joinSummaries(
      parts.map(({ head }) => head.summary),
      lacking.map((number) => `shard ${number}/${latest.shard.of}`),
    );
    // The name counts if a file was renamed.
    if (dayOf(summary.at) !== day) summary.at = Math.min(endOf(day), startOf(day) + (summary.at % 86_400));
    return { day, at: summary.at, parts, summary };
  }

  async #sizes(parts: Part[], atOpening: boolean, onlyId?: number): Promise<Sizes[] | undefined> {
    const { readSizes } = await import('./parquet.js');
    const all: Sizes[] = [];
    for (const part of parts) {
      const sizes = await this.#inTurn(() => this.#open(part, (file) => readSizes(file, atOpening, onlyId)));
      if (!sizes) return undefined;
      all.push(sizes);
    }
    return all;
  }

  async #learn(file: DayFile, mayHaveChanged: boolean): Promise<Footer | undefined> {
    const known = this.#known.get(file.name);
    if (known?.footer && !mayHaveChanged) return known.footer;
    const stats = await stat(join(this.dir, file.name)).catch(() => undefined);
    if (known && stats && known.stamp === stampOf(stats)) return known.footer;
    return this.#open(file, ({ head, metadata }) => Promise.resolve({ head, metadata }));
  }

  async #open<T>({ name }: DayFile, use: (file: OpenFile) => Promise<T>): Promise<T | undefined> {
    const { forSizes, readFooter } = await import('./parquet.js');
    let handle: FileHandle | undefined;
    let stamp = '';
    try {
      const stats = await stat(join(this.dir, name));
      stamp = stampOf(stats);
      if (!stats.isFile()) throw new OtherFormat('it is not a regular file');
      handle = await open(join(this.dir, name));
      // Today's file may have been replaced just now.
      const opened = await handle.stat();
      stamp = stampOf(opened);
      const known = this.#known.get(name);
      const footer = (known?.stamp === stamp && known.footer) || forSizes(await readFooter(handle, opened.size));
      this.#known.set(name, { stamp, footer });
      return await use({ ...footer, handle, size: opened.size });
    } catch (error) {
      const isDamaged = !(error instanceof OtherFormat) && !(error instanceof Error && 'syscall' in error);
      this.#known.set(name, { stamp, fault: { name, reason: (error as Error).message, isDamaged } });
      return undefined;
    } finally {
      await handle?.close().catch(() => undefined);
    }
  }
}

function stampOf({ ino, size, ctimeMs }: { ino: number; size: number; ctimeMs: number }): string {
  return `${ino} ${size} ${ctimeMs}`;
}

/** The end of each earlier day, and the start of the very first. */
function momentsOf(days: Day[], today: string): (Day & { atOpening: boolean })[] {
  const [first] = days;
  const openedAt = Math.min(...(first?.parts ?? []).map(({ head }) => head.openedAt));
  return [
    ...(first && first.day <= today ? [{ ...first, at: Math.min(openedAt, first.at), atOpening: true }] : []),
    ...days.filter(({ day }) => day < today).map((day) => ({ ...day, atOpening: false })),
  ];
}

function sizeIn(parts: Sizes[], id: number): number | undefined {
  for (const sizes of parts) {
    const { ids, bytes } = sizes;
    // The ledger is mostly in order of id too, so the next one asked for is usually the next one here.
    let low = sizes.next;
    if (ids[low] !== id) {
      low = 0;
      for (let high = ids.length; low < high;) {
        const middle = (low + high) >>> 1;
        if ((ids[middle] ?? 0) < id) low = middle + 1;
        else high = middle;
      }
    }
    if (ids[low] !== id || Number.isNaN(bytes[low])) continue;
    sizes.next = low + 1;
    return bytes[low];
  }
  return undefined;
}
