import { toWall } from '../clock.js';
import { severityRank, type Alert, type Diagnosis, type Severity } from '../alerts/alert.js';
import type { Notice } from './receivers/notification.js';

export type Text = Pick<Alert, 'summary' | 'description' | 'runbookUrl'>;

/** One alert from its start until every receiver has heard of its end. Times are steady seconds. */
export interface Episode {
  /** The same each time that this alert fires. */
  fingerprint: string;
  name: string;
  severity: Severity;
  labels: Record<string, string>;
  startsAt: number;
  endsAt: number | undefined;
  badness: number;
  muted: boolean;
  /** Its latest form, while it fires. */
  alert: Alert | undefined;
  /** Its last words, where there is no `alert` to ask. */
  text: Text | undefined;
  /** Its first summary. A page that outlives its alert must not say "0 calls wait". */
  opening: string | undefined;
}

export function beginEpisode(alert: Alert): Episode {
  const { name, severity, labels, startsAt, badness, muted } = alert;
  const fingerprint = fingerprintOf(alert);
  // Alerts about volumes come in thousands, too many to word ahead.
  const opening = isAboutVolume(labels) ? undefined : alert.summary;
  return {
    fingerprint,
    name,
    severity,
    labels,
    startsAt,
    endsAt: undefined,
    badness,
    muted,
    alert,
    text: undefined,
    opening,
  };
}

/** Lets go of the alerts, whose getters may hold whole listings. */
export function endEpisodes(episodes: Episode[], time: number): void {
  for (const episode of worthQuoting(episodes)) episode.text = textOf(episode);
  for (const episode of episodes) {
    episode.alert = undefined;
    episode.endsAt = Math.max(time, episode.startsAt);
  }
}

/** Those whose text is kept: enough for any message, without the text of 30,000 alerts in memory and on disk. */
export function worthQuoting(episodes: Episode[]): Episode[] {
  const kinds = groupBy(episodes, ({ name, severity, labels }) => [name, severity, labels.cell]);
  return kinds.flatMap((kind) => worst(kind, kind[0]?.severity === 'info' ? 20 : 200));
}

export function textOf({ alert, text, name, labels }: Episode): Text {
  if (alert) return { summary: alert.summary, description: alert.description, runbookUrl: alert.runbookUrl };
  if (text) return text;
  const subject = Object.entries(labels).filter(([label]) => label !== 'alertname' && label !== 'severity');
  return { summary: [name, ...subject.map((pair) => pair.join('='))].join(' '), description: '', runbookUrl: '' };
}

export function noticeOf(episode: Episode, externalUrl: string | undefined, diagnosis?: Diagnosis): Notice {
  const { fingerprint, labels, startsAt, endsAt } = episode;
  const times = { startsAt: toWall(startsAt), endsAt: endsAt === undefined ? undefined : toWall(endsAt) };
  const text = textOf(episode);
  return { fingerprint, labels, ...text, runbookUrl: linkTo(text.runbookUrl, externalUrl), ...times, diagnosis };
}

/** A path on the exporter is of use to a receiver only with the exporter's address. */
function linkTo(url: string, externalUrl: string | undefined): string {
  if (!url.startsWith('/')) return url;
  return externalUrl === undefined ? '' : externalUrl + url;
}

/** The notice that says that it fires, or that it fired, if it has cleared before a receiver could be told. */
export function firingNoticeOf(episode: Episode, externalUrl: string | undefined, diagnosis?: Diagnosis): Notice {
  const notice = noticeOf(episode, externalUrl, diagnosis);
  return episode.endsAt === undefined ? notice : { ...notice, summary: episode.opening ?? notice.summary };
}

function isAboutVolume(labels: Record<string, string>): boolean {
  return (labels.volume ?? labels.id) !== undefined;
}

/** The `count` worst, worst first, without sorting them all. */
export function worst(episodes: Episode[], count: number): Episode[] {
  const byBadness = (a: Episode, b: Episode): number => b.badness - a.badness || 0;
  let kept: Episode[] = [];
  let floor: number | undefined;
  for (const episode of episodes) {
    if (floor !== undefined && episode.badness <= floor) continue;
    if (kept.push(episode) < 4 * count) continue;
    kept = kept.sort(byBadness).slice(0, count);
    floor = kept.at(-1)?.badness;
  }
  return kept.sort(byBadness).slice(0, count);
}

/**
 * The labels that an alert is grouped by. What pages is also split by server and partition, or a second outage would
 * hide behind the first one's acknowledged incident. Alerts about volumes are never split: they come in thousands.
 */
export function groupLabelsOf({ name, severity, labels }: Episode, everythingPages = false): Record<string, string> {
  const isSplit = (everythingPages || severity === 'critical') && !isAboutVolume(labels);
  const group: Record<string, string> = { alertname: name, severity };
  // A server that loses several partitions has lost them to one cause.
  const place = name === 'AFSPartitionLost' ? ['server'] : ['server', 'partition'];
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

export function isAtLeast(severity: Severity, minimum: Severity): boolean {
  return severityRank(severity) <= severityRank(minimum);
}

export function groupBy(episodes: Episode[], keyOf: (episode: Episode) => (string | undefined)[]): Episode[][] {
  const groups = new Map<string, Episode[]>();
  let last: { parts: (string | undefined)[]; group: Episode[] } | undefined;
  for (const episode of episodes) {
    const parts = keyOf(episode);
    // Alerts come in runs of one group, and making the key is most of the cost of each.
    if (last?.parts.length !== parts.length || last.parts.some((part, index) => part !== parts[index])) {
      const key = JSON.stringify(parts);
      last = { parts, group: groups.get(key) ?? [] };
      groups.set(key, last.group);
    }
    last.group.push(episode);
  }
  return [...groups.values()];
}

const digits = Buffer.alloc(8);

/** 64 bits from two multiplicative hashes. node:crypto would stall the event loop when 30,000 alerts begin at once. */
export function fingerprintOf({ key, severity }: Alert): string {
  let high = 0x811c9dc5 + severityRank(severity);
  let low = 0x9e3779b9;
  for (let index = 0; index < key.length; index++) {
    const code = key.charCodeAt(index);
    high = Math.imul(high ^ code, 0x85ebca6b);
    high ^= high >>> 13;
    low = Math.imul(low ^ code, 0xc2b2ae35) + high;
    low ^= low >>> 16;
  }
  digits.writeInt32BE(high | 0, 0);
  digits.writeInt32BE(low | 0, 4);
  return digits.toString('hex');
}
