import type { Notification } from './receivers/notification.js';
import type { Traits } from './receivers/receiver.js';
import type { TrackedAlert } from './tracked-alert.js';

/** One firing of an alert. */
export type Firing = Pick<TrackedAlert, 'fingerprint' | 'startsAt'>;

/** What is handed to a receiver. */
export interface Message {
  notification: Notification;
  /** The alerts that it lists, and those that it only counts. */
  about: { firing: Firing[]; resolved: Firing[] };
  traits: Traits;
}

/** One try at delivering a message. It is reported as it begins, and again, with the same message, as it ends. */
export interface Attempt {
  message: Message;
  /** It has no answer if it was given up, as when a reload removes the receiver. */
  outcome?: { isDelivered: boolean; answer?: string };
}
