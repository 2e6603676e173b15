import * as z from 'zod';
import { SEVERITIES, severityRank } from '../alerts/alert.js';
import { DAY, fromWall, now, toWall } from '../clock.js';
import type { Firing, Message } from './attempt.js';
import { notificationSchema } from './receivers/notification.js';

const MOST_KEPT = { mails: 200, seconds: DAY };
/** Of the alerts that a mail only counts, so many are stored with it for the history. */
const MOST_STORED_ALERTS = 200;

/** A mail that some recipients have, and that the others must still get. */
export interface Deferral extends Pick<Message, 'notification' | 'about'> {
  recipients: string[];
  /** Steady seconds. */
  since: number;
  failures: number;
  notBefore: number;
}

const firings = z.array(z.tuple([z.string(), z.number()]));

/** Times are wall seconds. */
export const storedDeferralSchema = z.object({
  notification: notificationSchema,
  recipients: z.array(z.string()),
  since: z.number(),
  firing: firings,
  resolved: firings,
});

export type StoredDeferral = z.output<typeof storedDeferralSchema>;

/** The mails that one receiver's server refused for now, for some recipients. Each gets a group's mails in order. */
export class Deferrals {
  #all: Deferral[];

  constructor(stored: StoredDeferral[] = []) {
    const read = (pairs: [string, number][]): Firing[] =>
      pairs.map(([fingerprint, start]) => ({ fingerprint, startsAt: fromWall(start) }));
    this.#all = stored.map(({ notification, recipients, since, firing, resolved }) => ({
      notification,
      recipients,
      about: { firing: read(firing), resolved: read(resolved) },
      since: fromWall(since),
      failures: 0,
      notBefore: 0,
    }));
  }

  get size(): number {
    return this.#all.length;
  }

  /** Those who still wait for a mail, of this group if one is given. */
  waiting(groupKey?: string): string[] {
    const mails = this.#all.filter(({ notification }) => (groupKey ?? notification.groupKey) === notification.groupKey);
    return [...new Set(mails.flatMap(({ recipients }) => recipients))];
  }

  add({ notification, about }: Message, recipients: string[], notBefore: number): void {
    this.#all.push({ notification, about, recipients, since: now(), failures: 0, notBefore });
  }

  /** The most severe mail that is due, and those of its recipients who wait for no earlier one of its group. */
  next(): { mail: Deferral; recipients: string[] } | undefined {
    const waiting = new Set<string>();
    const due = this.#all.flatMap((mail) => {
      const turnOf = (recipient: string): string => `${recipient} ${mail.notification.groupKey}`;
      const recipients = mail.recipients.filter((recipient) => !waiting.has(turnOf(recipient)));
      for (const recipient of recipients) waiting.add(turnOf(recipient));
      return recipients.length > 0 && mail.notBefore <= now() ? { mail, recipients } : [];
    });
    const rank = ({ mail }: { mail: Deferral }): number => severityRank(mail.notification.severity);
    // A mail that keeps failing must not hold up one that has yet to be tried.
    return due.sort((a, b) => a.mail.failures - b.mail.failures || rank(a) - rank(b))[0];
  }

  /** These recipients have the mail, or never will. */
  settle(mail: Deferral, recipients: string[]): void {
    mail.recipients = mail.recipients.filter((recipient) => !recipients.includes(recipient));
    this.#all = this.#all.filter((one) => one.recipients.length > 0);
  }

  /** Gives up what is too old, then the mildest and oldest of too many. It returns how many mails that was. */
  trim(): number {
    const { size } = this;
    this.#all = this.#all.filter(({ since }) => now() - since < MOST_KEPT.seconds);
    for (const severity of SEVERITIES.toReversed()) {
      let excess = this.size - MOST_KEPT.mails;
      if (excess > 0)
        this.#all = this.#all.filter(({ notification }) => notification.severity !== severity || excess-- <= 0);
    }
    return size - this.size;
  }

  retryNow(): void {
    for (const mail of this.#all) mail.notBefore = 0;
  }

  stored(): StoredDeferral[] {
    return this.#all.map(({ notification, recipients, since, about }) => {
      const write = (status: 'firing' | 'resolved'): [string, number][] => {
        const listed = new Set(notification[status].map(({ fingerprint }) => fingerprint));
        return about[status]
          .filter(({ fingerprint }, at) => at < MOST_STORED_ALERTS || listed.has(fingerprint))
          .map(({ fingerprint, startsAt }) => [fingerprint, toWall(startsAt)]);
      };
      return { notification, recipients, since: toWall(since), firing: write('firing'), resolved: write('resolved') };
    });
  }
}
