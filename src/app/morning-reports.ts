import { readdir } from 'node:fs/promises';
import type { Logger } from 'pino';
import * as z from 'zod';
import type { Origin } from '../alerts/origin.js';
import type { Shard } from '../cell/shard.js';
import { DAY, MINUTE, now, toWall } from '../clock.js';
import type { CellReport } from '../metrics/report.js';
import { withDeadline } from '../notify/receivers/deadline.js';
import { type Mail, sendMail } from '../notify/receivers/email.js';
import { backOff, SendError } from '../notify/receivers/send-error.js';
import { isDue, latestTurn, type MailReceiver, mailReceiver, type Schedule } from '../notify/report-schedule.js';
import { dayOf, readFileName } from '../past/day-file.js';
import { Past } from '../past/past.js';
import type { Place } from '../state/state-file.js';
import { openStore, type Store } from '../state/store.js';
import { morningReport, type ReportSource } from '../web/facts/report.js';
import { reportMail } from '../web/pages/report.js';
import type { Config } from './config.js';
import { pastFolder, recallCell } from './past-keeper.js';
import { allShards, storedHistory } from './stored-history.js';

const LOOK_EVERY_MS = 1000;
/** After a start, a report waits so long at most for the first listings. */
const LONGEST_WAIT = 30 * MINUTE;
const LONGEST_SPAN = 31 * DAY;
const WHOLE: Shard = { number: 1, of: 1 };

/** By schedule: the date of the last report that was sent or passed over, and until when the last one that was sent went. */
const sentSchema = z.record(z.string(), z.object({ date: z.number(), until: z.number().optional() }));

type Sent = z.output<typeof sentSchema>;

export interface MorningReportsOptions {
  place: Place;
  /** Settles once the cell has been read. */
  swept: Promise<unknown>;
  shard: Shard;
  origin: Origin;
  log: Logger;
}

/** Both are absent if the first shard sends the report. */
interface Composed {
  mail?: Mail;
  until?: number;
}

/** A report that could not be sent yet. `owed` is for recipients whom the mail server put off, when it took the others. */
interface Retry {
  date: number;
  failures: number;
  at: number;
  owed?: Composed & { to: string[] };
}

/** Mails each of `reports` once a day. */
export class MorningReports {
  readonly #timer = setInterval(() => void this.send(), LOOK_EVERY_MS);
  readonly #stopping = new AbortController();
  readonly #retries = new Map<string, Retry>();
  #waitsUntil = now() + LONGEST_WAIT;
  #store?: Store<Sent>;
  #sent: Sent = {};
  #running?: Promise<void>;

