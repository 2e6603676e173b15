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
    const alertsOf = new Map<HistoryEntry, FiringAlert[]>([...this.#record.open].map((entry) => [entry, []]));
    const begun = firing.filter((alert) => !this.#find(alert, isFirst));
    for (const beginning of beginningsOf(begun, this.#record.open)) this.#begin(beginning);
    for (const alert of firing) {
      const entry = this.#entryOf.get(alert);
      if (entry && !alertsOf.get(entry)?.push(alert)) alertsOf.set(entry, [alert]);
    }
    for (const [entry, alerts] of alertsOf) this.#follow(entry, alerts, at);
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
    this.#updatedAt = now();
    if (now() - this.#markedAt < MARK_RUNNING_EVERY) return;
    this.#markedAt = now();
    this.#change({ type: 'running', at });
  }

  #find(alert: FiringAlert, isFirstUpdate: boolean): HistoryEntry | undefined {
    const known = this.#entryOf.get(alert);
    if (known && this.#record.open.has(known)) return known;
    const [fingerprint, { startsAt }] = [fingerprintOf(alert), alert];
    const entry =
      this.#record.find(fingerprint, startsAt) ??
      (isFirstUpdate && startsAt < this.#openedAt ? this.#record.resume(fingerprint, startsAt) : undefined);
    if (entry) this.#entryOf.set(alert, entry);
    return entry;
  }

  #begin({ own, rest, joins }: Beginning): void {
    for (const alert of own) {
      const { id } = this.#open(alert, [alert], { others: rest.length || undefined });
      void this.diagnose(alert).then((diagnosis) => {
        if (diagnosis && !this.#record.entries.get(id)?.diagnosis)
          this.#change({ type: 'diagnosed', id, diagnosis: shortened(diagnosis) });
      });
    }
    if (rest.length === 0) return;
    const flood = floodOf(rest);
    if (joins) {
      this.#change({ type: 'joined', id: joins.id, flood });
      for (const alert of rest) this.#entryOf.set(alert, joins);
      return;
    }
    const first = rest.reduce((one, other) => (other.startsAt < one.startsAt ? other : one));
    const shared = Object.entries(first.labels).filter(([label]) => ['alertname', 'severity', 'cell'].includes(label));
    this.#open(first, rest, { labels: Object.fromEntries(shared), summary: '', flood });
  }

  #open(first: FiringAlert, alerts: FiringAlert[], fields: Partial<HistoryEntry>): HistoryEntry {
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
    for (const alert of alerts) this.#entryOf.set(alert, entry);
    return entry;
  }

  /** Notes how many of the entry's alerts still fire, and what mutes them if one thing mutes them all. */
  #follow(entry: HistoryEntry, alerts: FiringAlert[], at: number): void {
    const { id, flood, endsAt, muted } = entry;
    const count = alerts.length;
    if (count !== (flood?.firing ?? Number(endsAt === undefined))) this.#change({ type: 'firing', id, count, at });
    const [first] = alerts;
    if (!first) return;
    const isAlike = alerts.every(({ mutedBy, silence }) => mutedBy === first.mutedBy && silence === first.silence);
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
