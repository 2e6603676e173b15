import * as z from 'zod';
import { list, scalar } from './values.js';

const DAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d)?(?:\.\d+)? ?(Z|[+-]\d\d:\d\d)?)?$/i;

/** A span of time that happens once (`start`, `end`), or every day or week (`from`, `to`, `days`). */
export interface Window {
  start?: Moment;
  end?: Moment;
  from?: number;
  to?: number;
  days?: number[];
  timezone?: string;
}

/** Without a zone of its own, `seconds` is the clock face's reading taken as UTC. */
interface Moment {
  seconds: number;
  hasZone: boolean;
}

const moment = scalar('a date and time such as 2027-01-09 22:00 or 2027-01-09T22:00:00Z', (text) => {
  const [, date, time = '00:00', second = ':00', zone] = DATE_AND_TIME.exec(text) ?? [];
  const seconds = Date.parse(`${date ?? ''}T${time}${second}${zone?.toUpperCase() ?? 'Z'}`) / 1000;
  const isRealDay = !Number.isNaN(seconds) && new Date(date ?? '').toISOString().startsWith(date ?? '');
  return isRealDay ? { seconds, hasZone: zone !== undefined } : undefined;
});

export const timeOfDay = scalar('a time of day such as 22:00', (text) => {
  const [, hour, minute] = /^(\d\d?):([0-5]\d)$/.exec(text) ?? [];
  const seconds = Number(hour) * 3600 + Number(minute) * 60;
  return seconds <= 86_400 ? seconds : undefined;
});

const day = scalar('a day such as sat or saturday', (text) => {
  const index = DAYS.findIndex((name) => text.length >= 3 && name.startsWith(text.toLowerCase()));
  return index < 0 ? undefined : index;
});

const timezone = scalar('a time zone such as Europe/Stockholm or UTC', (text) => {
  try {
    return faceFormat(text).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
});

export const windowKeys = {
  start: moment.optional(),
  end: moment.optional(),
  from: timeOfDay.optional(),
  to: timeOfDay.optional(),
  days: list(day).optional(),
  timezone: timezone.optional(),
};

/** A zod refinement: a window with no end would hold for ever, which nobody means. */
export function checkWindow({ start, end, from, to, days }: Window, context: z.RefinementCtx): void {
  if ((from === undefined) !== (to === undefined)) context.addIssue('give both "from" and "to", or neither');
  else if (from !== undefined && (from === to || from % 86_400 === to))
    context.addIssue('"from" equals "to"; a whole day is 00:00 to 24:00');
  else if (days?.length === 0) context.addIssue('"days" is empty; name the days, or leave it out for every day');
  else if (!end && from === undefined && !days) context.addIssue('it never ends; give "end", or "from" and "to"');
  else if (start && end && end.seconds <= start.seconds) context.addIssue('"end" must come after "start"');
}

export const windowSchema = z.strictObject(windowKeys).superRefine(checkWindow);

export function isWithin({ start, end, from = 0, to = 86_400, days, timezone }: Window, wall: number): boolean {
  const face = clockFace(wall, timezone);
  const hasPassed = ({ seconds, hasZone }: Moment): boolean => (hasZone ? wall : face) >= seconds;
  if ((start && !hasPassed(start)) || (end && hasPassed(end))) return false;

  // Counted from the window's start, so that one which runs past midnight belongs to the day it began.
  const sinceFrom = face - from;
  const length = to > from ? to - from : to + 86_400 - from;
  return sinceFrom % 86_400 < length && (days?.includes(new Date(sinceFrom * 1000).getUTCDay()) ?? true);
}

/** What the clocks of that zone show, as epoch seconds of the same reading in UTC. */
export function clockFace(wall: number, zone: string | undefined): number {
  const date = new Date(wall * 1000);
  if (zone === undefined) return wall - date.getTimezoneOffset() * 60;
  return Date.parse(`${faceFormat(zone).format(date).replace(' ', 'T')}Z`) / 1000;
}

const formats = new Map<string, Intl.DateTimeFormat>();

// Swedish writes dates as ISO 8601 does.
function faceFormat(timeZone: string): Intl.DateTimeFormat {
  const format =
    formats.get(timeZone) ?? new Intl.DateTimeFormat('sv-SE', { timeZone, dateStyle: 'short', timeStyle: 'medium' });
  formats.set(timeZone, format);
  return format;
}
