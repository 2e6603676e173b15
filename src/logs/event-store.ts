import { DAY, MINUTE } from '../clock.js';
import type { LoggedEvent } from './digest.js';
import { EVENT_KINDS, type EventKind, traitsOfKind } from './event-kinds.js';
import type { FoundEvent } from './event-lines.js';
import { Latest } from './latest.js';

/** Of each kind, so that a flood of failed callbacks does not push out the one line about lost data. */
const KEPT = { usually: 40, losses: 200 };
const KEPT_FOR = 30 * DAY;
/** Like lines are one event while they follow each other within this time. */
const ONE_EVENT = 10 * MINUTE;

/** The latest events of one server, and how many lines of each kind there have been. */
export class EventStore {
  readonly counts: Map<string, number>;
  /** It rises with each change. */
  version = 0;
  readonly #byKind = new Map<EventKind, Latest<string, LoggedEvent>>();

  constructor(counts: Record<string, number> = {}, events: LoggedEvent[] = []) {
    this.counts = new Map(EVENT_KINDS.map((kind) => [kind, counts[kind] ?? 0]));
    for (const event of events.toReversed()) this.#keep(event);
  }

  add(found: FoundEvent): void {
    this.counts.set(found.kind, (this.counts.get(found.kind) ?? 0) + 1);
    const last = this.#byKind.get(found.kind)?.get(keyOf(found));
    if (last && Math.abs(found.at - last.at) <= ONE_EVENT) Object.assign(last, found, { count: last.count + 1 });
    this.#keep(last?.at === found.at ? last : { ...found, firstAt: found.at, count: 1 });
    this.version++;
  }

  /** Newest first. */
  events(wall: number): LoggedEvent[] {
    return [...this.#byKind.values()]
      .flatMap((kept) => kept.values().reverse())
      .filter(({ at }) => wall - at < KEPT_FOR)
      .sort((a, b) => b.at - a.at);
  }

  #keep(event: LoggedEvent): void {
    const most = traitsOfKind(event.kind).isLoss ? KEPT.losses : KEPT.usually;
    const kept = this.#byKind.get(event.kind) ?? new Latest<string, LoggedEvent>(most);
    this.#byKind.set(event.kind, kept);
    const key = keyOf(event);
    const earlier = kept.get(key);
    if (earlier && earlier !== event) kept.set(`${key} ${earlier.firstAt}`, earlier);
    kept.set(key, event);
  }
}

/** Lines are alike if they differ only in numbers other than their volume's or their client's. */
function keyOf({ log, line, volumeId, partition, client }: FoundEvent): string {
  return [log, volumeId, partition, client, line.replace(/\b(?:0x)?[\da-fA-F]*\d[\da-fA-F]*\b/g, '')].join(' ');
}
