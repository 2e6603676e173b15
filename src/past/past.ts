import { rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { fileServers } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { DAY, MINUTE, now, toWall } from '../clock.js';
import { eachInBatches, inSlices, type Sliced } from '../sliced.js';
import type { Archive, Baseline, Day } from './archive.js';
import { attribute } from './attribution.js';
import type { Change, ChangeKind } from './change.js';
import { dayFile, dayOf, type Head } from './day-file.js';
import { type Deletions, deletionsOf } from './deletions.js';
import { GroupSeries } from './group-series.js';
import { F, type Ledger } from './ledger.js';
import { Readings } from './readings.js';
import type { Recalled } from './recall.js';
import type { UsageSettings } from './settings.js';
import { summarise, type Summary } from './summary.js';
import { removeLeftovers, thin } from './thin.js';
import { LIGHT_BATCH, type Subject, Tracker } from './tracker.js';
import { writeDay } from './write-day.js';

/** A larger cell is compared and written less often: these are the volumes for each second of rest. */
const PACE = { compare: 10_000, write: 100, writeUrgently: 2000 };
const LEAST_REST = 2;
const RETRY_AFTER = 15;
const LOOK_FOR_FILE_EVERY = 2;
/** The first file does not wait longer for a server that is slow to list. */
const LONGEST_FIRST_SWEEP = 15 * MINUTE;
/** Of changes whose maker is not known, the audit logs are asked about this many a second. */
const QUESTIONS_A_SECOND = 100;
const BACKUP_EXAMPLES = 10;

export interface PastOptions {
  isOneReading: boolean;
  usage: () => UsageSettings;
  /** It throws if another process keeps the files. Without it nothing is written. */
  holdLock?: () => Promise<void>;
  log: Logger;
}

/** One cell's past: it compares each reading with what was known, and keeps the files. None of its methods rejects. */
export class Past {
  readonly tracker: Tracker;
  readonly groupSeries = new GroupSeries();
  /** These are absent until the cell has been read. */
  summary?: Summary;
  deletions?: Deletions;
  /** The changes that this process has found. */
  readonly counts = new Map<ChangeKind, number>();
  /** Why the cell cannot be compared, or the files cannot be written. */
  readonly faults: { compare?: string; save?: string } = {};
  writeErrors = 0;
  savedAt?: number;
  storedBytes?: number;
  readonly #startedAt = now();
  #inputs: unknown[] = [];
  #running?: Promise<void>;
  #restUntil = 0;
  #asksAgainAt = 0;
  #writtenAt = -Infinity;
  #failedAt = -Infinity;
  #written?: { path: string; seenAt: number };
  #isUnwritten = false;
  #storedBackups: Head['backups'];

  constructor(
    readonly subject: Subject,
    private readonly recalled: Recalled,
    private readonly options: PastOptions,
  ) {
    this.tracker = new Tracker(recalled.ledger, subject, options.isOneReading);
    if (recalled.last) this.#countDeletions(toWall(now()));
  }

  get ledger(): Ledger {
    return this.recalled.ledger;
  }

  get isOneReading(): boolean {
    return this.options.isOneReading;
  }

  get isFromFiles(): boolean {
    return this.#storedBackups !== undefined;
  }

  /** Since when changes have been looked for. */
  get watchedSince(): number {
    const { log, otherLogs } = this.recalled;
    return Math.min(
      parseFloat(this.ledger.began),
      ...[log, ...otherLogs].flatMap(({ changes }) => changes[0]?.at ?? []),
    );
  }

  get archive(): Archive | undefined {
    return this.recalled.archive;
  }

  /** Oldest first. */
  get changes(): readonly Change[] {
    const { log, otherLogs } = this.recalled;
    if (otherLogs.length === 0) return log.changes;
    return [log, ...otherLogs].flatMap(({ changes }) => changes).sort((a, b) => a.at - b.at);
  }

  /** What is wrong with the record itself, in sentences. */
  get warnings(): string[] {
    const { log, otherLogs, fault } = this.recalled;
    return [
      ...(fault === undefined ? [] : [`The past could not be read: ${fault}.`]),
      ...(this.faults.compare === undefined ? [] : [`Changes cannot be looked for: ${this.faults.compare}.`]),
      ...(this.faults.save === undefined ? [] : [`The past cannot be saved: ${this.faults.save}.`]),
      ...(this.tracker.groupFault === undefined ? [] : [`Volumes have no groups: ${this.tracker.groupFault}.`]),
      ...[log, ...otherLogs].flatMap((one) =>
        one.fault === undefined ? [] : `A log of changes was not read: ${one.fault}.`,
      ),
      ...(this.archive?.faults ?? []).slice(0, 5).map(({ name, reason }) => `${name} was left out: ${reason}.`),
    ];
  }

  readings(): Readings {
    return new Readings(this.subject.cell, this.ledger.sites, this.options.isOneReading);
  }

  async days(): Promise<Day[]> {
    return (await this.archive?.days().catch(() => undefined)) ?? [];
  }

  async baseline(time: number): Promise<Baseline | undefined> {
    return this.archive?.baseline(time, this.ledger.day).catch(() => undefined);
  }

  /** Starts a round if none runs. Call it often. */
  nudge(): void {
    if (!this.#running) void this.#round(false);
  }

  /** Settles when the readings as they are now have been compared, and with `save`, written. */
  async settle({ save = false } = {}): Promise<void> {
    while (this.#running) await this.#running;
    [this.#restUntil, this.#asksAgainAt] = [0, 0];
    await this.#round(save);
  }

  /** Takes the present from the newest files, for a process that reads only its own share of the cell. */
  goByFiles(): void {
    const { summary, parts = [] } = this.recalled.last ?? {};
    this.summary = summary;
    this.#storedBackups = parts.flatMap(({ head }) => head.backups ?? []);
  }

  backups(): Head['backups'] {
    if (this.#storedBackups) return this.#storedBackups;
    return this.subject.findings.backups?.map(({ name, counts, overdue }) => ({
      set: name,
      overdue: counts.stale + counts.missing,
      unknown: counts.unknown,
      examples: overdue.slice(0, BACKUP_EXAMPLES).map(({ volume }) => volume),
    }));
  }

  #round(mustWrite: boolean): Promise<void> {
    const round = async (): Promise<void> => {
      await this.#attempt('compare', () => this.#compare());
      if (now() - this.#failedAt > RETRY_AFTER || mustWrite) await this.#attempt('save', () => this.#save(mustWrite));
    };
    return (this.#running = round().finally(() => (this.#running = undefined)));
  }

  async #attempt(what: 'compare' | 'save', work: () => Promise<unknown>): Promise<void> {
    const { log } = this.options;
    const cell = this.subject.cell.name;
    try {
      if ((await work()) === false) return;
      if (this.faults[what] !== undefined) log.info({ cell }, 'The past is being kept again');
      this.faults[what] = undefined;
    } catch (error) {
      const { message } = error as Error;
      if (what === 'save') [this.#failedAt, this.writeErrors] = [now(), this.writeErrors + 1];
      if (this.faults[what] === undefined) {
        const advice =
          what === 'save'
            ? 'Cannot save the past. Alerts are not affected. Make state_dir a writable folder with free space, or lower usage.max_size.'
            : 'Cannot look for changes. Alerts are not affected.';
        log.error({ cell, error: message }, advice);
      }
      this.faults[what] = message;
    }
  }

  /** It is false if there was nothing to do. */
  async #compare(): Promise<boolean> {
    const { cell, settings } = this.subject;
    const wall = toWall(now());
    if (now() >= this.#asksAgainAt) await inSlices(this.#attribute(wall));
    if (now() < this.#restUntil) return false;
    const inputs = [
      ...[
        settings,
        this.options.usage(),
        cell.aliases,
        currentVldb(cell)?.at,
        cell.runs.get('discovery')?.at,
        dayOf(wall),
      ],
      ...fileServers(cell).flatMap(({ listed, up, space }) => [listed?.at, up.get('volserver'), space.size]),
    ];
    if (inputs.length === this.#inputs.length && inputs.every((input, at) => input === this.#inputs[at])) {
      // The hour's deletions pass out of it whether or not anything can be read.
      if (this.deletions?.recent.length) this.#countDeletions(wall);
      return false;
    }
    this.#inputs = inputs;
    if (dayOf(wall) !== this.ledger.day) {
      await this.#attempt('save', () => this.#save(true));
      await inSlices(this.#beginDay(dayOf(wall)));
    }
    await inSlices(this.#takeReadings(wall));
    this.#restUntil = now() + this.ledger.size / PACE.compare;
    return true;
  }

  *#beginDay(day: string): Sliced<void> {
    const { ledger } = this;
    for (let row = 0; row < ledger.end; row++) {
      if (row % LIGHT_BATCH === 0) yield;
      ledger.set(row, F.opening, ledger.get(row, F.used));
    }
    Object.assign(ledger, { day, openedAt: ledger.takenAt });
    this.tracker.hasBaselineNews = true;
  }

  *#takeReadings(wall: number): Sliced<void> {
    const { tracker, ledger } = this;
    const { found, readings } = yield* tracker.step();
    // The time at which they can first be seen, so that a report which ended just before does not miss them.
    const at = toWall(now());
    yield* eachInBatches(found, ({ change, entry }) => {
      this.recalled.log.add({ ...change, at }, entry);
      this.counts.set(change.kind, (this.counts.get(change.kind) ?? 0) + 1);
    });
    if (found.length > 0) yield* this.#attribute(at);
    if (!tracker.hasListed && !readings.vldb) return;
    ledger.takenAt = wall;
    const summary = yield* summarise(ledger, readings, wall);
    const accesses = [...(yield* tracker.takeAccesses())].map(([group, count]): [string, number] => [
      ledger.groups[group] ?? '',
      count,
    ]);
    this.groupSeries.update(summary.groups, accesses, this.subject.settings.groups, this.options.usage().max_groups);
    this.summary = summary;
    this.#countDeletions(at);
    this.#isUnwritten = true;
  }

  #countDeletions(wall: number): void {
    this.deletions = deletionsOf(this.changes, this.ledger.size, this.watchedSince, wall);
  }

  *#attribute(wall: number): Sliced<void> {
    const { cell, settings } = this.subject;
    const asked = settings.logs_url ? yield* attribute(cell, this.recalled.log, wall, this.isOneReading) : 0;
    this.#asksAgainAt = now() + 1 + asked / QUESTIONS_A_SECOND;
  }

  /** It is false if nothing was due. */
  async #save(mustWrite: boolean): Promise<boolean> {
    const { archive, summary, tracker, ledger } = this;
    const { log } = this.recalled;
    const { holdLock, usage } = this.options;
    const { cell, shard } = this.subject;
    const oldest = toWall(now()) - Math.max(usage().keep_daily, usage().keep_monthly, 35 * DAY);
    const isWritable = archive && holdLock && usage().enabled;
    // What cannot be written must not fill the memory.
    if (!isWritable || this.faults.save !== undefined) log.trim(oldest);
    if (!isWritable) return false;
    if (await this.#hasLostFiles()) {
      [this.#isUnwritten, tracker.hasBaselineNews] = [true, true];
      log.noteLost();
    }
    const isDue = summary && this.#isUnwritten && tracker.hasListed && (mustWrite || this.#isTimeToWrite());
    if (!isDue && !log.hasUnsaved) return false;

    await holdLock();
    // The log first: a day's file that took account of a change that the log lacks would lose it for good.
    await log.save();
    if (!isDue) return this.faults.save === undefined || !this.#isUnwritten;
    const file = dayFile(ledger.day, shard);
    if (this.savedAt === undefined) await removeLeftovers(archive.dir, shard);
    if (archive.faults.some(({ name, isDamaged }) => name === file.name && !isDamaged))
      await rename(join(archive.dir, file.name), join(archive.dir, `${file.name}.unread`)).catch(() => undefined);
    const content = { cell: cell.name, tracker, readings: this.readings(), summary, backups: this.backups() };
    try {
      await writeDay(archive.dir, file, { ...content, lastChange: log.lastNumber });
      [this.#isUnwritten, tracker.hasBaselineNews, this.savedAt] = [false, false, toWall(now())];
      this.#written = { path: join(archive.dir, file.name), seenAt: now() };
      log.trim(oldest);
    } finally {
      this.#writtenAt = now();
      // Also after a failure, since old files may be what fills the disk.
      this.storedBytes = await thin(archive, shard, ledger.day, usage()).catch(() => undefined);
    }
    return true;
  }

  /** If someone removes the folder, what this process knows is written again without waiting for the next listing. */
  async #hasLostFiles(): Promise<boolean> {
    if (!this.#written || now() - this.#written.seenAt < LOOK_FOR_FILE_EVERY) return false;
    this.#written.seenAt = now();
    if (await stat(this.#written.path).catch(() => undefined)) return false;
    this.#written = undefined;
    return true;
  }

  #isTimeToWrite(): boolean {
    const { cell } = this.subject;
    const hasRun = (runs: Map<string, unknown>, name: string): boolean =>
      runs.has(name) || cell.disabledCollectors.includes(name);
    const isSwept = hasRun(cell.runs, 'vldb') && fileServers(cell).every(({ runs }) => hasRun(runs, 'listvol'));
    if (!isSwept && now() - this.#startedAt < LONGEST_FIRST_SWEEP) return false;
    const isUrgent = this.tracker.hasBaselineNews || this.recalled.log.isOverfull || this.faults.save !== undefined;
    const rest = isUrgent ? this.ledger.size / PACE.writeUrgently : Math.max(LEAST_REST, this.ledger.size / PACE.write);
    return now() - this.#writtenAt >= rest;
  }
}
