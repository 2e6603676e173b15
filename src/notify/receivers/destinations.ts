import { createHash } from 'node:crypto';
import type { AlertmanagerConfig, ReceiverConfig } from './settings.js';
import { sendEmail } from './email.js';
import type { Notification } from './notification.js';
import { sendPagerDuty } from './pagerduty.js';
import { sendSlack } from './slack.js';
import { sendWebhook } from './webhook.js';

/** A receiver that takes messages about groups, as all but Alertmanager do. */
export type MessageConfig = Exclude<ReceiverConfig, AlertmanagerConfig>;
export type InstanceConfig = AlertmanagerConfig & { url: string };

/** One place that is sent to: a receiver, or one instance of an Alertmanager receiver. */
export interface Destination {
  /** Follows where it sends, not its place in the list or its name. Safe to store. */
  id: string;
  /** Unique, and safe to show. */
  name: string;
  config: MessageConfig | InstanceConfig;
}

export function destinations(receivers: ReceiverConfig[]): Destination[] {
  const configs = receivers.flatMap((config): Destination['config'][] =>
    config.type === 'alertmanager' ? config.urls.map((url) => ({ ...config, url })) : [config],
  );
  const addresses = configs.map(address);
  const uniqueId = numbering();
  const uniqueName = numbering();
  return configs.map((config) => {
    const own = address(config);
    const isShared = addresses.indexOf(own) !== addresses.lastIndexOf(own);
    const identity = [config.type, own, ...(isShared ? [config.name, config.minSeverity, config.sendResolved] : [])];
    const digest = createHash('sha256').update(JSON.stringify(identity)).digest('hex').slice(0, 12);
    const instance = config.type === 'alertmanager' && config.urls.length > 1 ? `/${new URL(config.url).host}` : '';
    return { id: uniqueId(digest), name: uniqueName((config.name ?? config.type) + instance), config };
  });
}

export function sendMessage(config: MessageConfig, notification: Notification, signal: AbortSignal): Promise<void> {
  switch (config.type) {
    case 'webhook':
      return sendWebhook(config, notification, signal);
    case 'pagerduty':
      return sendPagerDuty(config, notification, signal);
    case 'slack':
      return sendSlack(config, notification, signal);
    case 'email':
      return sendEmail(config, notification, signal);
  }
}

/** Who hears it. Passwords are left out, so that a new one does not page everything again. */
function address(config: Destination['config']): string {
  if (config.type === 'email') return config.to.toSorted().join();
  if (config.type === 'pagerduty') return config.routingKey;
  const { origin, pathname, search } = new URL(config.url);
  return `${origin}${pathname}${search} ${config.type === 'slack' ? (config.channel ?? '') : ''}`;
}

function numbering(): (name: string) => string {
  const taken = new Set<string>();
  return (name) => {
    let unique = name;
    for (let number = 2; taken.has(unique); number++) unique = `${name}-${number}`;
    taken.add(unique);
    return unique;
  };
}
