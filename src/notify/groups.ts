import { severityRank } from '../alerts/alert.js';
import { Group, groupKeyOf, groupLabelsOf, type Rules } from './group.js';
import type { NotificationLog } from './notification-log.js';
import type { TrackedAlert } from './tracked-alert.js';

/** The bounds on alerts that have ended and are yet to be delivered. Alerts that still fire are never dropped. */
const MOST_ENDED = { groups: 1000, alerts: 50_000 };
const GROUP_LABELS = ['alertname', 'severity', 'cell', 'server', 'partition'];

/** One receiver's groups, and which of them are due. */
export class Groups {
  due: Group[] = [];
  /** `log()` has changed in a way that must be saved. */
  isUnsaved = false;
  readonly #groups = new Map<string, Group>();
  readonly #stale = new Set<Group>();
  #lastUsed?: Group;

  constructor(
    private readonly rules: () => Rules,
    { told, owed, sentAt }: NotificationLog,
    time: number,
  ) {
    const times = new Map(sentAt);
    for (const [state, alerts] of [
      ['told', told],
      ['owed', owed],
    ] as const) {
      for (const alert of alerts) {
        const group = this.#groupOf(alert);
        group.members.set(alert.fingerprint, { alert, state });
        group.sentAt = Math.min(times.get(group.key) ?? -Infinity, time);
        group.dueAt = Math.min(group.dueAt, alert.startsAt);
        if (state === 'told') rules().delivered.add(alert);
      }
    }
  }

  observe(alerts: TrackedAlert[]): void {
    const rules = this.rules();
    for (const alert of alerts) {
      const group = this.#groupOf(alert);
      group.observe(alert, rules);
      this.isUnsaved ||= group.members.get(alert.fingerprint)?.state === 'owed';
    }
  }

  /** Has a group reviewed at the next `advance`, or every group. */
  touch(group?: Group): void {
    for (const one of group ? [group] : this.#groups.values()) this.#stale.add(one);
  }

  /** Brings `due` up to date, and returns how many groups lost alerts to the bound. Those in flight are kept. */
  advance(time: number, inFlight: ReadonlyMap<Group, unknown>): number {
    const rules = this.rules();
    const wasDue = new Set(this.due);
    this.due = [];
    for (const group of this.#groups.values()) {
      const needsReview = this.#stale.delete(group) || (group.dueAt <= time && !wasDue.has(group));
      if (needsReview) group.review(rules, time);
      if (group.members.size === 0 && !inFlight.has(group)) this.#forget(group);
      else if (group.dueAt <= time) {
        if (needsReview && group.markOwed(rules)) this.isUnsaved = true;
        this.due.push(group);
      }
    }
    const dropped = this.#trim();
    return dropped > 0 ? dropped + this.advance(time, inFlight) : 0;
  }

  log(): NotificationLog {
    const { delivered } = this.rules();
    const log: NotificationLog = { told: [], owed: [], sentAt: [] };
    for (const { key, sentAt, members } of this.#groups.values()) {
      if (sentAt > -Infinity) log.sentAt.push([key, sentAt]);
      for (const { alert, state } of members.values()) {
        if (state === 'told' || state === 'owed') log[delivered.has(alert) ? 'told' : state].push(alert);
      }
    }
    return log;
  }

  #groupOf(alert: TrackedAlert): Group {
    const labels = groupLabelsOf(alert, this.rules());
    // Alerts come in runs of one group, and making the key is most of the cost of each.
    let group = this.#lastUsed;
    if (!group || GROUP_LABELS.some((name) => this.#lastUsed?.labels[name] !== labels[name])) {
      const key = groupKeyOf(labels);
      group = this.#lastUsed = this.#groups.get(key) ?? new Group(key, labels, alert.name, alert.severity);
      this.#groups.set(key, group);
    }
    this.#stale.add(group);
    return group;
  }

  #forget(group: Group): void {
    this.#groups.delete(group.key);
    this.#lastUsed = undefined;
    this.isUnsaved ||= group.sentAt > -Infinity;
  }

  /**
   * Drops the mildest first. Among equals it drops undelivered pages before all-clears that a receiver waits for, and
   * old before new.
   */
  #trim(): number {
    const backlog = this.due.filter(({ ended }) => ended > 0);
    let alerts = backlog.reduce((sum, { ended }) => sum + ended, 0);
    let dropped = 0;
    const isOver = (): boolean => alerts > MOST_ENDED.alerts || backlog.length - dropped > MOST_ENDED.groups;
    if (!isOver()) return 0;
    const known = ({ sentAt }: Group): number => Number(sentAt > -Infinity);
    backlog.sort(
      (a, b) => severityRank(b.severity) - severityRank(a.severity) || known(a) - known(b) || a.dueAt - b.dueAt,
    );
    for (const group of backlog) {
      if (!isOver()) break;
      group.dropEnded();
      alerts -= group.ended;
      dropped += 1;
      this.#stale.add(group);
    }
    this.isUnsaved = true;
    return dropped;
  }
}
