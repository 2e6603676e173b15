import { createHash } from 'node:crypto';
import type { PagerDutyConfig } from './settings.js';
import { callHttp } from './http.js';
import { timestamp, type Notification } from './notification.js';
import { clip, headline, isWebAddress, links, wholeCommands } from './wording.js';

/** Ten alerts with four such fields stay under PagerDuty's 512 KB, even if JSON takes six bytes a character. */
const FIELD_LENGTH = 2000;

/** Sends an Events API v2 event. A group is one incident. */
export function sendPagerDuty(config: PagerDutyConfig, notification: Notification, signal: AbortSignal): Promise<void> {
  const digest = createHash('sha256').update(notification.groupKey).digest('hex');
  const event = {
    routing_key: config.routingKey,
    dedup_key: `afs-exporter-${digest}`,
    ...(notification.status === 'resolved' ? { event_action: 'resolve' } : trigger(notification)),
  };
  const explain = (body: string): string | undefined => (/routing.key/i.test(body) ? 'check routing_key' : undefined);
  return callHttp({ ...config, explain }, event, signal);
}

function trigger(notification: Notification): object {
  const { commonLabels: labels, firing } = notification;
  const short = (text: string | undefined): string | undefined => text && clip(text, 255);
  return {
    event_action: 'trigger',
    client: 'afs-exporter',
    client_url: notification.externalUrl,
    links: links(notification).filter(({ href }) => isWebAddress(href)),
    payload: {
      summary: clip(headline(notification), 1024),
      source: short(labels.server ?? labels.cell ?? 'afs-exporter'),
      severity: notification.severity,
      timestamp: timestamp(Math.min(...firing.map((notice) => notice.startsAt))),
      component: short(labels.partition ?? labels.service),
      group: short(labels.cell),
      class: notification.name,
      custom_details: {
        firing: notification.firingCount,
        alerts: firing.map(({ summary, description, diagnosis }) => ({
          summary: clip(summary, FIELD_LENGTH),
          description: clip(description, FIELD_LENGTH),
          diagnosis: diagnosis && clip(diagnosis.facts.join('\n'), FIELD_LENGTH),
          commands: diagnosis && wholeCommands(diagnosis.commands, FIELD_LENGTH).join('\n'),
        })),
      },
    },
  };
}
