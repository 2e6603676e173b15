import { createHash } from 'node:crypto';
import { text } from '../../config/values.js';
import { printable } from '../../text/format.js';
import { callHttp } from './http.js';
import type { Deadline } from './deadline.js';
import { receiverType } from './receiver.js';
import { HTTP_KEYS, type HttpSettings, readHttp } from './http-settings.js';
import { secret, TOKEN_RULE, URL_KEYS, URL_RULE } from './secrets.js';
import { timestamp, type Notification } from './notification.js';
import { clip, headline, isWebAddress, links, wholeCommands } from './wording.js';

/** Ten alerts with four such fields stay under PagerDuty's 512 KB, even if JSON takes six bytes a character. */
const FIELD_LENGTH = 2000;

export const pagerduty = receiverType({
  type: 'pagerduty',
  minSeverity: 'critical',
  // Anyone's resolve closes the incident, such as that of the other exporter of a pair.
  traits: { groupIsOneIncident: true, renewEvery: 240 },
  keys: { routing_key: secret, routing_key_file: text.optional(), ...URL_KEYS, ...HTTP_KEYS },
  read: (keys, secrets) => ({
    url: secrets.optional(keys, 'url', URL_RULE) ?? 'https://events.pagerduty.com/v2/enqueue',
    routingKey: secrets.required(keys, 'routing_key', TOKEN_RULE),
    ...readHttp(keys, secrets),
  }),
  address: ({ routingKey }) => routingKey,
  send,
});

/** Sends an Events API v2 event. A group is one incident. */
function send(
  config: HttpSettings & { url: string; routingKey: string },
  notification: Notification,
  deadline: Deadline,
): Promise<string> {
  const digest = createHash('sha256').update(notification.groupKey).digest('hex');
  const event = {
    routing_key: config.routingKey,
    dedup_key: `afs-exporter-${digest}`,
    ...(notification.status === 'resolved' ? { event_action: 'resolve' } : trigger(notification)),
  };
  const explain = (body: string): string | undefined => (/routing.key/i.test(body) ? 'check routing_key' : undefined);
  return callHttp({ ...config, explain }, event, deadline);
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
        labels,
        alerts: firing.map(({ summary, description, diagnosis }) => ({
          summary: clip(printable(summary), FIELD_LENGTH),
          description: clip(printable(description), FIELD_LENGTH),
          diagnosis: diagnosis && clip(diagnosis.facts.map(printable).join('\n'), FIELD_LENGTH),
          commands: diagnosis && wholeCommands(diagnosis.commands.map(printable), FIELD_LENGTH).join('\n'),
        })),
      },
    },
  };
}
