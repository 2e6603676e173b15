import { SEVERITIES } from '../../alerts/alert.js';
import { toWall } from '../../clock.js';
import type { Change, Downtime, Flood, HistoryEntry, Sending } from './entry.js';

/** Of what has ended, and for each severity, so that a flood of mild alerts cannot push out last night's page. */
const MOST_ENDED = { entries: 1000, bytes: 1_000_000 };
/** The members of a flood that has ended are needed only while its all-clear may still be owed. */
const MOST_REMEMBERED = { floods: 100, members: 50_000 };
const MOST_DELIVERIES = 30;
const MOST_MUTES = 10;
const MOST_DOWNTIMES = 100;
/** Seconds. A stored start is rounded, and an alert cannot begin twice so close together. */
const SAME_START = 0.1;

/** What the history holds. Only `apply` adds to it, so replaying the saved changes gives the same record again. */
export class HistoryRecord {
  /** By id, oldest first. */
  readonly entries = new Map<string, HistoryEntry>();
  readonly open = new Set<HistoryEntry>();
  readonly downtime: Downtime[] = [];
  readonly unanswered = new Map<number, Sending>();
  /** When the exporter was last known to run. */
  runningAt?: number;
  readonly #byFingerprint = new Map<string, Set<HistoryEntry>>();
  readonly #members = new Map<HistoryEntry, Set<string>>();
  /** How far the system clock was from the steady one when the entry came, so that a later jump does not hide it. */
  readonly #clockOffsets = new WeakMap<HistoryEntry, number>();
  readonly #sizes = new WeakMap<HistoryEntry, number>();
  #mayBeOverfull = false;

