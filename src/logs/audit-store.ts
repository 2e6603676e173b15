import { ownText } from '../afs/parsers/text.js';
import { DAY, MINUTE } from '../clock.js';
import { detach } from '../text/detach.js';
import { type AuditCall, isFileServers } from './audit-lines.js';
import { RESULTS } from './audit-names.js';
import { Callers } from './callers.js';
import type { FoundDeed } from './deeds.js';
import type { AuditDigest, Deed, Refusal } from './digest.js';
import { Latest } from './latest.js';

const KEPT = { refusals: 300, deeds: 10_000, removals: 1000 };
const KEPT_FOR = DAY;
/** The exporter's own calls are in a live log every minute. One that is silent for this long is no longer written. */
const SILENT_FOR = 5 * MINUTE;
const DEEDS_AN_ANSWER = 2000;
/** Monitors make these, and they are no load. */
const OF_MONITORS = new Set(['GetVolumeStatus', 'GetXStats', 'XStatsVersion', 'GetStatistics']);

export type SavedAudit = Pick<AuditDigest, 'calls' | 'refusals' | 'deeds'>;

/** What one server's audit logs have said. Without `showsUsers`, no user's name gets in. */
export class AuditStore {
  /** By operation, a count for each of RESULTS. */
  readonly #calls = new Map<string, number[]>();
  readonly #callers = new Callers();
  readonly #refusals = new Latest<string, Refusal>(KEPT.refusals);
  /** Apart, so that users who remove files do not push out what administrators did. */
  readonly #deeds = new Latest<string, Deed>(KEPT.deeds);
  readonly #removals = new Latest<string, Deed>(KEPT.removals);
  #serial = 0;
  #fileServerWroteAt = -Infinity;

  constructor(
    private readonly showsUsers: boolean,
    saved?: SavedAudit,
  ) {
    for (const { operation, result, count } of saved?.calls ?? [])
      this.#countsOf(operation)[RESULTS.indexOf(result)] = count;
    for (const one of saved?.refusals.toReversed() ?? [])
      this.#refuse({ ...one, user: showsUsers ? one.user : undefined });
    for (const one of saved?.deeds ?? []) this.#keep({ ...one, user: showsUsers ? one.user : undefined });
  }

  add(call: AuditCall, at: number, deed: FoundDeed | undefined): void {
    const { operation, result, host, volume } = call;
    const counts = this.#countsOf(operation);
    const place = RESULTS.indexOf(result);
    counts[place] = (counts[place] ?? 0) + 1;
    const user = this.showsUsers ? call.user : undefined;
    if (isFileServers(call.event)) {
      this.#fileServerWroteAt = at;
      if (!OF_MONITORS.has(operation)) this.#callers.add(at, host, volume, user);
    }
    const isRefused = volume !== undefined && (result === 'denied' || result === 'quota' || result === 'full');
    if (!deed && !isRefused) return;
    const who = { at, address: detach(host), user: user && ownText(user) };
    if (isRefused) this.#refuse({ ...who, id: volume, operation, reason: result, count: 1 });
    if (deed) this.#keep({ ...deed, name: deed.name && detach(deed.name), ...who });
  }

  /** It has the deeds after the one with this serial number, or the first of them if they are many. */
  digest(wall: number, after: number): AuditDigest {
    const { calls, refusals, deeds } = this.saved(wall);
    const top = wall - this.#fileServerWroteAt < SILENT_FOR ? this.#callers.top(wall) : undefined;
    return { calls, refusals, top, deeds: deeds.filter(({ serial }) => serial > after).slice(0, DEEDS_AN_ANSWER) };
  }

  calls(): AuditDigest['calls'] {
    return [...this.#calls].flatMap(([operation, counts]) =>
      RESULTS.flatMap((result, at) => (counts[at] ? { operation, result, count: counts[at] } : [])),
    );
  }

  saved(wall: number): SavedAudit {
    const isRecent = ({ at }: { at: number }): boolean => wall - at < KEPT_FOR;
    return {
      calls: this.calls(),
      refusals: this.#refusals.values().filter(isRecent).reverse(),
      deeds: [...this.#deeds.values(), ...this.#removals.values()].filter(isRecent).sort((a, b) => a.serial - b.serial),
    };
  }

  #countsOf(operation: string): number[] {
    const counts = this.#calls.get(operation);
    if (counts) return counts;
    const zeros = RESULTS.map(() => 0);
    this.#calls.set(operation, zeros);
    return zeros;
  }

  #refuse(refusal: Refusal): void {
    const key = [refusal.id, refusal.reason, refusal.address, refusal.user].join(' ');
    const before = this.#refusals.get(key);
    const earlier = before && refusal.at - before.at < KEPT_FOR ? before.count : 0;
    this.#refusals.set(key, { ...refusal, count: refusal.count + earlier });
  }

  #keep(deed: Omit<Deed, 'serial'>): void {
    const key = [deed.action, deed.id, deed.name, deed.address, deed.user].join(' ');
    (deed.action === 'remove_files' ? this.#removals : this.#deeds).set(key, { ...deed, serial: ++this.#serial });
  }
}
