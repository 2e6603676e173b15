import type { Severity } from '../alerts/alert.js';
import { isAboutVolume, isAtLeast, type TrackedAlert } from './tracked-alert.js';
import type { Traits } from './receivers/receiver.js';
import { ALERTS } from '../alerts/catalogue/index.js';

const PAGED_BY_SERVER = new Set(ALERTS.flatMap(({ name, pagesByServer }) => (pagesByServer ? name : [])));

/** In seconds. */
export interface Timing {
  groupWait: number;
  groupInterval: number;
  repeatInterval: number;
}

/** How one receiver is notified: the configured timing, its settings, and the traits of its type. */
export interface Rules extends Timing, Traits {
  minSeverity: Severity;
  sendResolved: boolean;
  /** The alerts that have reached any instance of this receiver. */
  delivered: WeakSet<TrackedAlert>;
}

/**
 * What a receiver knows of one alert. An alert joins its group as `new`, and is forgotten if it ends then. When the
 * group's wait is over it is `owed`: its page goes out even if the alert ends first. A delivery makes it `told`, and
 * only a told alert gets a resolved notice. After that notice it is forgotten, or stays `resolved` for as long as the
 * receiver wants the notice repeated. A failed delivery changes no state, so the same message is due again.
 */
interface Member {
  alert: TrackedAlert;
  state: 'new' | 'owed' | 'told' | 'resolved';
  resolvedAt?: number;
  /** A request with its page got no answer. */
  mayKnow?: boolean;
}

/** What one message says. */
export interface Contents {
  firing: TrackedAlert[];
  /** Those of `firing` that the receiver has not been told of. */
  news: TrackedAlert[];
  resolved: TrackedAlert[];
  status: 'firing' | 'resolved';
  /** It has the whole group, and not only what changed. */
  isWhole: boolean;
}

/** The alerts that one receiver hears of in one message, and its log of what was sent. It does no I/O. */
export class Group {
  readonly members = new Map<string, Member>();
  /** When the whole group was last delivered. */
  sentAt = -Infinity;
  dueAt = Infinity;
  /** How many members have ended. */
  ended = 0;
  /** When the oldest change happened that has not been sent yet. */
  #changedAt?: number;
  #followUp?: { at: number; isLate: boolean };
  #repeatAt = Infinity;

  constructor(
    readonly key: string,
    readonly labels: Record<string, string>,
    readonly name: string,
    readonly severity: Severity,
  ) {}

  /** Notes that an alert began, ended, or was muted or unmuted. Saying so twice does no harm. */
  observe(alert: TrackedAlert, rules: Rules): void {
    const member = this.members.get(alert.fingerprint);
    if (member && (member.state !== 'resolved' || member.alert === alert)) member.alert = alert;
    else if (isAtLeast(this.severity, rules.minSeverity)) this.members.set(alert.fingerprint, { alert, state: 'new' });
  }

