import type { Severity } from '../alerts/alert.js';
import type { Episode } from './episode.js';
import type { Standing, Timing } from './ledger.js';

export interface Member {
  episode: Episode;
  standing: Standing;
}

/** The alerts that one receiver hears of in one message. */
export interface Group {
  key: string;
  labels: Record<string, string>;
  name: string;
  severity: Severity;
  /** By fingerprint. */
  members: Map<string, Member>;
  /** When it first had something to say that is still unsaid. */
  changedAt: number | undefined;
  sentAt: number;
  /** It is in the queue from this time on. */
  dueAt: number;
  isQueued: boolean;
  /** How many members have cleared. */
  cleared: number;
  /** Failures in a row that its message may have caused. */
  strikes: number;
}

export interface Policy extends Timing {
  /** False when a reload has raised `min_severity` above this group: what is open is only seen to its end. */
  wanted: boolean;
  sendResolved: boolean;
  /** The receiver can close a whole group, but not one alert of it. */
  closesWhole: boolean;
}

/** Forgets the members of which there is nothing more to say, and works out when the group's next message is due. */
export function reckon(group: Group, policy: Policy, time: number): void {
  const count = { owed: 0, waiting: 0, open: 0, repeatable: 0, ended: 0, cleared: 0 };
  const closesNothing = !policy.sendResolved || (policy.closesWhole && hasOpen(group));
  for (const [fingerprint, member] of group.members) {
    const { muted, endsAt } = member.episode;
    const isQuiet = muted || !policy.wanted;
    if (isQuiet && member.standing === 'owed') member.standing = 'waiting';
    const { standing } = member;
    if (endsAt !== undefined && standing !== 'owed' && (standing !== 'told' || closesNothing)) {
      group.members.delete(fingerprint);
      continue;
    }
    if (endsAt !== undefined) count.cleared += 1;
    if (standing === 'told') count[endsAt === undefined ? 'open' : 'ended'] += 1;
    if (isQuiet) continue;
    if (standing === 'owed' || standing === 'waiting') count[standing] += 1;
    else if (endsAt === undefined) count.repeatable += 1;
  }

  const hasNews = count.owed + count.waiting > 0;
  group.cleared = count.cleared;
  group.changedAt = hasNews || count.ended > 0 ? (group.changedAt ?? time) : undefined;
  const isUrgent = count.open === 0 || (hasNews && group.severity === 'critical');
  const waited = (group.changedAt ?? Infinity) + policy.groupWait;
  group.dueAt = Math.min(
    count.owed > 0 ? Math.min(group.dueAt, time) : Infinity,
    isUrgent ? waited : Math.max(waited, group.sentAt + policy.groupInterval),
    count.repeatable > 0 ? group.sentAt + policy.repeatInterval : Infinity,
  );
}

/** The members that a message sent now would call firing, and resolved. */
export function contents(group: Group, wanted: boolean): { firing: Member[]; resolved: Member[] } {
  const members = [...group.members.values()];
  const isOver = ({ episode, standing }: Member): boolean => episode.endsAt !== undefined && standing === 'told';
  return {
    firing: members.filter((member) => wanted && !member.episode.muted && !isOver(member)),
    resolved: members.filter(isOver),
  };
}

/** Whether the receiver knows of an alert that still fires, muted or not. */
export function hasOpen(group: Group): boolean {
  for (const { episode, standing } of group.members.values()) {
    if (standing === 'told' && episode.endsAt === undefined) return true;
  }
  return false;
}
