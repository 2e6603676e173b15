import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { now, toWall } from '../clock.js';
import { groupKeyOf } from './group.js';
import { withDeadline } from './receivers/deadline.js';
import { type Destination, destinationsOf } from './receivers/index.js';
import type { Notice } from './receivers/notification.js';
import type { ReceiverConfig } from './receivers/receiver.js';
import { SendError } from './receivers/send-error.js';

const NAME = 'AFSTestNotification';
const RESOLVE_TRIES = 3;

/** Sends each receiver a test alert, and resolves it wherever it would stay open. */
export function sendTest(
  receivers: ReceiverConfig[],
  labels: Record<string, string> = {},
): Promise<{ name: string; error?: string }[]> {
  return Promise.all(
    destinationsOf(receivers).map(async (destination) => {
      const error = await test(destination, labels);
      return error === undefined ? { name: destination.name } : { name: destination.name, error };
    }),
  );
}

async function test(destination: Destination, labels: Record<string, string>): Promise<string | undefined> {
  const { minSeverity } = destination.config;
  const notice: Notice = {
    fingerprint: randomBytes(8).toString('hex'),
    labels: { alertname: NAME, severity: minSeverity, ...labels },
    summary: 'This is a test from afs-exporter',
    description: 'Someone ran afs-exporter doctor --send-test. Nothing is wrong.',
    runbookUrl: '',
    startsAt: toWall(now()),
  };
  let error = await send(destination, notice);
  if (error || destination.type.traits.isPlainMessage) return error?.message;

  for (let tries = 1; ; tries++) {
    error = await send(destination, { ...notice, endsAt: toWall(now()) });
    if (!error) return undefined;
    if (error.failure === 'refused' || tries === RESOLVE_TRIES) {
      return `the test alert arrived but could not be resolved, so close it by hand: ${error.message}`;
    }
    await sleep(1000 * Math.min(Math.max(error.retryAfter, tries), 10));
  }
}

async function send({ name, type, config }: Destination, notice: Notice): Promise<SendError | undefined> {
  const firing = notice.endsAt === undefined ? [notice] : [];
  const resolved = notice.endsAt === undefined ? [] : [notice];
  const notification = {
    id: randomBytes(16).toString('hex'),
    status: firing.length > 0 ? 'firing' : 'resolved',
    name: NAME,
    severity: config.minSeverity,
    groupKey: groupKeyOf(notice.labels),
    groupLabels: notice.labels,
    commonLabels: notice.labels,
    firing,
    firingCount: firing.length,
    resolved,
    resolvedCount: resolved.length,
    receiver: name,
  } as const;
  try {
    await withDeadline({ timeout: config.timeout }, (deadline) => type.send(config, notification, deadline));
    return undefined;
  } catch (error) {
    if (error instanceof SendError) return error;
    throw error;
  }
}
