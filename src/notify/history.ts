import * as z from 'zod';
import { type Alert, type Diagnosis, SEVERITIES } from '../alerts/alert.js';
import type { FiringAlert } from '../alerts/firing.js';
import { worstFew } from '../checks/finding.js';
import { now, toWall } from '../clock.js';
import type { Attempt } from './receiver-queue.js';
import { clip, headline, wholeCommands } from './receivers/wording.js';
import { fingerprintOf, isAboutVolume } from './tracked-alert.js';

/** For each severity, so that a flood of mild alerts cannot push out last night's page. */
const MOST = { entries: 1000, bytes: 1_000_000 };
/** Of the alerts about volumes of one name and severity that begin together. */
const MOST_OF_A_FLOOD = 20;
const MOST_DELIVERIES = 30;
const LONGEST = { line: 500, diagnosis: 4000 };

/** Wall seconds. */
const time = z.number().min(0).max(1e11);

const entrySchema = z.object({
  id: z.string(),
  /** The alert's key and fingerprint. */
  key: z.string(),
  fingerprint: z.string(),
  alert: z.string(),
  severity: z.enum(SEVERITIES),
  labels: z.record(z.string(), z.string()),
  summary: z.string(),
  startsAt: time,
  endsAt: time.optional(),
  /** How many more began with it, and have no entry. */
  others: z.number().optional(),
  /** What last kept it from being announced. */
  muted: z.string().optional(),
  diagnosis: z.object({ facts: z.array(z.string()), commands: z.array(z.string()) }).optional(),
  /** Attempts in a row that said the same to one receiver, and got the same answer, are one. */
  notifications: z.array(
    z.object({
      receiver: z.string(),
      status: z.enum(['firing', 'resolved']),
      headline: z.string(),
      delivered: z.boolean(),
      answer: z.string(),
      at: time,
      lastAt: time,
      count: z.number(),
    }),
  ),
});

export type HistoryEntry = z.output<typeof entrySchema>;

export const HISTORY_FILE = { format: 1, schema: z.array(entrySchema) };

/** Past and present alerts, oldest first, each with its diagnosis and what the receivers were sent. */
export class History {
  #latest = new Map<string, HistoryEntry>();
  readonly #sizes = new WeakMap<HistoryEntry, number>();

  constructor(
    public entries: HistoryEntry[],
    private readonly diagnose: (alert: Alert) => Promise<Diagnosis | undefined>,
    private readonly onChange: () => void,
  ) {
    this.#trim();
  }

