import * as z from 'zod';
import { DAY, MINUTE } from '../clock.js';
import { list, text } from '../config/values.js';
import { clockFace, timeOfDay, windowKeys } from '../config/window.js';
import { quote } from '../text/input-error.js';
import type { EmailSettings } from './receivers/email.js';
import type { ReceiverConfig } from './receivers/receiver.js';

/** A report that was never sent before goes only if its time is this recent, so that a new set-up does not mail at once. */
const FIRST_WITHIN = 10 * MINUTE;

const schedule = z.strictObject({
  at: timeOfDay.refine((seconds) => seconds < DAY, 'expected a time before 24:00; midnight is 00:00'),
  timezone: windowKeys.timezone,
  days: windowKeys.days.refine((days) => days?.length !== 0, 'name the days, or leave it out for every day'),
  receiver: text,
});

/** The `reports` section. */
export const reportsSchema = list(schedule).default([]);

export type Schedule = z.output<typeof schedule>;
export type MailReceiver = ReceiverConfig & EmailSettings;

/** The receiver of that name, or else why there is none. One with no name goes by its type. */
export function mailReceiver(receivers: ReceiverConfig[], name: string): MailReceiver | string {
  const mail = receivers.filter((one): one is MailReceiver => one.type === 'email');
  const nameOf = (one: ReceiverConfig): string => one.name ?? one.type;
  const [found, second] = mail.filter((one) => nameOf(one) === name);
  if (second) return `two receivers are called ${quote(name)}; give each a name of its own`;
  if (found) return found;
  const cure =
    mail.length > 0 ? `give one of ${mail.map(nameOf).join(', ')}` : 'add one of type email under alerting.receivers';
  return `a report goes by mail, and no receiver of type email is called ${quote(name)}; ${cure}`;
}

export function refuseUnknownReceivers(
  reports: Schedule[],
  receivers: ReceiverConfig[],
  context: z.RefinementCtx,
): void {
  reports.forEach(({ receiver }, at) => {
    const message = mailReceiver(receivers, receiver);
    if (typeof message === 'string') context.addIssue({ code: 'custom', path: ['reports', at, 'receiver'], message });
  });
}

/**
 * The date, in days since 1970, of the latest report whose time has come, and how long ago that was by the zone's
 * clocks. Going by the date makes a time that summer time skips, or repeats, count once.
 */
export function latestTurn({ at, timezone, days }: Schedule, wall: number): { date: number; late: number } {
  const face = clockFace(wall, timezone);
  let date = Math.floor((face - at) / DAY);
  while (days && !days.includes(new Date(date * DAY * 1000).getUTCDay())) date--;
  return { date, late: face - at - date * DAY };
}

/** `lastDate` is that of the last report that was sent or passed over. */
export function isDue({ date, late }: ReturnType<typeof latestTurn>, lastDate: number | undefined): boolean {
  // A last date far ahead comes from a clock that was wrong, and must not stop the reports until then.
  return lastDate === undefined || lastDate > date + 2 ? late <= FIRST_WITHIN : date > lastDate;
}
