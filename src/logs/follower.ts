import { createHash, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import * as z from 'zod';
import { LOG_FILES } from '../afs/ports.js';
import { now } from '../clock.js';
import { openStore, type Store } from '../state/store.js';
import { AuditLines } from './audit-lines.js';
import { AuditStore } from './audit-store.js';
import { DeedFinder } from './deeds.js';
import { auditDigest, type Digest, DIGEST_FORMAT, eventsSchema, type Known } from './digest.js';
import { EventLines } from './event-lines.js';
import { EventStore } from './event-store.js';
import { FollowedLog, type Position, positionSchema } from './followed-log.js';
import type { LineSink } from './open-log.js';
import type { Dating } from './stamps.js';

export const SERVER_LOGS = [...Object.values(LOG_FILES), 'SalvageLog', 'SalsrvLog', 'BackupLog'];
/** In bytes. Either takes some seconds to read. */
const MOST_BEHIND = { events: 32 * 2 ** 20, audit: 256 * 2 ** 20 };
const LOOK_EVERY_MS = 500;
const SAVE_EVERY = 10;

/** The places and the counts are saved together, so that after any kind of end they still agree. */
const stateSchema = z.object({
  logs: z.array(z.object({ path: z.string(), position: positionSchema, salvaging: z.number().optional() })),
  eventCounts: z.record(z.string(), z.number()),
  events: eventsSchema,
  audit: auditDigest,
  badLines: z.number(),
  skippedBytes: z.number(),
});

type State = z.output<typeof stateSchema>;

export interface FollowerOptions {
  /** These are absolute paths. */
  logDir: string;
  auditLogs: string[];
  stateDir: string;
  showsUsers: boolean;
  log: Logger;
}

interface Followed {
  file: FollowedLog;
  /** Absent for an audit log. */
  events?: EventLines;
}

/** Follows the logs of one server, and keeps what they say in tables of a bounded size. */
export class Follower {
  readonly events: EventStore;
  readonly audit: AuditStore;
  badLines: number;
  skippedBytes: number;
  /** Settles when the lines that were there at the start have been read. */
  readonly caughtUp: Promise<void>;
  readonly #followed: Followed[];
  readonly #store: Store<State>;
  readonly #run = randomBytes(8).toString('hex');
  readonly #stopped = new AbortController();
  readonly #following: Promise<void>;
  #hasNews = false;
  #isBehind = false;

  constructor(private readonly options: FollowerOptions) {
    const { logDir, auditLogs, stateDir, showsUsers, log } = options;
    // Several followers may share a state_dir.
    const name = `logs-${createHash('sha256').update(logDir).digest('hex').slice(0, 8)}.json`;
    this.#store = openStore({ dir: stateDir, name, format: 1, schema: stateSchema, log });
    const { saved } = this.#store;
    const savedOf = (path: string): State['logs'][number] | undefined => saved?.logs.find((one) => one.path === path);
    this.events = new EventStore(saved?.eventCounts, saved?.events);
    this.audit = new AuditStore(showsUsers, saved?.audit);
    this.badLines = saved?.badLines ?? 0;
    this.skippedBytes = saved?.skippedBytes ?? 0;
    this.#followed = [
      ...SERVER_LOGS.map((one) => this.#serverLog(one, join(logDir, one), savedOf(join(logDir, one)))),
      ...auditLogs.map((path) => this.#auditLog(path, savedOf(path)?.position)),
    ];
    this.caughtUp = this.#readAll();
    this.#following = this.caughtUp.then(() => this.#follow());
  }

  get hasAuditLogs(): boolean {
    return this.options.auditLogs.length > 0;
  }

  files(): Digest['files'] {
    return this.#followed.map(({ file, events }) => ({ path: file.path, isAudit: !events, ...file.state }));
  }

  digest(known: Known = {}): Digest {
    const wall = Date.now() / 1000;
    const { eventsVersion, deedSerial = 0 } = known.run === this.#run ? known : {};
    return {
      format: DIGEST_FORMAT,
      run: this.#run,
      now: wall,
      showsUsers: this.options.showsUsers,
      files: this.files(),
      badLines: this.badLines,
      skippedBytes: this.skippedBytes,
      eventCounts: Object.fromEntries(this.events.counts),
      eventsVersion: this.events.version,
      events: eventsVersion === this.events.version ? undefined : this.events.events(wall),
      audit: this.hasAuditLogs ? this.audit.digest(wall, deedSerial) : undefined,
    };
  }

  /** The state is saved before anything is awaited, so that a disk that hangs cannot keep it from being saved. */
  async stop(): Promise<void> {
    this.#stopped.abort();
    this.#store.flushSync(() => this.#state());
    await this.#following;
    await Promise.all(this.#followed.map(({ file }) => file.close()));
  }

  async #follow(): Promise<void> {
    const { signal } = this.#stopped;
    for (let savedAt = -Infinity; !signal.aborted;) {
      if (now() - savedAt >= SAVE_EVERY) {
        void (this.#hasNews ? this.#store.save(() => this.#state()) : this.#store.mend(() => this.#state()));
        [savedAt, this.#hasNews] = [now(), false];
      }
      if (!this.#isBehind) await sleep(LOOK_EVERY_MS, undefined, { signal }).catch(() => undefined);
      await this.#readTurn();
    }
  }

  async #readAll(): Promise<void> {
    do await this.#readTurn();
    while (this.#isBehind && !this.#stopped.signal.aborted);
  }

  async #readTurn(): Promise<void> {
    this.#isBehind = false;
    for (const { file } of this.#followed) {
      const before = file.state.state;
      if (await file.read()) this.#isBehind = true;
      const { path, state } = file;
      if (state.state === before) continue;
      if (state.state === 'unreadable') this.options.log.warn({ file: path }, `cannot read this log: ${state.error}`);
      else if (state.state === 'following') this.options.log.info({ file: path }, 'following');
    }
  }

  #serverLog(name: string, path: string, saved: State['logs'][number] | undefined): Followed {
    const events = new EventLines(name, saved?.salvaging);
    const sink = this.#sink((line, dating) => {
      const found = events.read(line, dating);
      if (found) this.events.add(found);
    });
    return { file: new FollowedLog(path, sink, MOST_BEHIND.events, saved?.position), events };
  }

  #auditLog(path: string, position: Position | undefined): Followed {
    const [lines, deeds] = [new AuditLines(), new DeedFinder()];
    const sink = this.#sink((line, dating) => {
      const call = lines.read(line);
      if (call === 'bad') this.badLines++;
      else if (call !== 'other') this.audit.add(call, dating(call.stamp), deeds.find(call));
    });
    return { file: new FollowedLog(path, sink, MOST_BEHIND.audit, position) };
  }

  #sink(onLine: (line: string, dating: Dating) => void): LineSink {
    return {
      lines: (text, dating) => {
        this.#hasNews = true;
        for (let start = 0, end = text.indexOf('\n'); end >= 0; start = end + 1, end = text.indexOf('\n', start)) {
          onLine(text.slice(start, end), dating);
        }
      },
      skipped: (bytes) => void (this.skippedBytes += bytes),
    };
  }

  #state(): State {
    const wall = Date.now() / 1000;
    return {
      logs: this.#followed.map(({ file: { path, position }, events }) => ({
        path,
        position,
        salvaging: events?.salvaging,
      })),
      eventCounts: Object.fromEntries(this.events.counts),
      events: this.events.events(wall),
      audit: this.audit.saved(wall),
      badLines: this.badLines,
      skippedBytes: this.skippedBytes,
    };
  }
}
