import type { Alert, Diagnosis } from '../alerts/alert.js';
import type { FiringAlert } from '../alerts/firing.js';
import { now, toWall } from '../clock.js';
import type { Journal } from '../state/journal.js';
import type { Attempt, Message } from './attempt.js';
import { type Beginning, beginningsOf, floodOf } from './history/beginnings.js';
import type { Change, Downtime, HistoryEntry, Mention } from './history/entry.js';
import { type HistoryFiles, openHistoryFile } from './history/file.js';
import { HistoryRecord } from './history/record.js';
import { clip, headline, wholeCommands } from './receivers/wording.js';
import { fingerprintOf } from './tracked-alert.js';

export type { Downtime, HistoryEntry } from './history/entry.js';

const LONGEST = { line: 500, diagnosis: 4000 };
/** After a kill, the downtime counts from the last of these marks. In seconds. */
const MARK_RUNNING_EVERY = 5;
/** A longer pause between two updates, as when the process was frozen, is downtime too. In seconds. */
const LONGEST_PAUSE = 60;
const INTERRUPTED = 'the request was given up before an answer came, so the receiver may have it';

/** The alerts of one entry that fire now. */
interface Tally {
  count: number;
  first?: FiringAlert;
  /** True if the same silence or window mutes all of them, or if none of them is muted. */
  isAlike: boolean;
}

const newTally = (): Tally => ({ count: 0, isAlike: true });

/** Records past and present alerts, each with its diagnosis and what the receivers were sent. */
export class History {
  readonly #record = new HistoryRecord();
  readonly #journal: Journal<Change>;
  readonly #entryOf = new WeakMap<FiringAlert, HistoryEntry>();
  readonly #attempts = new WeakMap<Message, number>();
  readonly #openedAt = now();
  #lastAttempt = 0;
  #updatedAt = -Infinity;
  #markedAt = -Infinity;

