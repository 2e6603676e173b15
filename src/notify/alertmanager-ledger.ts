import { SEVERITIES, severityRank } from '../alerts/alert.js';
import { sendToAlertmanager } from './receivers/alertmanager.js';
import type { InstanceConfig } from './receivers/destinations.js';
import type { Notice } from './receivers/notification.js';
import { firingNoticeOf, groupBy, groupLabelsOf, isAtLeast, noticeOf, worst, type Episode } from './episode.js';
import { DIAGNOSED, MAX_CLEARED_ALERTS, type Context, type Job, type Ledger, type Memory } from './ledger.js';

const BATCH = 250;
/** A diagnosis may take a while, and the time limit is for the whole request. */
const DIAGNOSES_IN_BATCH = 20;
const RESEND_INTERVAL = 60;
const REPEAT_RESOLVED_FOR = 300;

interface Member {
  episode: Episode;
  /** `closed`: told that it has cleared. */
  standing: 'owed' | 'refused' | 'told' | 'closed';
  closedAt: number;
}

/**
 * The ledger of one Alertmanager instance, which groups for itself: it gets each alert at once, and again each minute.
 * `cluster` holds the episodes that reached any instance. It is shared by the instances of a receiver, so that one
 * that was down does not page for what another has already paged and resolved.
 */