  constructor(
    private readonly source: Required<ReportSource> & { config: Config },
    private readonly options: MorningReportsOptions,
  ) {
    void options.swept.then(() => (this.#waitsUntil = 0));
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    this.#stopping.abort();
    await this.#running;
  }

  /** Sends what is due, unless that is already under way. It never rejects. */
  async send(): Promise<void> {
    if (this.source.config.reports.length === 0) return;
    const sendAll = async (): Promise<void> => {
      if (!this.#store) {
        this.#store = openStore({ ...this.options.place, format: 1, schema: sentSchema, log: this.options.log });
        this.#sent = this.#store.saved ?? {};
      }
      for (const schedule of this.source.config.reports) await this.#consider(schedule);
      await this.#store.mend(() => this.#sent);
    };
    await (this.#running ??= sendAll()
      .catch((error: unknown) => this.options.log.error({ err: error }, 'the report could not be made'))
      .finally(() => (this.#running = undefined)));
  }

  async #consider(schedule: Schedule): Promise<void> {
    const key = keyOf(schedule);
    const wall = toWall(now());
    const turn = latestTurn(schedule, wall);
    let last = this.#sent[key];
    if (!last || last.date > turn.date + 2) {
      last = { date: isDue(turn, last?.date) ? turn.date - 1 : turn.date };
      await this.#mark(key, last);
    }
    const known = this.#retries.get(key);
    const retry = known?.date === turn.date ? known : { date: turn.date, failures: 0, at: 0 };
    const receiver = mailReceiver(this.source.config.alerting.receivers, schedule.receiver);
    if (now() < Math.max(retry.at, this.#waitsUntil) || typeof receiver === 'string') return;
    if (!retry.owed && !isDue(turn, last.date)) return;

    // If the report cannot be made, it is not tried again every second.
    this.#retries.set(key, Object.assign(retry, { at: now() + 10 * MINUTE }));
    const since = Math.max(wall - LONGEST_SPAN, Math.min(last.until ?? wall - DAY, wall));
    const { mail, until = wall } = retry.owed ?? (await this.#compose(schedule, `${key} ${turn.date}`, since));
    // Marked first: after a kill in the middle, the server may well have the mail.
    if (!retry.owed) await this.#mark(key, { date: turn.date, until });
    const error = mail && (await this.#send(receiver, mail, retry.owed?.to));
    if (!mail || !error || error.failure === 'unanswered') {
      this.#retries.delete(key);
      return;
    }
    const putOff = error.refusals?.forNow ?? [];
    if (error.failure === 'partial') retry.owed = putOff.length > 0 ? { mail, to: putOff } : undefined;
    else if (!retry.owed) await this.#mark(key, last);
    retry.at = now() + backOff(error, retry.failures++);
  }

  async #mark(key: string, last: Sent[string]): Promise<void> {
    const keys = this.source.config.reports.map(keyOf);
    this.#sent = {
      ...Object.fromEntries(Object.entries(this.#sent).filter(([one]) => keys.includes(one))),
      [key]: last,
    };
    await this.#store?.save(() => this.#sent);
  }

  async #send(receiver: MailReceiver, mail: Mail, only?: string[]): Promise<SendError | undefined> {
    const { log } = this.options;
    const name = receiver.name ?? receiver.type;
    try {
      const limits = { timeout: receiver.timeout, answerWithin: MINUTE, stop: this.#stopping.signal };
      await withDeadline(limits, (deadline) => sendMail(receiver, mail, deadline, only));
      log.info({ receiver: name }, 'sent the report');
      return undefined;
    } catch (error) {
      const failure = error instanceof SendError ? error : new SendError('unavailable', 'the exporter is stopping');
      const failures = Math.max(0, ...[...this.#retries.values()].map((retry) => retry.failures));
      // A mail server that is down is tried every half minute, for up to a day.
      log[Number.isInteger(Math.log2(failures + 1)) ? 'warn' : 'debug'](
        { receiver: name },
        `the report was not sent: ${failure.message}`,
      );
      return failure;
    }
  }

  async #compose(
    { timezone = new Intl.DateTimeFormat().resolvedOptions().timeZone }: Schedule,
    id: string,
    since: number,
  ): Promise<Composed> {
    const { config } = this.source;
    const { shard, origin } = this.options;
    if (shard.number > 1 && (await this.#sharesFolderWithFirst())) return {};
    for (const { past } of this.source.reports()) await past?.settle({ save: shard.of > 1 });
    const source = shard.number === 1 && shard.of > 1 && config.usage.enabled ? await this.#ofAllShards() : this.source;
    const report = await morningReport(source, { since, timezone });
    const cells = config.cells.map(({ name }) => name).join();
    const content = reportMail(report, config.alerting.external_url ?? origin.url);
    return {
      mail: { id: `report ${id} ${cells} ${shard.number}`, ...content },
      until: Date.parse(report.until) / 1000,
    };
  }

  async #sharesFolderWithFirst(): Promise<boolean> {
    const { state_dir, cells } = this.source.config;
    const names = await readdir(pastFolder(state_dir, cells[0]?.name ?? '')).catch(() => []);
    const yesterday = dayOf(toWall(now()) - DAY);
    return names
      .flatMap((name) => readFileName(name) ?? [])
      .some(({ day, shard }) => shard.number === 1 && shard.of === this.options.shard.of && day >= yesterday);
  }

  async #ofAllShards(): Promise<ReportSource> {
    const { config } = this.source;
    const { shard, log } = this.options;
    const reports: CellReport[] = [];
    for (const own of this.source.reports()) {
      const report = { ...own, shard: WHOLE };
      const recalled = await recallCell(config, own.cell.name, WHOLE);
      report.past = new Past(report, recalled, { isOneReading: true, usage: () => config.usage, log });
      report.past.goByFiles();
      reports.push(recalled.last ? report : own);
    }
    const others = storedHistory(config, allShards(shard.of).slice(1), log)?.entries ?? [];
    return {
      reports: () => reports,
      history: () => [...this.source.history(), ...others],
      downtime: () => this.source.downtime(),
    };
  }
}

/** Two schedules that differ only in their days must not share a date, or each would set the other's back. */
function keyOf({ receiver, at, timezone = 'local', days = [] }: Schedule): string {
  return [receiver, at, timezone, ...days].join(' ');
}