  constructor(
    files: HistoryFiles,
    private readonly diagnose: (alert: Alert) => Promise<Diagnosis | undefined>,
  ) {
    this.#journal = openHistoryFile(files, this.#record);
    for (const attempt of this.#record.unanswered.keys())
      this.#change({ type: 'answered', attempt, delivered: false, answer: INTERRUPTED });
    this.#record.trim();
  }

  /** Oldest first. */
  get entries(): HistoryEntry[] {
    return [...this.#record.entries.values()];
  }

  get downtime(): Downtime[] {
    return this.#record.downtime;
  }

  /** Takes the whole firing set, before the receivers are told of it. Every alert in it then belongs to an entry. */
  update(firing: readonly FiringAlert[]): void {
    const [at, isFirst] = [toWall(now()), this.#updatedAt === -Infinity];
    this.#noteRunning(at);
    const tallies = new Map<HistoryEntry, Tally>([...this.#record.open].map((entry) => [entry, newTally()]));
    const count = (alert: FiringAlert, entry: HistoryEntry): void => {
      const tally = tallies.get(entry) ?? newTally();
      if (tally.count++ === 0) tallies.set(entry, Object.assign(tally, { first: alert }));
      tally.isAlike &&= alert.mutedBy === tally.first?.mutedBy && alert.silence === tally.first?.silence;
    };
    const begun: FiringAlert[] = [];
    for (const alert of firing) {
      const entry = this.#find(alert, isFirst);
      if (entry) count(alert, entry);
      else begun.push(alert);
    }
    for (const beginning of beginningsOf(begun, this.#record.open)) {
      for (const [entry, alerts] of this.#begin(beginning)) {
        for (const alert of alerts) {
          this.#entryOf.set(alert, entry);
          count(alert, entry);
        }
      }
    }
    for (const [entry, tally] of tallies) this.#follow(entry, tally, at);
    this.#updatedAt = now();
    this.#record.trim();
    void this.#journal.mend();
  }

  /** An attempt is recorded as it begins, so that one that a kill cuts short is not missing. */
  noteAttempt({ message, outcome }: Attempt): void {
    const { notification } = message;
    if (!outcome) {
      const attempt = ++this.#lastAttempt;
      const [{ receiver }, title] = [notification, clip(headline(notification), LONGEST.line)];
      this.#attempts.set(message, attempt);
      const mentions = this.#mentionsIn(message);
      this.#change({ type: 'sending', attempt, receiver, headline: title, mentions, at: toWall(now()) });
      return;
    }
    const { isDelivered: delivered, answer = INTERRUPTED } = outcome;
    if (delivered) this.#keepFirstDiagnoses(message);
    this.#change({ type: 'answered', attempt: this.#attempts.get(message) ?? 0, delivered, answer });
  }

  status(): { writeErrors: number } {
    return { writeErrors: this.#journal.writeErrors };
  }

  stop(): void {
    if (now() - this.#updatedAt <= LONGEST_PAUSE) this.#record.apply({ type: 'running', at: toWall(now()) });
    this.#journal.flushSync();
  }

  #change(change: Change): void {
    this.#record.apply(change);
    this.#journal.add(change, { isMinor: change.type === 'running' });
  }

  #noteRunning(at: number): void {
    const from = this.#record.runningAt;
    if (now() - this.#updatedAt > LONGEST_PAUSE && from !== undefined && from < at)
      this.#change({ type: 'down', from, to: at });
    if (now() - this.#markedAt < MARK_RUNNING_EVERY) return;
    this.#markedAt = now();
    this.#change({ type: 'running', at });
  }

  #find(alert: FiringAlert, isFirstUpdate: boolean): HistoryEntry | undefined {
    const known = this.#entryOf.get(alert);
    if (known && this.#record.open.has(known)) return known;
    // What began since the last update has no entry, and looking for thousands would stall the event loop.
    if (!isFirstUpdate && alert.startsAt > this.#updatedAt) return undefined;
    const [fingerprint, { startsAt }] = [fingerprintOf(alert), alert];
    const entry =
      this.#record.find(fingerprint, startsAt) ??
      (isFirstUpdate && startsAt < this.#openedAt ? this.#record.resume(fingerprint, startsAt) : undefined);
    if (entry) this.#entryOf.set(alert, entry);
    return entry;
  }

  /** Gives each entry with the alerts that now belong to it. */
  #begin({ own, rest, joins }: Beginning): [HistoryEntry, FiringAlert[]][] {
    const opened = own.map((alert): [HistoryEntry, FiringAlert[]] => {
      const entry = this.#open(alert, { others: rest.length || undefined });
      void this.diagnose(alert).then((diagnosis) => {
        if (diagnosis && !entry.diagnosis)
          this.#change({ type: 'diagnosed', id: entry.id, diagnosis: shortened(diagnosis) });
      });
      return [entry, [alert]];
    });
    if (rest.length === 0) return opened;
    const flood = floodOf(rest);
    if (joins) this.#change({ type: 'joined', id: joins.id, flood });
    const first = rest.reduce((one, other) => (other.startsAt < one.startsAt ? other : one));
    const shared = Object.entries(first.labels).filter(([label]) => ['alertname', 'severity', 'cell'].includes(label));
    return [...opened, [joins ?? this.#open(first, { labels: Object.fromEntries(shared), summary: '', flood }), rest]];
  }

  #open(first: FiringAlert, fields: Partial<HistoryEntry>): HistoryEntry {
    const [fingerprint, startsAt] = [fingerprintOf(first), toWall(first.startsAt)];
    let id = `${fingerprint.slice(0, 8)}${Math.round(startsAt).toString(16)}`;
    while (this.#record.entries.has(id)) id += '0';
    const entry: HistoryEntry = {
      id,
      fingerprint,
      alert: first.name,
      severity: first.severity,
      labels: first.labels,
      summary: clip(first.summary, LONGEST.line),
      startsAt,
      recordedSince: first.startsAt < this.#openedAt ? toWall(now()) : undefined,
      notifications: [],
      ...fields,
    };
    this.#change({ type: 'entry', entry });
    return entry;
  }

  /** Notes how many of the entry's alerts still fire, and what mutes them if one thing mutes them all. */
  #follow(entry: HistoryEntry, { count, first, isAlike }: Tally, at: number): void {
    const { id, flood, endsAt, muted } = entry;
    if (count !== (flood?.firing ?? Number(endsAt === undefined))) this.#change({ type: 'firing', id, count, at });
    if (!first) return;
    const reason = isAlike ? whyMuted(first) : undefined;
    if (reason === muted) return;
    // A silence may have run out while the exporter was down.
    const unsilencedAt = toWall(first.unsilencedAt ?? -Infinity);
    const hasRunOut = reason === undefined && unsilencedAt > (entry.mutes?.at(-1)?.from ?? Infinity);
    this.#change({ type: 'muted', id, reason, at: hasRunOut ? unsilencedAt : at });
  }

  #mentionsIn({ about, notification, traits }: Message): Mention[] {
    return (['firing', 'resolved'] as const).flatMap((status) => {
      const listed = new Set(notification[status].map(({ fingerprint }) => fingerprint));
      // An incident is closed for all its alerts at once, and lists none that has ended while it is open.
      const isNamed = (fingerprint: string): boolean =>
        traits.groupIsOneIncident && status === 'resolved' ? notification.status === status : listed.has(fingerprint);
      const mentions = new Map<string, Mention>();
      for (const { fingerprint, startsAt } of about[status]) {
        const { id } = this.#record.find(fingerprint, startsAt) ?? {};
        if (id === undefined) continue;
        const mention = mentions.get(id) ?? { id, status, named: 0, counted: 0 };
        mention[isNamed(fingerprint) ? 'named' : 'counted'] += 1;
        mentions.set(id, mention);
      }
      return [...mentions.values()];
    });
  }

  /** What the first page said is what the person on call acted on. */
  #keepFirstDiagnoses({ about, notification }: Message): void {
    for (const { fingerprint, diagnosis } of notification.firing) {
      const alert = diagnosis && about.firing.find((one) => one.fingerprint === fingerprint);
      const entry = alert && this.#record.find(fingerprint, alert.startsAt);
      if (
        diagnosis &&
        entry &&
        !entry.flood &&
        !entry.notifications.some(({ delivered, counted }) => delivered && !counted)
      )
        this.#change({ type: 'diagnosed', id: entry.id, diagnosis: shortened(diagnosis) });
    }
  }
}

function whyMuted({ mutedBy, silence }: FiringAlert): string | undefined {
  if (mutedBy === 'silence') return `Silenced: ${silence?.comment ?? ''}`;
  return mutedBy === 'maintenance' ? 'In a maintenance window' : undefined;
}

function shortened({ facts, commands }: Diagnosis): Diagnosis {
  const lines = facts.map((fact) => clip(fact, LONGEST.diagnosis / 2));
  return { facts: wholeCommands(lines, LONGEST.diagnosis), commands: wholeCommands(commands, LONGEST.diagnosis) };
}
