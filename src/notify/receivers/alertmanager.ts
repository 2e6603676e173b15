import * as z from 'zod';
import { now, toWall } from '../../clock.js';
import { list, text } from '../../config/values.js';
import { addressOf, callHttp } from './http.js';
import type { Deadline } from './deadline.js';
import { receiverType } from './receiver.js';
import { AUTH_KEYS, HTTP_KEYS, type HttpSettings, readHttp } from './http-settings.js';
import { annotations, type Notice, type Notification, timestamp } from './notification.js';
import { URLS_RULE } from './secrets.js';

/** Alertmanager ends an alert by itself when it is not renewed for this many seconds. */
const VALID_FOR = 240;
const BATCH = 250;

export const alertmanager = receiverType({
  type: 'alertmanager',
  minSeverity: 'info',
  // An Alertmanager that restarts before it has passed an all-clear on must be sent that all-clear again.
  traits: { groupsItself: true, renewEvery: 60, endsUnrenewed: true, repeatsResolvedFor: 300 },
  keys: { urls: list(z.string()).optional(), urls_file: text.optional(), ...AUTH_KEYS, ...HTTP_KEYS },
  read(keys, secrets) {
    const urls = secrets.required({ ...keys, urls: keys.urls?.join('\n') }, 'urls', URLS_RULE).split(/\s*\n\s*/);
    return { urls: [...new Set(urls)], ...readHttp(keys, secrets) };
  },
  instances: (config) => config.urls.map((url) => ({ label: new URL(url).host, config: { ...config, urls: [url] } })),
  address: ({ urls: [url = ''] }) => addressOf({ url }),
  send,
});

async function send(
  instance: HttpSettings & { urls: string[] },
  { firing, resolved, externalUrl }: Notification,
  deadline: Deadline,
): Promise<string> {
  const url = new URL(instance.urls[0] ?? '');
  url.pathname = `${url.pathname.replace(/(\/api\/v2\/alerts)?\/*$/, '')}/api/v2/alerts`;
  const posted = (notice: Notice): object => ({
    labels: notice.labels,
    annotations: annotations(notice),
    startsAt: timestamp(notice.startsAt),
    endsAt: timestamp(Math.max(notice.endsAt ?? toWall(now()) + VALID_FOR, notice.startsAt)),
    generatorURL: externalUrl,
  });
  const notices = [...firing.map((notice) => ({ ...notice, endsAt: undefined })), ...resolved];
  let answer = '';
  for (let first = 0; first < notices.length; first += BATCH) {
    answer = await callHttp({ ...instance, url: url.href }, notices.slice(first, first + BATCH).map(posted), deadline);
  }
  return answer;
}