  /** Forgets the members of which there is nothing more to say, and works out when the next message is due. */
  review(rules: Rules, time: number): void {
    const members = this.#prune(rules, time);
    const heard = members.filter((member) => this.#isHeard(member, rules));
    const hasNews = heard.some(isUntold);
    const hasResolved = members.some(({ alert, state }) => state === 'told' && hasEnded(alert));
    this.ended = members.filter(({ alert }) => hasEnded(alert)).length;
    this.#changedAt = hasNews || hasResolved ? (this.#changedAt ?? time) : undefined;

    // A repeat is due after repeat_interval, and at once for an alert that has outlasted a silence.
    this.#repeatAt = Infinity;
    for (const { alert, state } of heard) {
      if (state !== 'resolved' && (state !== 'told' || hasEnded(alert))) continue;
      const unsilencedAt = (alert.unsilencedAt ?? -Infinity) > this.sentAt ? time : Infinity;
      const regular = this.sentAt + Math.min(rules.repeatInterval, rules.renewEvery ?? Infinity);
      this.#repeatAt = Math.min(this.#repeatAt, regular, unsilencedAt, this.#followUp?.at ?? Infinity);
    }
    // A page that could not be delivered was due already, so it keeps its place in the queue.
    const owedAt = heard.some(({ state }) => state === 'owed') ? Math.min(this.dueAt, time) : Infinity;
    this.dueAt = Math.min(owedAt, this.#changeDueAt(rules, hasNews), this.#repeatAt);
  }

  /** Returns whether any page has become owed. */
  markOwed(rules: Rules): boolean {
    const fresh = [...this.members.values()].filter((member) => member.state === 'new' && this.#isHeard(member, rules));
    for (const member of fresh) member.state = 'owed';
    return fresh.length > 0;
  }

  contents(rules: Rules, time: number): Contents {
    const isWhole = !rules.groupsItself || time >= Math.min(this.#repeatAt, this.sentAt + (rules.renewEvery ?? 0));
    const members = [...this.members.values()];
    const isOver = ({ alert, state }: Member): boolean => hasEnded(alert) && !isUntold({ state });
    const firing = members.filter((one) => this.#isHeard(one, rules) && !isOver(one) && (isWhole || isUntold(one)));
    const resolved = members.filter((one) => isOver(one) && (isWhole || one.state === 'told'));
    const alertsOf = (some: Member[]): TrackedAlert[] => some.map(({ alert }) => alert);
    return {
      firing: alertsOf(firing),
      news: alertsOf(firing.filter(isUntold)),
      resolved: alertsOf(resolved),
      status: firing.length > 0 || this.#isOpen() ? 'firing' : 'resolved',
      isWhole,
    };
  }

  /** Logs a delivery. Meanwhile its alerts may have ended, returned or been muted, so each is looked up afresh. */
  recordDelivery({ firing, news, resolved, isWhole }: Contents, rules: Rules, time: number): void {
    for (const alert of firing) {
      const { alert: current } = this.members.get(alert.fingerprint) ?? { alert };
      this.members.set(alert.fingerprint, { alert: current, state: 'told' });
      rules.delivered.add(alert);
    }
    for (const alert of resolved) {
      const member = this.members.get(alert.fingerprint);
      if (member?.alert === alert) Object.assign(member, { state: 'resolved', resolvedAt: member.resolvedAt ?? time });
      else if (member?.state === 'told') member.state = 'new';
    }
    // Alerts that joined the group during the request wait like any other new alert.
    for (const member of this.members.values()) {
      if (member.state === 'owed' && !hasEnded(member.alert)) member.state = 'new';
    }
    const isLate = firing.some(hasEnded);
    // A receiver that does its own grouping gets no group_wait, so it is sent a second message. A late page must stay
    // open long enough to be routed, and a first diagnosis often improves within seconds.
    const needsFollowUp = rules.groupsItself && (isLate || (news.length > 0 && this.sentAt === -Infinity));
    if (needsFollowUp) this.#followUp = { at: time + Math.max(rules.groupWait, 1), isLate };
    else if (isWhole) this.#followUp = undefined;
    // A late page is followed by its resolved notice with no new wait.
    if (!isLate) this.#changedAt = undefined;
    if (isWhole) this.sentAt = time;
    this.dueAt = Infinity;
  }

  /** Logs a request that got no answer, and so may have opened an incident that must be closed. */
  recordTimeout({ news }: Contents): void {
    for (const { fingerprint } of news) Object.assign(this.members.get(fingerprint) ?? {}, { mayKnow: true });
  }

  /** Gives up the members that ended before the cutoff, and returns whether there were any. */
  dropEnded(cutoff = Infinity): boolean {
    const { size } = this.members;
    for (const [key, { alert }] of this.members) if ((alert.endsAt ?? Infinity) < cutoff) this.members.delete(key);
    return this.members.size < size;
  }

  #changeDueAt({ groupsItself, groupWait, groupInterval }: Rules, hasNews: boolean): number {
    if (this.#changedAt === undefined) return Infinity;
    if (groupsItself) return !hasNews && this.#followUp?.isLate ? this.#followUp.at : this.#changedAt;
    const waited = this.#changedAt + groupWait;
    // The first message, the last, and a new critical alert do not wait for group_interval.
    if (!this.#isOpen() || (hasNews && this.severity === 'critical')) return waited;
    return Math.max(waited, this.sentAt + groupInterval);
  }

  #prune(rules: Rules, time: number): Member[] {
    const tellsEnds = rules.sendResolved && !(rules.groupIsOneIncident && this.#isOpen());
    for (const [key, member] of this.members) {
      const { alert, resolvedAt = time } = member;
      if (member.state === 'owed' && !this.#isHeard(member, rules)) member.state = member.mayKnow ? 'told' : 'new';
      // An instance that was down must not page for what another has already paged and resolved.
      if (member.state === 'owed' && hasEnded(alert) && rules.delivered.has(alert)) member.state = 'told';
      const isKept = {
        new: false,
        owed: true,
        told: tellsEnds,
        resolved: time < resolvedAt + (rules.repeatsResolvedFor ?? 0),
      };
      if (hasEnded(alert) && !isKept[member.state]) this.members.delete(key);
    }
    return [...this.members.values()];
  }

  /** A muted alert is not announced or repeated, except to a receiver that would take its absence for its end. */
  #isHeard({ alert, state }: Member, rules: Rules): boolean {
    if (rules.endsUnrenewed && !isUntold({ state })) return true;
    return !alert.muted && isAtLeast(this.severity, rules.minSeverity);
  }

  /** The receiver knows of an alert that still fires, muted or not. */
  #isOpen(): boolean {
    for (const { alert, state } of this.members.values()) if (state === 'told' && !hasEnded(alert)) return true;
    return false;
  }
}

function hasEnded({ endsAt }: TrackedAlert): boolean {
  return endsAt !== undefined;
}

function isUntold({ state }: Pick<Member, 'state'>): boolean {
  return state === 'new' || state === 'owed';
}

/**
 * The labels that an alert is grouped by. What pages is also split by server and partition, or a second outage would
 * hide behind the first one's acknowledged incident. Alerts about volumes are never split: they come in thousands.
 */
export function groupLabelsOf({ name, severity, labels }: TrackedAlert, traits: Traits): Record<string, string> {
  const isSplit = (traits.groupIsOneIncident || severity === 'critical') && !isAboutVolume(labels);
  const group: Record<string, string> = { alertname: name, severity };
  const place = PAGED_BY_SERVER.has(name) ? ['server'] : ['server', 'partition'];
  for (const label of isSplit ? ['cell', ...place] : ['cell']) {
    if (labels[label] !== undefined) group[label] = labels[label];
  }
  return group;
}

/** In the form of Alertmanager's group keys. */
export function groupKeyOf(groupLabels: Record<string, string>): string {
  const pairs = Object.keys(groupLabels)
    .sort()
    .map((label) => `${label}=${JSON.stringify(groupLabels[label])}`);
  return `{}:{${pairs.join(', ')}}`;
}
