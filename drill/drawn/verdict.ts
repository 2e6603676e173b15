// The judge of drawn scenes. docs/drill.md states its rules in words.
import { concerns, describe, isRootVolume, names, reaches, type Said } from './places.js';
import type { Cause, Message, Place, SceneRecord } from './record.js';
import { badSeconds, firstStretch, RELIEF } from './suffering.js';

const OUTAGE = 120;
const TOLD_AFTER_OUTAGE = 60;
const SLOWNESS = { total: 120, toldWithin: 300 };
/** Less trouble than this is a blip, which is no reason to wake anyone. */
const BLIP = 45;
/** With less trouble than this ahead, a fault is as good as over. */
const LAST_SECONDS = 15;
/** How long a message may trail what it is about. */
const LAG = 180;
/** Messages that are sent together arrive within this time, in any order. */
const TOGETHER = 2;

export type MissKind = 'untold' | 'false page' | 'second page' | 'blame' | 'false all-clear';
export interface Miss {
  kind: MissKind;
  text: string;
}

/** A message that is owed. */
export interface Duty {
  cause: Cause;
  severity: 'critical' | 'warning';
  place: Place;
  began: number;
  due: number;
  why: string;
}

export interface Verdict {
  /** Why the scene says nothing about the pagers, if so. */
  unstaged: string[];
  duties: Duty[];
  pagers: Record<string, Miss[]>;
}

/** One alert as a pager had it, from its first message to its all-clear. */
interface Alert {
  at: number;
  endedAt?: number;
  isPage: boolean;
  /** Each message that had it firing, since its words may change. */
  said: (Said & { at: number })[];
}

export function judgeScene(record: SceneRecord): Verdict {
  const duties = faultsOf(record).flatMap((cause) => dutiesOf(cause, record));
  const missesOf = (alerts: Alert[]) => [
    ...untold(alerts, duties, record),
    ...unwanted(alerts, record),
    ...falseAllClears(alerts, record),
  ];
  const pagers = Object.entries(record.pagers).map(([name, messages]) => [name, missesOf(alertsOf(messages))]);
  return { unstaged: whyUnstaged(record), duties, pagers: Object.fromEntries(pagers) };
}

const faultsOf = ({ causes }: SceneRecord) => causes.filter(({ place, harmless }) => place && !harmless);
/** A partition's server, or else the place itself. */
const serverOf = (place: Place) =>
  place.partition && !place.volume ? { server: place.server, service: 'fileserver' } : place;
const usersOf = ({ place }: Cause, record: SceneRecord) => record.users.filter((user) => reaches(place, user, record));
const troubleFrom = (cause: Cause, record: SceneRecord) => badSeconds(usersOf(cause, record), 'slowed', cause);
const isAbout = (alert: Alert, { place, began }: Cause, record: SceneRecord) =>
  place !== undefined && alert.at >= began && concerns(alert.said[0], place, record);
const titleOf = ({ said: [{ labels, annotations }], at }: Alert) =>
  `${labels.severity} ${labels.alertname} at ${Math.round(at)} s (${annotations.summary})`;

function alertsOf(messages: Message[]): Alert[] {
  const all: Alert[] = [];
  const open = new Map<string, Alert>();
  for (const { at, alerts } of messages) {
    for (const { status, labels, annotations } of alerts.filter(({ labels }) => labels.severity !== 'info')) {
      const key = JSON.stringify(Object.entries(labels).sort());
      if (status === 'resolved') {
        if (open.has(key)) open.get(key).endedAt = at;
        open.delete(key);
        continue;
      }
      if (!open.has(key)) {
        open.set(key, { at, isPage: labels.severity === 'critical', said: [] });
        all.push(open.get(key));
      }
      open.get(key).said.push({ at, labels, annotations });
    }
  }
  return all;
}

function whyUnstaged(record: SceneRecord): string[] {
  const reasons = [...record.failures];
  if (record.users.some(({ tries }) => tries.some(({ ended, error }) => error && ended > -LAST_SECONDS && ended < 0)))
    reasons.push('users failed before anything was done');
  for (const cause of faultsOf(record))
    if (cause.mustHurt && troubleFrom(cause, record).length === 0) reasons.push(`no user noticed ${cause.name}`);
  const spared = record.users.filter(
    // A fault of one partition can take all the threads of its server.
    (user) => user.server && !faultsOf(record).some(({ place }) => reaches(serverOf(place), user, record)),
  );
  if (firstStretch(spared, 'slowed', { began: 0, ended: record.ended }, OUTAGE))
    reasons.push('users suffered whom no fault should reach');
  return reasons;
}

