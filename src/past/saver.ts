import { rename, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { Logger } from 'pino';
import { fileServers } from '../cell/cell.js';
import { DAY, MINUTE, now, toWall } from '../clock.js';
import { dayFile } from './day-file.js';
import { Fault } from './fault.js';
import type { Recalled } from './recall.js';
import type { UsageSettings } from './settings.js';
import type { Summary } from './summary.js';
import { removeLeftovers, thin } from './thin.js';
import type { Subject, Tracker } from './tracker.js';
import { type DayContent, writeDay } from './write-day.js';

/** A larger cell is written less often: these are the volumes for each second of rest. */
const PACE = { usual: 100, urgent: 2000 };
const LEAST_REST = 2;
const RETRY_AFTER = 15;
const LOOK_FOR_FILE_EVERY = 2;
/** The first file does not wait longer for a server that is slow to list. */
const LONGEST_FIRST_SWEEP = 15 * MINUTE;
const ADVICE =
  'Cannot save the past. Alerts are not affected. Make state_dir a writable folder with free space, or lower usage.max_size.';

export interface SaverOptions {
  usage: () => UsageSettings;
  /** It throws if another process keeps the files. Without it nothing is written. */
  holdLock?: () => Promise<void>;
  log: Logger;
}

/** What is known of the cell now. */
interface Present {
  subject: Subject;
  tracker: Tracker;
  summary?: Summary;
  readings(): DayContent['readings'];
  backups(): DayContent['backups'];
}

/** Decides when the log of changes and the day's file are due, and writes them. */
export class Saver {
  readonly fault: Fault;
  writeErrors = 0;
  readonly #startedAt = now();
  #writtenAt = -Infinity;
  #failedAt = -Infinity;
  #written?: { path: string; summary: Summary; seenAt: number };

  constructor(
    private readonly present: Present,
    private readonly recalled: Recalled,
    private readonly options: SaverOptions,
  ) {
    this.fault = new Fault(options.log, present.subject.cell.name, ADVICE);
  }

  /** With `atOnce`, it does not wait for its rest to end. The ledger must not change meanwhile. It never rejects. */
  async save(atOnce: boolean): Promise<void> {
    if (!atOnce && now() - this.#failedAt <= RETRY_AFTER) return;
    if (await this.fault.attempt(() => this.#save(atOnce))) return;
    this.#failedAt = now();
    this.writeErrors++;
  }

  /** It is false if nothing was due. */
  async #save(atOnce: boolean): Promise<boolean> {
    const { present } = this;
    const { summary, tracker, subject } = present;
    const { archive, ledger, log } = this.recalled;
    const { holdLock, usage } = this.options;
    const oldest = toWall(now()) - Math.max(usage().keep_daily, usage().keep_monthly, 35 * DAY);
    const isWritable = archive && holdLock && usage().enabled;
    // What cannot be written must not fill the memory.
    if (!isWritable || this.fault.message !== undefined) log.trim(oldest);
    if (!isWritable) return false;
    await this.#lookForFile();
    const isUnwritten = summary !== undefined && summary !== this.#written?.summary;
    const isDue = isUnwritten && tracker.hasListed && (atOnce || this.#isTimeToWrite());
    if (!isDue && !log.hasUnsaved) return false;

    await holdLock();
    // The log first: a day's file that took account of a change that the log lacks would lose it for good.
    await log.save();
    if (!isDue) return this.fault.message === undefined || !isUnwritten;
    const file = dayFile(ledger.day, subject.shard);
    const path = join(archive.dir, file.name);
    if (!this.#written) await removeLeftovers(archive.dir, subject.shard);
    if (archive.faults.some(({ name, isDamaged }) => name === file.name && !isDamaged))
      await rename(path, `${path}.unread`).catch(() => undefined);
    const content = { cell: subject.cell.name, tracker, readings: present.readings(), backups: present.backups() };
    try {
      await writeDay(archive.dir, file, { ...content, summary, lastChange: log.lastNumber });
      this.#written = { path, summary, seenAt: now() };
      tracker.hasBaselineNews = false;
      log.trim(oldest);
    } finally {
      this.#writtenAt = now();
      // Also after a failure, since old files may be what fills the disk.
      await thin(archive, subject.shard, ledger.day, usage()).catch(() => undefined);
    }
    return true;
  }

  /** If someone removes the folder, what this process knows is written again without waiting for the next listing. */
  async #lookForFile(): Promise<void> {
    if (!this.#written || now() - this.#written.seenAt < LOOK_FOR_FILE_EVERY) return;
    this.#written.seenAt = now();
    if (await stat(this.#written.path).catch(() => undefined)) return;
    this.#written = undefined;
    this.present.tracker.hasBaselineNews = true;
    this.recalled.log.noteLost();
  }

  #isTimeToWrite(): boolean {
    const { tracker, subject } = this.present;
    const { cell } = subject;
    const { ledger, log } = this.recalled;
    const hasRun = (runs: Map<string, unknown>, name: string): boolean =>
      runs.has(name) || cell.disabledCollectors.includes(name);
    const isSwept = hasRun(cell.runs, 'vldb') && fileServers(cell).every(({ runs }) => hasRun(runs, 'listvol'));
    if (!isSwept && now() - this.#startedAt < LONGEST_FIRST_SWEEP) return false;
    const isUrgent = tracker.hasBaselineNews || log.isOverfull || this.fault.message !== undefined;
    const rest = isUrgent ? ledger.size / PACE.urgent : Math.max(LEAST_REST, ledger.size / PACE.usual);
    return now() - this.#writtenAt >= rest;
  }
}
