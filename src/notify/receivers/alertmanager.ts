import { now, toWall } from '../../clock.js';
import type { HttpAccess } from './settings.js';
import { callHttp } from './http.js';
import { annotations, timestamp, type Notice } from './notification.js';

/** Alertmanager ends an alert by itself when it is not renewed for this many seconds. */
const VALID_FOR = 240;

/** Posts alerts to one instance. Those with an `endsAt` are resolved. */
export function sendToAlertmanager(
  instance: HttpAccess & { url: string },
  { notices, externalUrl }: { notices: Notice[]; externalUrl?: string },
  signal: AbortSignal,
): Promise<void> {
  const url = new URL(instance.url);
  url.pathname = `${url.pathname.replace(/(\/api\/v2\/alerts)?\/*$/, '')}/api/v2/alerts`;
  const expiry = toWall(now()) + VALID_FOR;
  const alerts = notices.map((notice) => ({
    labels: notice.labels,
    annotations: annotations(notice),
    startsAt: timestamp(notice.startsAt),
    endsAt: timestamp(Math.max(notice.endsAt ?? expiry, notice.startsAt)),
    generatorURL: externalUrl,
  }));
  return callHttp({ ...instance, url: url.href }, alerts, signal);
}