function dutiesOf(cause: Cause, record: SceneRecord): Duty[] {
  const { place } = cause;
  const users = usersOf(cause, record);
  const readers = users.filter(({ operation }) => operation === 'read');
  const isOneVolume = place.volume !== undefined && !isRootVolume(place.volume);
  // Nothing that a server tells says on which partition its calls hang, are slow or fail to write.
  const roughly = serverOf(place);
  const duties: Duty[] = [];

  const outage = firstStretch(users, 'blocked', cause, OUTAGE);
  const grave = isOneVolume ? undefined : record.canaries ? outage : firstStretch(readers, 'blocked', cause, OUTAGE);
  const owed = ({ began, ended }: typeof outage) => ({ cause, began, due: ended + TOLD_AFTER_OUTAGE });
  if (grave) {
    const isRefused = firstStretch(users, 'refused', cause, OUTAGE)?.ended <= grave.ended + RELIEF;
    duties.push({
      ...owed(grave),
      severity: 'critical',
      place: isRefused ? place : roughly,
      why: 'users could not work',
    });
  }
  if (outage && (!grave || outage.ended < grave.ended - RELIEF)) {
    const why = isOneVolume ? 'users of one volume could not work' : 'users could not write';
    duties.push({ ...owed(outage), severity: 'warning', place: roughly, why });
  }
  const slowness = firstStretch(users, 'slowed', cause, SLOWNESS.total);
  if (slowness && !duties.some(({ due }) => due <= slowness.began + SLOWNESS.toldWithin)) {
    const due = slowness.began + SLOWNESS.toldWithin;
    const isStillSlow = troubleFrom(cause, record).at(-1) >= due - RELIEF;
    if (isStillSlow)
      duties.push({ cause, began: slowness.began, due, severity: 'warning', place: roughly, why: 'users were slow' });
  }
  return duties.filter(({ due }) => due <= record.ended);
}

function untold(alerts: Alert[], duties: Duty[], record: SceneRecord): Miss[] {
  return duties.flatMap(({ cause, severity, place, began, due, why }) => {
    const times = alerts
      .filter(
        ({ at, isPage, endedAt }) => at >= cause.began && !(endedAt < began) && (isPage || severity === 'warning'),
      )
      .flatMap(({ said }) => said.filter((one) => concerns(one, cause.place, record) && names(one, place, record)))
      .map(({ at }) => at);
    const first = Math.min(...times);
    if (first <= due) return [];
    const what = `${severity === 'critical' ? 'page' : 'message'} named ${describe(place)}`;
    const when = times.length > 0 ? `; the first came at ${Math.round(first)} s` : '';
    return { kind: 'untold' as const, text: `${why} from ${began} s, and no ${what} by ${due} s${when}` };
  });
}

/** Whether users had suffered from it just before, or went on to. */
function warrantsPage(cause: Cause, at: number, record: SceneRecord): boolean {
  if (at < cause.began) return false;
  if (cause.threatens && at <= cause.ended + LAG) return true;
  // Trouble that outlasts the cure counts too.
  const since = { began: Math.max(cause.began, at - LAG), ended: record.ended };
  return badSeconds(usersOf(cause, record), 'slowed', since).length >= BLIP;
}

function unwanted(alerts: Alert[], record: SceneRecord): Miss[] {
  const misses: Miss[] = [];
  const firstPages = new Map<Cause, Alert>();
  const pagedParts = new Set<string>();
  for (const alert of alerts) {
    const miss = (kind: MissKind) => misses.push({ kind, text: titleOf(alert) });
    if (!alert.isPage) {
      if (!record.causes.some((cause) => isAbout(alert, cause, record))) miss('blame');
      continue;
    }
    const warranted = faultsOf(record).filter((cause) => warrantsPage(cause, alert.at, record));
    const causes = warranted.filter((cause) => isAbout(alert, cause, record));
    if (causes.length === 0) {
      const isMisplaced = warranted.length > 0 && !record.causes.some((cause) => isAbout(alert, cause, record));
      miss(isMisplaced ? 'blame' : 'false page');
      continue;
    }
    // Alerts that one message brings are one page.
    if (causes.some((cause) => firstPages.get(cause)?.at === alert.at)) continue;
    const unpaged = causes.find((cause) => !firstPages.has(cause));
    const part = causes
      .flatMap(({ changes = [] }) => changes.filter(({ at }) => at <= alert.at).flatMap(({ left }) => left))
      .find((place) => !pagedParts.has(describe(place)) && names(alert.said[0], place, record));
    if (unpaged) firstPages.set(unpaged, alert);
    else if (part) pagedParts.add(describe(part));
    else miss('second page');
  }
  return misses;
}

function falseAllClears(alerts: Alert[], record: SceneRecord): Miss[] {
  const isFalse = (alert: Alert, cause: Cause) => {
    const { endedAt } = alert;
    if (!isAbout(alert, cause, record)) return false;
    const ahead = troubleFrom(cause, record).filter((second) => second >= endedAt);
    if (ahead.length < LAST_SECONDS || ahead[0] > endedAt + RELIEF) return false;
    return !alerts.some(
      (next) =>
        next.at <= endedAt + TOGETHER &&
        !(next.endedAt <= endedAt + TOGETHER) &&
        (next.isPage || !alert.isPage) &&
        next.at >= cause.began &&
        next.said.some((one) => concerns(one, cause.place, record) && names(one, serverOf(cause.place), record)),
    );
  };
  return alerts
    .filter((alert) => alert.endedAt !== undefined && faultsOf(record).some((cause) => isFalse(alert, cause)))
    .map((alert) => ({ kind: 'false all-clear', text: `at ${Math.round(alert.endedAt)} s, for ${titleOf(alert)}` }));
}