export function alertmanagerLedger(
  target: { config: InstanceConfig; cluster: WeakSet<Episode> },
  context: Context,
  memory: Memory,
  startedAt: number,
): Ledger {
  const members = new Map<string, Member>();
  const due = { critical: new Set<Member>(), warning: new Set<Member>(), info: new Set<Member>() };
  const later = new Map<Member, number>();
  let diagnosed: Set<Episode> | undefined;
  let resendAt = startedAt;
  let changed = false;
  let progressed = false;
  let hasNewlyCleared = false;

  const isQuiet = ({ muted, severity }: Episode): boolean => muted || !isAtLeast(severity, target.config.minSeverity);
  const enqueue = (member: Member): void => void due[member.episode.severity].add(member);

  const queued = (): number => due.critical.size + due.warning.size + due.info.size;

  function forget(member: Member): void {
    members.delete(member.episode.fingerprint);
    due[member.episode.severity].delete(member);
    later.delete(member);
    progressed ||= member.standing !== 'closed';
  }

  function isFinished({ episode, standing, closedAt }: Member, time: number): boolean {
    if (standing === 'closed') return time > closedAt + REPEAT_RESOLVED_FOR;
    if (standing === 'told') return episode.endsAt !== undefined && !target.config.sendResolved;
    return isQuiet(episode) || (standing === 'refused' && episode.endsAt !== undefined);
  }

  function observe(episode: Episode): void {
    let member = members.get(episode.fingerprint);
    if (!member && (isQuiet(episode) || episode.endsAt !== undefined)) return;
    if (!member || (member.standing === 'closed' && member.episode !== episode)) {
      if (member) forget(member);
      member = { episode, standing: 'owed', closedAt: 0 };
      members.set(episode.fingerprint, member);
    }
    if (member.standing === 'owed') changed = true;
    member.episode = episode;
    diagnosed = undefined;
    hasNewlyCleared ||= episode.endsAt !== undefined;
    if (isFinished(member, -Infinity)) forget(member);
    else enqueue(member);
  }

  function advance(time: number): number {
    if (time >= resendAt) {
      resendAt = time + RESEND_INTERVAL;
      diagnosed = undefined;
      for (const member of members.values()) {
        if (isFinished(member, time)) forget(member);
        else if (!later.has(member)) enqueue(member);
      }
    }
    for (const [member, dueAt] of later) {
      if (dueAt <= time && later.delete(member)) enqueue(member);
    }
    return hasNewlyCleared && members.size > MAX_CLEARED_ALERTS ? trim() : 0;
  }

  function trim(): number {
    hasNewlyCleared = false;
    const cleared = [...members.values()].filter(({ episode }) => episode.endsAt !== undefined);
    const worth = ({ standing, episode }: Member): number =>
      standing === 'closed' ? 0 : SEVERITIES.length - severityRank(episode.severity);
    const excess = cleared.sort((a, b) => worth(a) - worth(b)).slice(0, -MAX_CLEARED_ALERTS);
    excess.forEach(forget);
    return excess.filter(({ standing }) => standing !== 'closed').length;
  }

  function worstOfEachGroup(): Set<Episode> {
    const firing = [...members.values()].map(({ episode }) => episode).filter(({ alert }) => alert);
    const groups = groupBy(firing, (episode) => Object.values(groupLabelsOf(episode)));
    return new Set(groups.flatMap((group) => worst(group, DIAGNOSED)));
  }

  function nextBatch(): Sending[] {
    const batch: Sending[] = [];
    let diagnoses = 0;
    for (const severity of SEVERITIES) {
      for (const member of due[severity]) {
        if (batch.length === BATCH || diagnoses === DIAGNOSES_IN_BATCH) return batch;
        const { episode, standing } = member;
        const isKnown = standing !== 'owed' || target.cluster.has(episode);
        const isDiagnosed = (diagnosed ??= worstOfEachGroup()).has(episode);
        if (isDiagnosed) diagnoses += 1;
        batch.push({ member, episode, isDiagnosed, asResolved: episode.endsAt !== undefined && isKnown });
      }
    }
    return batch;
  }

  function job(batch: Sending[]): Job {
    return {
      async send(signal) {
        const { externalUrl } = context;
        const notices: Notice[] = [];
        for (const { episode, isDiagnosed, asResolved } of batch) {
          const diagnosis = isDiagnosed ? await context.diagnose(episode.alert) : undefined;
          notices.push(
            asResolved
              ? noticeOf(episode, externalUrl, diagnosis)
              : { ...firingNoticeOf(episode, externalUrl, diagnosis), endsAt: undefined },
          );
        }
        await sendToAlertmanager(target.config, { notices, externalUrl }, signal);
      },
      settle(outcome, time) {
        if (outcome !== 'choked') for (const sending of batch) settle(sending, outcome === 'delivered', time);
      },
    };
  }

  function settle({ member, episode, isDiagnosed, asResolved }: Sending, delivered: boolean, time: number): void {
    const isCurrent = (members.get(episode.fingerprint) ?? member) === member;
    if (!isCurrent) return;
    // It may have been muted and forgotten, or have fired again, while the request was under way.
    members.set(episode.fingerprint, member);
    const before = member.standing;
    due[episode.severity].delete(member);
    if (asResolved && member.episode !== episode) {
      member.standing = 'owed';
      enqueue(member);
    } else if (asResolved) {
      if (before !== 'closed') Object.assign(member, { standing: 'closed', closedAt: time });
    } else if (delivered) {
      member.standing = 'told';
      target.cluster.add(episode);
      // A late page must stand long enough to be routed, and a diagnosis often improves in its first seconds.
      const needsSequel = member.episode.endsAt !== undefined || (isDiagnosed && before !== 'told');
      if (needsSequel) later.set(member, time + Math.max(context.groupWait, 1));
    } else if (before !== 'told') member.standing = 'refused';
    progressed ||= member.standing !== before;
    if (isFinished(member, time)) forget(member);
  }

  for (const standing of ['told', 'owed'] as const) {
    for (const episode of memory[standing]) members.set(episode.fingerprint, { episode, standing, closedAt: 0 });
  }
  for (const episode of memory.told) target.cluster.add(episode);

  return {
    observe,
    advance,
    takeChanged() {
      // Sending a batch twice does no harm, so a run of batches is saved once, at its end.
      const was = changed || (progressed && queued() === 0);
      if (was) changed = progressed = false;
      return was;
    },
    next() {
      const batch = nextBatch();
      return batch.length > 0 ? job(batch) : undefined;
    },
    queued,
    review(retry) {
      if (retry) resendAt = -Infinity;
    },
    memory() {
      const kept: Memory = { told: [], owed: [], sentAt: [] };
      for (const { episode, standing } of members.values()) {
        if (standing === 'told' || standing === 'owed')
          kept[target.cluster.has(episode) ? 'told' : standing].push(episode);
      }
      return kept;
    },
  };
}

interface Sending {
  member: Member;
  episode: Episode;
  isDiagnosed: boolean;
  asResolved: boolean;
}
