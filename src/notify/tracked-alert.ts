import { toWall } from '../clock.js';
import { severityRank, type Alert, type Diagnosis, type Severity } from '../alerts/alert.js';
import type { Notice } from './receivers/notification.js';

export type Text = Pick<Alert, 'summary' | 'description' | 'runbookUrl'>;

/** One alert from its start until every receiver has heard of its end. Times are steady seconds. */
export interface TrackedAlert {
  /** The same each time that this alert fires. */
  fingerprint: string;
  name: string;
  severity: Severity;
  labels: Record<string, string>;
  startsAt: number;
  endsAt: number | undefined;
  badness: number;
  muted: boolean;
  unsilencedAt?: number;
  /** Its latest form, while it fires. */
  alert: Alert | undefined;
  /** Its text when it ended, or as it was stored. */
  text: Text | undefined;
  /** Its first summary. A page that outlives its alert must not say "0 calls wait". */
  opening: string | undefined;
}

export function track(alert: Alert): TrackedAlert {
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
export function markEnded(alerts: TrackedAlert[], time: number): void {
  for (const tracked of worthQuoting(alerts)) tracked.text = textOf(tracked);
  for (const tracked of alerts) {
    tracked.alert = undefined;
    tracked.endsAt = Math.max(time, tracked.startsAt);
  }
}

/** Those whose text is kept: enough for any message, without the text of 30,000 alerts in memory and on disk. */
export function worthQuoting(alerts: TrackedAlert[]): TrackedAlert[] {
  const kinds = groupBy(alerts, ({ name, severity, labels }) => [name, severity, labels.cell]);
  return kinds.flatMap((kind) => worst(kind, kind[0]?.severity === 'info' ? 20 : 200));
}

export function textOf({ alert, text, name, labels }: TrackedAlert): Text {
  if (alert) return { summary: alert.summary, description: alert.description, runbookUrl: alert.runbookUrl };
  if (text) return text;
  const subject = Object.entries(labels).filter(([label]) => label !== 'alertname' && label !== 'severity');
  return { summary: [name, ...subject.map((pair) => pair.join('='))].join(' '), description: '', runbookUrl: '' };
}

export function noticeOf(tracked: TrackedAlert, externalUrl: string | undefined, diagnosis?: Diagnosis): Notice {
  const { fingerprint, labels, startsAt, endsAt } = tracked;
  const times = { startsAt: toWall(startsAt), endsAt: endsAt === undefined ? undefined : toWall(endsAt) };
  const text = textOf(tracked);
  return { fingerprint, labels, ...text, runbookUrl: linkTo(text.runbookUrl, externalUrl), ...times, diagnosis };
}

/** A path on the exporter is of use to a receiver only with the exporter's address. */
function linkTo(url: string, externalUrl: string | undefined): string {
  if (!url.startsWith('/')) return url;
  return externalUrl === undefined ? '' : externalUrl + url;
}

/** The notice that says that it fires, or that it fired, if it has cleared before a receiver could be told. */
export function firingNoticeOf(tracked: TrackedAlert, externalUrl: string | undefined, diagnosis?: Diagnosis): Notice {
  const notice = noticeOf(tracked, externalUrl, diagnosis);
  return tracked.endsAt === undefined ? notice : { ...notice, summary: tracked.opening ?? notice.summary };
}

export function isAboutVolume(labels: Record<string, string>): boolean {
  return (labels.volume ?? labels.id) !== undefined;
}

/** The `count` worst, worst first, without sorting them all. */
export function worst(alerts: TrackedAlert[], count: number): TrackedAlert[] {
  const byBadness = (a: TrackedAlert, b: TrackedAlert): number => b.badness - a.badness || 0;
  let kept: TrackedAlert[] = [];
  let floor: number | undefined;
  for (const tracked of alerts) {
    if (floor !== undefined && tracked.badness <= floor) continue;
    if (kept.push(tracked) < 4 * count) continue;
    kept = kept.sort(byBadness).slice(0, count);
    floor = kept.at(-1)?.badness;
  }
  return kept.sort(byBadness).slice(0, count);
}

export function isAtLeast(severity: Severity, minimum: Severity): boolean {
  return severityRank(severity) <= severityRank(minimum);
}

function groupBy(alerts: TrackedAlert[], keyOf: (tracked: TrackedAlert) => (string | undefined)[]): TrackedAlert[][] {
  const groups = new Map<string, TrackedAlert[]>();
  let last: { parts: (string | undefined)[]; group: TrackedAlert[] } | undefined;
  for (const tracked of alerts) {
    const parts = keyOf(tracked);
    // Alerts come in runs of one group, and making the key is most of the cost of each.
    if (last?.parts.length !== parts.length || last.parts.some((part, index) => part !== parts[index])) {
      const key = JSON.stringify(parts);
      last = { parts, group: groups.get(key) ?? [] };
      groups.set(key, last.group);
    }
    last.group.push(tracked);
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