  /** The entry of one firing of an alert. The start, in steady seconds, tells it from earlier and later firings. */
  find(fingerprint: string, startsAt: number): HistoryEntry | undefined {
    const covers = (entry: HistoryEntry): boolean => {
      const wall = startsAt + (this.#clockOffsets.get(entry) ?? 0);
      return wall > entry.startsAt - SAME_START && wall < (entry.flood?.lastStartsAt ?? entry.startsAt) + SAME_START;
    };
    for (const entry of this.#byFingerprint.get(fingerprint) ?? []) if (covers(entry)) return entry;
    let latest: HistoryEntry | undefined;
    for (const [entry, members] of this.#members) if (members.has(fingerprint) && covers(entry)) latest = entry;
    return latest;
  }

  /**
   * The open entry of an alert that has fired since before a restart. Its start need not match: if the system clock
   * jumped while it fired, the start that was stored with the alert moved too.
   */
  resume(fingerprint: string, startsAt: number): HistoryEntry | undefined {
    const floods = [...this.#members].flatMap(([entry, members]) => (members.has(fingerprint) ? entry : []));
    const entry = [...floods, ...(this.#byFingerprint.get(fingerprint) ?? [])].findLast((one) => this.open.has(one));
    if (entry) this.#clockOffsets.set(entry, entry.startsAt - startsAt);
    return entry;
  }

  apply(change: Change): void {
    if ('at' in change) this.runningAt = change.at;
    if (change.type === 'entry') this.#add(change.entry);
    else if (change.type === 'sending') this.unanswered.set(change.attempt, change);
    else if (change.type === 'answered') this.#answer(change);
    else if (change.type === 'down') this.#addDowntime(change);
    else if (change.type !== 'running') {
      const entry = this.#toChange(change.id);
      if (!entry) return;
      if (change.type === 'diagnosed') entry.diagnosis = change.diagnosis;
      else if (change.type === 'joined') this.#join(entry, change.flood);
      else if (change.type === 'firing') this.#setFiring(entry, change.count, change.at);
      else setMuted(entry, change.reason, change.at);
    }
  }

  /** The fewest changes that lead to this record. The downtime comes first, since the entries already count it. */
  whole(): Change[] {
    return [
      ...this.downtime.map((one): Change => ({ type: 'down', ...one })),
      ...[...this.entries.values()].map((entry): Change => ({ type: 'entry', entry })),
      ...this.unanswered.values(),
      ...(this.runningAt === undefined ? [] : [{ type: 'running', at: this.runningAt } as const]),
    ];
  }

  /** Keeps all that still fires, and the newest of what has ended. */
  trim(): void {
    if (!this.#mayBeOverfull) return;
    this.#mayBeOverfull = false;
    const room = new Map(SEVERITIES.map((severity) => [severity, { ...MOST_ENDED }]));
    const remembered = { ...MOST_REMEMBERED };
    const ended = [...this.entries.values()].filter((entry) => !this.open.has(entry));
    for (const entry of ended.reverse().sort((a, b) => (b.endsAt ?? 0) - (a.endsAt ?? 0))) {
      const left = room.get(entry.severity) ?? { ...MOST_ENDED };
      if (--left.entries < 0 || (left.bytes -= this.#sizeOf(entry)) < 0) this.#remove(entry);
      else if (entry.flood && (--remembered.floods < 0 || (remembered.members -= entry.flood.members.length) < 0)) {
        entry.flood.members = [];
        this.#members.delete(entry);
      }
    }
  }

  #add(entry: HistoryEntry): void {
    if (this.entries.has(entry.id)) return;
    this.entries.set(entry.id, entry);
    this.#clockOffsets.set(entry, toWall(0));
    if (entry.endsAt === undefined) this.open.add(entry);
    else this.#mayBeOverfull = true;
    if (entry.flood) this.#members.set(entry, new Set(entry.flood.members));
    else
      this.#byFingerprint.set(entry.fingerprint, (this.#byFingerprint.get(entry.fingerprint) ?? new Set()).add(entry));
  }

  #remove(entry: HistoryEntry): void {
    this.entries.delete(entry.id);
    this.#members.delete(entry);
    const firings = this.#byFingerprint.get(entry.fingerprint);
    if (firings?.delete(entry) && firings.size === 0) this.#byFingerprint.delete(entry.fingerprint);
  }

  #toChange(id: string): HistoryEntry | undefined {
    const entry = this.entries.get(id);
    if (entry) this.#sizes.delete(entry);
    this.#mayBeOverfull ||= entry?.endsAt !== undefined;
    return entry;
  }

  #join(entry: HistoryEntry, more: Flood): void {
    const { flood } = entry;
    if (!flood) return;
    const members = new Set([...flood.members, ...more.members]);
    this.#members.set(entry, members);
    flood.members = [...members];
    flood.count += more.count;
    flood.servers = [...new Set([...flood.servers, ...more.servers])];
    flood.lastStartsAt = Math.max(flood.lastStartsAt, more.lastStartsAt);
  }

  #setFiring(entry: HistoryEntry, count: number, at: number): void {
    if (entry.flood) entry.flood.firing = count;
    entry.endsAt = count > 0 ? undefined : Math.max(entry.startsAt, at);
    if (count > 0) this.open.add(entry);
    else this.open.delete(entry);
    const mute = entry.mutes?.at(-1);
    if (mute?.from !== undefined && entry.muted !== undefined) mute.to = entry.endsAt;
    this.#mayBeOverfull ||= count === 0;
  }

  #answer({ attempt, delivered, answer }: Extract<Change, { type: 'answered' }>): void {
    const sending = this.unanswered.get(attempt);
    if (!sending) return;
    this.unanswered.delete(attempt);
    const { receiver, headline, at } = sending;
    for (const { id, status, named, counted } of sending.mentions) {
      const entry = this.#toChange(id);
      if (!entry) continue;
      const { notifications } = entry;
      const last = notifications.findLast((one) => one.receiver === receiver && one.status === status);
      if (last?.answer === answer && last.named === named && last.counted === counted) {
        const lastHeadline = headline === last.headline ? undefined : headline;
        Object.assign(last, { lastAt: at, lastHeadline, count: last.count + 1 });
        continue;
      }
      notifications.push({ receiver, status, headline, delivered, answer, at, lastAt: at, count: 1, named, counted });
      const [dropped] = notifications.length > MOST_DELIVERIES ? notifications.splice(MOST_DELIVERIES / 2, 1) : [];
      if (dropped) entry.omittedAttempts = (entry.omittedAttempts ?? 0) + dropped.count;
    }
  }

  #addDowntime({ from, to }: Downtime): void {
    if (this.downtime.push({ from, to }) > MOST_DOWNTIMES) this.downtime.shift();
    for (const entry of this.open)
      entry.unwatchedSeconds = (entry.unwatchedSeconds ?? 0) + Math.max(0, to - Math.max(from, entry.startsAt));
    this.runningAt = to;
  }

  #sizeOf(entry: HistoryEntry): number {
    const size =
      this.#sizes.get(entry) ??
      Buffer.byteLength(JSON.stringify({ ...entry, flood: entry.flood && { ...entry.flood, members: [] } }));
    this.#sizes.set(entry, size);
    return size;
  }
}

function setMuted(entry: HistoryEntry, reason: string | undefined, at: number): void {
  const mutes = entry.mutes ?? [];
  const last = mutes.at(-1);
  if (last?.from !== undefined) last.to ??= Math.max(last.from, at);
  if (reason !== undefined) mutes.push({ reason, from: at });
  Object.assign(entry, { muted: reason, mutes: mutes.slice(-MOST_MUTES) });
}
