import { severityRank } from '../alerts/alert.js';
import { sendMessage, type MessageConfig } from './receivers/destinations.js';
import { compose } from './compose.js';
import { groupKeyOf, groupLabelsOf, isAtLeast, type Episode } from './episode.js';
import { contents, hasOpen, reckon, type Group } from './group.js';
import { MAX_CLEARED_ALERTS, type Context, type Job, type Ledger, type Memory } from './ledger.js';

const MAX_CLEARED_GROUPS = 1000;
/** After this many, a message that the receiver chokes on lets the others pass. */
const STRIKES = 5;

/** The ledger of a receiver that takes one message for each group. `target` and `context` change on a reload. */
export function messageLedger(
  target: { name: string; config: MessageConfig },
  context: Context,
  memory: Memory,
  startedAt: number,
): Ledger {
  const groups = new Map<string, Group>();
  const stale = new Set<Group>();
  const isPagerDuty = target.config.type === 'pagerduty';
  let queue: Group[] = [];
  let changed = false;
  let lastUsed: Group | undefined;

  const wants = ({ severity }: Group | Episode): boolean => isAtLeast(severity, target.config.minSeverity);

  function groupOf(episode: Episode): Group {
    const labels = groupLabelsOf(episode, isPagerDuty);
    // Alerts come in runs of one group, and making the key is most of the cost of each.
    if (lastUsed && isSame(lastUsed.labels, labels)) return lastUsed;
    const key = groupKeyOf(labels);
    lastUsed = groups.get(key) ?? newGroup(key, labels, episode);
    groups.set(key, lastUsed);
    return lastUsed;
  }

  function forget(group: Group): void {
    groups.delete(group.key);
    lastUsed = undefined;
    changed ||= group.sentAt > -Infinity;
  }

  function advance(time: number): number {
    queue = [];
    for (const group of groups.values()) {
      const isStale = stale.delete(group);
      if (isStale) {
        const { sendResolved } = target.config;
        reckon(group, { ...context, wanted: wants(group), sendResolved, closesWhole: isPagerDuty }, time);
      }
      if (group.members.size === 0) forget(group);
      else if (group.dueAt <= time) {
        if (isStale || !group.isQueued) enqueue(group);
        queue.push(group);
      } else group.isQueued = false;
    }
    const dropped = trim();
    return dropped > 0 ? dropped + advance(time) : 0;
  }

  function enqueue(group: Group): void {
    group.isQueued = true;
    for (const member of contents(group, wants(group)).firing) {
      if (member.standing !== 'waiting') continue;
      member.standing = 'owed';
      changed = true;
    }
  }

  /** Drops the mildest first; then pages that are history before notices that would close something; then the oldest. */
  function trim(): number {
    const backlog = queue.filter((group) => group.cleared > 0);
    let alerts = backlog.reduce((sum, group) => sum + group.cleared, 0);
    let dropped = 0;
    const isOver = (): boolean => alerts > MAX_CLEARED_ALERTS || backlog.length - dropped > MAX_CLEARED_GROUPS;
    if (!isOver()) return 0;
    const known = (group: Group): number => Number(group.sentAt > -Infinity);
    backlog.sort((a, b) => rank(b) - rank(a) || known(a) - known(b) || a.dueAt - b.dueAt);
    for (const group of backlog) {
      if (!isOver()) break;
      for (const [fingerprint, { episode }] of group.members) {
        if (episode.endsAt !== undefined) group.members.delete(fingerprint);
      }
      alerts -= group.cleared;
      dropped += 1;
      stale.add(group);
    }
    changed = true;
    return dropped;
  }

  function job(group: Group): Job {
    const members = contents(group, wants(group));
    const content = {
      firing: members.firing.map(({ episode }) => episode),
      news: members.firing.filter(({ standing }) => standing !== 'told').map(({ episode }) => episode),
      resolved: members.resolved.map(({ episode }) => episode),
    };
    const status = content.firing.length > 0 || hasOpen(group) ? 'firing' : 'resolved';
    return {
      async send(signal) {
        const { name, severity, key: groupKey, labels: groupLabels } = group;
        const about = {
          name,
          severity,
          groupKey,
          groupLabels,
          receiver: target.name,
          externalUrl: context.externalUrl,
        };
        await sendMessage(target.config, { status, ...about, ...(await compose(content, context)) }, signal);
      },
      settle(outcome, time) {
        if (outcome === 'choked') group.strikes += 1;
        else close(content, outcome === 'delivered', time);
      },
    };
  }

  /** Looks everything up afresh: while the request was under way, alerts may have cleared, returned or been muted. */
  function close(sent: { firing: Episode[]; resolved: Episode[] }, delivered: boolean, time: number): void {
    const first = sent.firing[0] ?? sent.resolved[0];
    if (!first) return;
    const group = groupOf(first);
    for (const episode of sent.firing) {
      const member = group.members.get(episode.fingerprint) ?? { episode, standing: 'refused' };
      if (member.standing !== 'told') member.standing = delivered ? 'told' : 'refused';
      group.members.set(episode.fingerprint, member);
    }
    for (const episode of sent.resolved) {
      const member = group.members.get(episode.fingerprint);
      if (member?.episode === episode) group.members.delete(episode.fingerprint);
      else if (member && delivered) member.standing = 'waiting';
    }
    // What joined meanwhile waits its turn like any other news.
    for (const member of group.members.values()) {
      if (member.standing === 'owed' && member.episode.endsAt === undefined) member.standing = 'waiting';
    }
    // A page that came late is followed by its resolved notice at once.
    const isLate = sent.firing.some(({ endsAt }) => endsAt !== undefined);
    Object.assign(group, {
      sentAt: time,
      changedAt: isLate ? group.changedAt : undefined,
      dueAt: Infinity,
      strikes: 0,
    });
    stale.add(group);
    changed = true;
  }

  const sentAt = new Map(memory.sentAt);
  for (const standing of ['told', 'owed'] as const) {
    for (const episode of memory[standing]) {
      const group = groupOf(episode);
      group.members.set(episode.fingerprint, { episode, standing });
      group.sentAt = Math.min(sentAt.get(group.key) ?? -Infinity, startedAt);
      group.dueAt = Math.min(group.dueAt, episode.startsAt);
      stale.add(group);
    }
  }

  return {
    observe(episode) {
      if (!wants(episode) && groups.size === 0) return;
      const group = groupOf(episode);
      const member = group.members.get(episode.fingerprint);
      if (member) member.episode = episode;
      else if (wants(episode)) group.members.set(episode.fingerprint, { episode, standing: 'waiting' });
      changed ||= member?.standing === 'owed';
      stale.add(group);
    },
    advance,
    takeChanged() {
      const was = changed;
      changed = false;
      return was;
    },
    next() {
      const patience = (group: Group): number => Math.floor(group.strikes / STRIKES);
      const [first] = queue.sort((a, b) => patience(a) - patience(b) || rank(a) - rank(b) || a.dueAt - b.dueAt);
      return first && job(first);
    },
    queued: () => queue.length,
    review(retry) {
      for (const group of groups.values()) {
        stale.add(group);
        if (!retry) continue;
        for (const member of group.members.values()) if (member.standing === 'refused') member.standing = 'owed';
      }
    },
    memory() {
      const kept: Memory = { told: [], owed: [], sentAt: [] };
      for (const group of groups.values()) {
        if (group.sentAt > -Infinity) kept.sentAt.push([group.key, group.sentAt]);
        for (const { episode, standing } of group.members.values()) {
          if (standing === 'told' || standing === 'owed') kept[standing].push(episode);
        }
      }
      return kept;
    },
  };
}

function newGroup(key: string, labels: Record<string, string>, { name, severity }: Episode): Group {
  const times = { changedAt: undefined, sentAt: -Infinity, dueAt: Infinity };
  return { key, labels, name, severity, members: new Map(), ...times, isQueued: false, cleared: 0, strikes: 0 };
}

function isSame(a: Record<string, string>, b: Record<string, string>): boolean {
  const { alertname, severity, cell, server, partition } = a;
  const isSameKind = alertname === b.alertname && severity === b.severity;
  return isSameKind && cell === b.cell && server === b.server && partition === b.partition;
}

function rank({ severity }: Group): number {
  return severityRank(severity);
}
