import { text } from '../../config/values.js';
import { addressOf, callHttp } from './http.js';
import type { Deadline } from './deadline.js';
import { receiverType } from './receiver.js';
import { HTTP_KEYS, type HttpSettings, readHttp } from './http-settings.js';
import { URL_KEYS, URL_RULE } from './secrets.js';
import type { Notice, Notification } from './notification.js';
import { clip, closingLines, firingLines, headline, isWebAddress, links, oneLine, wholeCommands } from './wording.js';

const SECTION_LENGTH = 3000;
const FENCE = '```';

export const slack = receiverType({
  type: 'slack',
  minSeverity: 'warning',
  traits: { isPlainMessage: true, secondsBetween: 1 },
  keys: { ...URL_KEYS, channel: text.optional(), ...HTTP_KEYS },
  read: (keys, secrets) => ({
    url: secrets.required(keys, 'url', URL_RULE),
    channel: keys.channel,
    ...readHttp(keys, secrets),
  }),
  address: (config) => addressOf(config, config.channel),
  send,
});

/** Posts to an incoming webhook. Outside text goes in plain sections or code blocks, where it cannot mention anyone. */
function send(
  config: HttpSettings & { url: string; channel?: string },
  notification: Notification,
  deadline: Deadline,
): Promise<string> {
  const title = headline(notification);
  const closing = closingLines(notification);
  const linked = links(notification)
    .filter(({ href }) => isWebAddress(href))
    .map(({ text, href }) => `<${escape(href)}|${text}>`);
  const blocks = [
    { type: 'header', text: plain(title, 150) },
    ...notification.firing.flatMap(alertBlocks),
    ...(closing.length > 0 ? [{ type: 'section', text: plain(closing.join('\n'), SECTION_LENGTH) }] : []),
    ...(linked.length > 0 ? [{ type: 'context', elements: linked.map(markup) }] : []),
  ];
  const message = { channel: config.channel, text: fit(title, SECTION_LENGTH), mrkdwn: false, blocks };
  // Slack refuses with one word, such as channel_is_archived.
  const explain = (body: string): string | undefined =>
    /^[a-z]{1,20}(_[a-z]{1,20}){1,5}$/.test(body) && !config.url.includes(body) ? body : undefined;
  return callHttp({ ...config, explain }, message, deadline);
}

function alertBlocks(notice: Notice): object[] {
  const escaped = (notice.diagnosis?.commands ?? [])
    .filter((command) => !command.includes(FENCE))
    .map((command) => escape(oneLine(command)));
  const commands = wholeCommands(escaped, SECTION_LENGTH - 2 * FENCE.length - 1);
  return [
    { type: 'section', text: plain(firingLines(notice).join('\n'), SECTION_LENGTH) },
    ...(commands.length > 0 ? [{ type: 'section', text: markup([FENCE, ...commands, FENCE].join('\n')) }] : []),
  ];
}

function plain(text: string, length: number): object {
  return { type: 'plain_text', text: fit(text, length), emoji: false };
}

function markup(text: string): object {
  return { type: 'mrkdwn', text, verbatim: true };
}

function fit(text: string, length: number): string {
  return clip(escape(text), length).replace(/&[a-z]*…$/, '…');
}

function escape(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