  /** Opens an entry for each alert that began, and closes those of the alerts that no longer fire. */
  update(firing: readonly FiringAlert[], begun: readonly FiringAlert[]): void {
    const open = new Map(this.entries.filter(({ endsAt }) => endsAt === undefined).map((entry) => [entry.key, entry]));
    const opened = this.#worthKeeping(begun.filter(({ key }) => !open.has(key)));
    for (const [alert, others] of opened) open.set(alert.key, this.#open(alert, others));
    let isChanged = opened.length > 0;
    for (const alert of open.size > 0 ? firing : []) {
      const entry = open.get(alert.key);
      if (!entry) continue;
      open.delete(alert.key);
      const muted = whyMuted(alert) ?? entry.muted;
      if (muted !== entry.muted) this.#sizes.delete(entry);
      isChanged ||= muted !== entry.muted;
      entry.muted = muted;
    }
    for (const entry of open.values()) entry.endsAt = Math.max(entry.startsAt, toWall(now()));
    if (isChanged || open.size > 0) this.#changed();
  }

  /** What counts as begun at the start, where an alert may be restored from a release that kept no history. */
  unrecorded(firing: readonly FiringAlert[]): FiringAlert[] {
    const open = this.entries.filter(({ endsAt, others }) => endsAt === undefined && others);
    const floods = new Set(open.map(({ alert, severity }) => alert + severity));
    return firing.filter(({ name, severity }) => !floods.has(name + severity));
  }

  noteAttempt({ contents, notification, isDelivered: delivered, answer }: Attempt): void {
    const { receiver } = notification;
    const [at, title] = [toWall(now()), clip(headline(notification), LONGEST.line)];
    let isChanged = false;
    for (const status of ['firing', 'resolved'] as const) {
      for (const { fingerprint } of contents[status]) {
        const entry = this.#latest.get(fingerprint);
        if (!entry) continue;
        const { notifications } = entry;
        const last = notifications.findLast((one) => one.receiver === receiver);
        // A repeat is not worth a write of its own.
        if (last?.status === status && last.answer === answer) {
          Object.assign(last, { lastAt: at, count: last.count + 1 });
          continue;
        }
        // What the first page said is what the person on call acted on.
        const { diagnosis } = notification.firing.find((notice) => notice.fingerprint === fingerprint) ?? {};
        if (diagnosis && !notifications.some((one) => one.delivered)) entry.diagnosis = shortened(diagnosis);
        notifications.push({ receiver, status, headline: title, delivered, answer, at, lastAt: at, count: 1 });
        if (notifications.length > MOST_DELIVERIES) notifications.splice(MOST_DELIVERIES / 2, 1);
        this.#sizes.delete(entry);
        isChanged = true;
      }
    }
    if (isChanged) this.#changed();
  }

  /** Each with how many of its kind are left out. */
  #worthKeeping(begun: FiringAlert[]): [FiringAlert, number][] {
    const kinds = new Map<string, FiringAlert[]>();
    for (const alert of begun) {
      const kind = kinds.get(alert.name + alert.severity) ?? [];
      if (kind.push(alert) === 1) kinds.set(alert.name + alert.severity, kind);
    }
    return [...kinds.values()].flatMap((kind) => {
      const most = kind.some(({ labels }) => isAboutVolume(labels)) ? MOST_OF_A_FLOOD : MOST.entries;
      const kept = worstFew(kind, most, ({ badness }) => badness);
      return kept.map((alert): [FiringAlert, number] => [alert, kind.length - kept.length]);
    });
  }

  #open(alert: FiringAlert, others: number): HistoryEntry {
    const { key, name, severity, labels } = alert;
    const [fingerprint, startsAt] = [fingerprintOf(alert), toWall(alert.startsAt)];
    const summary = clip(alert.summary, LONGEST.line);
    const id = `${fingerprint.slice(0, 8)}${Math.round(startsAt).toString(16)}`;
    const entry: HistoryEntry = {
      id,
      key,
      fingerprint,
      alert: name,
      severity,
      labels,
      summary,
      startsAt,
      others: others || undefined,
      notifications: [],
    };
    this.entries.push(entry);
    void this.diagnose(alert).then((diagnosis) => {
      entry.diagnosis ??= diagnosis && shortened(diagnosis);
      this.#sizes.delete(entry);
      this.#changed();
    });
    return entry;
  }

  #changed(): void {
    this.#trim();
    this.onChange();
  }

  /** Keeps what still fires, then the newest. */
  #trim(): void {
    const room = new Map(SEVERITIES.map((severity) => [severity, { ...MOST }]));
    const lastSeen = ({ endsAt }: HistoryEntry): number => endsAt ?? Number.MAX_VALUE;
    const kept = new Set(
      this.entries
        .toReversed()
        .sort((a, b) => lastSeen(b) - lastSeen(a))
        .filter((entry) => {
          const left = room.get(entry.severity) ?? { ...MOST };
          if (!this.#sizes.has(entry)) this.#sizes.set(entry, Buffer.byteLength(JSON.stringify(entry)));
          return --left.entries >= 0 && (left.bytes -= this.#sizes.get(entry) ?? 0) >= 0;
        }),
    );
    this.entries = this.entries.filter((entry) => kept.has(entry));
    this.#latest = new Map(this.entries.map((entry) => [entry.fingerprint, entry]));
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
