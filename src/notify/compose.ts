import { createHash } from 'node:crypto';
import type { Alert, Diagnosis } from '../alerts/alert.js';
import { toWall } from '../clock.js';
import { inSlices, type Sliced } from '../sliced.js';
import type { Contents, Group } from './group.js';
import type { Notice, Notification } from './receivers/notification.js';
import type { Traits } from './receivers/receiver.js';
import { firingNoticeOf, noticeOf, type TrackedAlert, worst } from './tracked-alert.js';
import { weightOf } from '../alerts/alert.js';

/** How many alerts of a group a message lists, and how many of them carry a diagnosis. */
const LISTED = 10;
const DIAGNOSED = 3;

export interface Sources {
  externalUrl?: string;
  diagnose: (alert: Alert | undefined) => Promise<Diagnosis | undefined>;
}

/** Puts a message together when it is sent, so that a retry carries fresh values. */
export async function compose(
  group: Group,
  contents: Contents,
  { diagnose, externalUrl, receiver, groupsItself }: Sources & Traits & { receiver: string },
): Promise<Notification> {
  const { firing, news, resolved, status } = contents;
  const id = idOf(group, contents);
  // New alerts are listed beside the worst ones, since they are the reason for the message.
  const few = worst([...new Set([...worst(news, LISTED / 2), ...worst(firing, LISTED)])].slice(0, LISTED), LISTED);
  const diagnoses = new Map<TrackedAlert, Diagnosis | undefined>();
  for (const one of new Set([...worst(few, DIAGNOSED), ...worst(news, DIAGNOSED)]))
    diagnoses.set(one, await diagnose(one.alert));
  const notices = (all: TrackedAlert[], listed: TrackedAlert[], word: typeof noticeOf): Promise<Notice[]> =>
    inSlices(mapInSlices(groupsItself ? all : listed, (one) => word(one, externalUrl, diagnoses.get(one))));
  return {
    id,
    status,
    name: group.name,
    severity: group.severity,
    groupKey: group.key,
    groupLabels: group.labels,
    commonLabels: commonLabels(firing.concat(resolved)),
    firing: await notices(firing, few, firingNoticeOf),
    firingCount: firing.reduce((sum, { alert }) => sum + weightOf(alert), 0),
    resolved: await notices(resolved, worst(resolved, LISTED), noticeOf),
    resolvedCount: resolved.length,
    receiver,
    externalUrl,
  };
}

function* mapInSlices<T, U>(items: T[], map: (item: T) => U): Sliced<U[]> {
  const mapped: U[] = [];
  for (const item of items) if (mapped.push(map(item)) % 500 === 0) yield;
  return mapped;
}

/** The same for as long as the group owes the same message, through retries and restarts. */
function idOf({ key, sentAt }: Group, { firing, resolved }: Contents): string {
  const mark = ({ fingerprint, startsAt }: TrackedAlert): string => `${fingerprint} ${Math.round(toWall(startsAt))}`;
  const parts = [key, Math.round(toWall(sentAt)), firing.map(mark).sort(), resolved.map(mark).sort()];
  return createHash('sha256').update(JSON.stringify(parts)).digest('hex').slice(0, 32);
}

function commonLabels(alerts: TrackedAlert[]): Record<string, string> {
  const shared = Object.entries(alerts[0]?.labels ?? {}).filter(([label, value]) =>
    alerts.every(({ labels }) => labels[label] === value),
  );
  return Object.fromEntries(shared);
}
