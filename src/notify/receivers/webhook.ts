import { addressOf, callHttp } from './http.js';
import type { Deadline } from './deadline.js';
import { receiverType } from './receiver.js';
import { AUTH_KEYS, HTTP_KEYS, type HttpSettings, readHttp } from './http-settings.js';
import { URL_KEYS, URL_RULE } from './secrets.js';
import { annotations, timestamp, type Notice, type Notification } from './notification.js';

const NO_END = '0001-01-01T00:00:00Z';

export const webhook = receiverType({
  type: 'webhook',
  minSeverity: 'info',
  traits: {},
  keys: { ...URL_KEYS, ...AUTH_KEYS, ...HTTP_KEYS },
  read: (keys, secrets) => ({ url: secrets.required(keys, 'url', URL_RULE), ...readHttp(keys, secrets) }),
  address: (config) => addressOf(config),
  send,
});

/** Sends version 4 of Alertmanager's webhook payload, so that receivers written for it work unchanged. */
function send(config: HttpSettings & { url: string }, notification: Notification, deadline: Deadline): Promise<string> {
  const externalURL = notification.externalUrl ?? '';
  const alerts = [
    ...notification.firing.map((notice) => webhookAlert(notice, 'firing', externalURL)),
    ...notification.resolved.map((notice) => webhookAlert(notice, 'resolved', externalURL)),
  ];
  const truncatedAlerts = notification.firingCount + notification.resolvedCount - alerts.length;
  const commonAnnotations = Object.entries(alerts[0]?.annotations ?? {}).filter(([name, value]) =>
    alerts.every((alert) => alert.annotations[name] === value),
  );
  const payload = {
    version: '4',
    groupKey: notification.groupKey,
    truncatedAlerts,
    status: notification.status,
    receiver: notification.receiver,
    groupLabels: notification.groupLabels,
    commonLabels: notification.commonLabels,
    commonAnnotations: Object.fromEntries(commonAnnotations),
    externalURL,
    alerts,
  };
  return callHttp(config, payload, deadline);
}

interface WebhookAlert {
  status: Notification['status'];
  labels: Record<string, string>;
  annotations: Record<string, string>;
  startsAt: string;
  endsAt: string;
  generatorURL: string;
  fingerprint: string;
}

function webhookAlert(notice: Notice, status: Notification['status'], generatorURL: string): WebhookAlert {
  return {
    status,
    labels: notice.labels,
    annotations: annotations(notice),
    startsAt: timestamp(notice.startsAt),
    endsAt: status === 'resolved' && notice.endsAt !== undefined ? timestamp(notice.endsAt) : NO_END,
    generatorURL,
    fingerprint: notice.fingerprint,
  };
}
