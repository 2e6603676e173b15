import { fileServers } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { now, toWall } from '../clock.js';
import { eachInBatches, inSlices, type Sliced } from '../sliced.js';
import type { Archive, Baseline, Day } from './archive.js';
import { attribute } from './attribution.js';
import type { Change, ChangeKind } from './change.js';
import { dayOf, type Head } from './day-file.js';
import { type Deletions, deletionsOf } from './deletions.js';
import { Fault } from './fault.js';
import { GroupSeries } from './group-series.js';
import { F, type Ledger, LIGHT_BATCH } from './ledger.js';
import { Readings } from './readings.js';
import type { Recalled } from './recall.js';
import { Saver, type SaverOptions } from './saver.js';
import { summarise, type Summary } from './summary.js';
import { type Subject, Tracker } from './tracker.js';

/** A larger cell is compared less often: these are the volumes for each second of rest. */
const PACE = 10_000;
/** Of changes whose maker is not known, the audit logs are asked about this many a second. */
const QUESTIONS_A_SECOND = 100;
const BACKUP_EXAMPLES = 10;

export interface PastOptions extends SaverOptions {
  isOneReading: boolean;
}

/** One cell's past: it compares each reading with what was known, and has the result saved. None of its methods rejects. */
export class Past {
  readonly tracker: Tracker;
  readonly groupSeries = new GroupSeries();
  /** These are absent until the cell has been read. */
  summary?: Summary;
  deletions?: Deletions;
  /** The changes that this process has found. */
  readonly counts = new Map<ChangeKind, number>();
  readonly #saver: Saver;
  readonly #fault: Fault;
  #inputs: unknown[] = [];
  #running?: Promise<void>;
  #restUntil = 0;
  #asksAgainAt = 0;
  #storedBackups: Head['backups'];

  constructor(
    readonly subject: Subject,
    private readonly recalled: Recalled,
    private readonly options: PastOptions,
  ) {
    this.tracker = new Tracker(recalled.ledger, subject, options.isOneReading);
    this.#saver = new Saver(this, recalled, options);
    this.#fault = new Fault(options.log, subject.cell.name, 'Cannot look for changes. Alerts are not affected.');
    if (recalled.last) this.#countDeletions(toWall(now()));
  }

  get ledger(): Ledger {
    return this.recalled.ledger;
  }

  get isOneReading(): boolean {
    return this.options.isOneReading;
  }

  get writeErrors(): number {
    return this.#saver.writeErrors;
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
    const say = (what: string, why?: string): string[] => (why === undefined ? [] : [`${what}: ${why}.`]);
    return [
      ...say('The past could not be read', fault),
      ...say('Changes cannot be looked for', this.#fault.message),
      ...say('The past cannot be saved', this.#saver.fault.message),
      ...say('Volumes have no groups', this.tracker.grouping.fault),
      ...[log, ...otherLogs].flatMap((one) => say('A log of changes was not read', one.fault)),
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
      await this.#fault.attempt(() => this.#compare());
      await this.#saver.save(mustWrite);
    };
    return (this.#running = round().finally(() => (this.#running = undefined)));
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
      await this.#saver.save(true);
      await inSlices(this.#beginDay(dayOf(wall)));
    }
    await inSlices(this.#takeReadings(wall));
    this.#restUntil = now() + this.ledger.size / PACE;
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
    const accesses = yield* tracker.grouping.takeAccesses();
    this.groupSeries.update(summary.groups, accesses, this.subject.settings.groups, this.options.usage().max_groups);
    this.summary = summary;
    this.#countDeletions(at);
  }

  #countDeletions(wall: number): void {
    this.deletions = deletionsOf(this.changes, this.ledger.size, this.watchedSince, wall);
  }

  *#attribute(wall: number): Sliced<void> {
    const { cell, settings } = this.subject;
    const asked = settings.logs_url ? yield* attribute(cell, this.recalled.log, wall, this.isOneReading) : 0;
    this.#asksAgainAt = now() + 1 + asked / QUESTIONS_A_SECOND;
  }
}
