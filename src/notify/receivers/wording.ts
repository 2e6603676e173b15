import { printable } from '../../text/format.js';
import { timestamp, type Notice, type Notification } from './notification.js';

/** One line for a subject or a title: what happened, where, and how many. */
export function headline(notification: Notification): string {
  const { status, severity, name, groupLabels, firing, firingCount, resolved, resolvedCount } = notification;
  const state = status === 'resolved' ? 'RESOLVED' : severity.toUpperCase();
  const where = groupLabels.cell ? ` in ${groupLabels.cell}` : '';
  const counts = [firingCount > 0 && `${firingCount} firing`, resolvedCount > 0 && `${resolvedCount} resolved`];
  const isSingle = firingCount + resolvedCount === 1 && (firingCount === 1 || status === 'resolved');
  const count = isSingle ? '' : ` (${counts.filter(Boolean).join(', ')})`;
  const summary = (firing[0] ?? (status === 'resolved' ? resolved[0] : undefined))?.summary;
  return oneLine(`[${state}] ${name}${where}${count}${summary ? `: ${summary}` : ''}`);
}

/** A firing alert and the facts of its diagnosis, without the commands. */
export function firingLines(notice: Notice): string[] {
  const cleared = notice.endsAt === undefined ? '' : `; cleared at ${time(notice.endsAt)}, before this was delivered`;
  const facts = notice.diagnosis?.facts.map((fact) => `- ${fact}`) ?? [];
  return [notice.summary, notice.description, `Since ${time(notice.startsAt)}${cleared}.`, ...facts]
    .filter(Boolean)
    .map(oneLine);
}

/** What follows the firing alerts: how many more there are, and what has cleared. */
export function closingLines({ firing, firingCount, resolved, resolvedCount }: Notification): string[] {
  return [
    ...(firingCount > firing.length ? [`And ${firingCount - firing.length} more firing.`] : []),
    ...resolved.map((notice) => oneLine(`Resolved: ${notice.summary}`)),
    ...(resolvedCount > resolved.length ? [`And ${resolvedCount - resolved.length} more resolved.`] : []),
  ];
}

export function links({ firing, resolved, externalUrl }: Notification): { text: string; href: string }[] {
  return [
    { text: 'Runbook', href: (firing[0] ?? resolved[0])?.runbookUrl ?? '' },
    { text: 'Status page', href: externalUrl ?? '' },
  ].filter(({ href }) => href !== '');
}

export function isWebAddress(href: string): boolean {
  return /^https?:\/\/[^\s<>|]{1,1000}$/i.test(href);
}

/** Outside text must not begin a line of its own, in a header or among commands, or change how one reads. */
export function oneLine(text: string): string {
  return printable(text.replace(/[\p{Cc}\u2028\u2029]+/gu, ' '));
}

export function clip(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** The first commands that fit in `length`. Half a command must never be offered for copying. */
export function wholeCommands(commands: string[], length: number): string[] {
  let used = 0;
  return commands.filter((command) => (used += command.length + 1) <= length);
}

function time(wallSeconds: number): string {
  return `${timestamp(wallSeconds).slice(0, 19).replace('T', ' ')} UTC`;
}
