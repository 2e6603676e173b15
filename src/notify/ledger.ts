import type { Alert, Diagnosis } from '../alerts/alert.js';
import type { Episode } from './episode.js';

/** How many alerts of a group a message lists, and how many of them carry a diagnosis. */
export const LISTED = 10;
export const DIAGNOSED = 3;

/** Cleared alerts kept for a receiver that has yet to hear of them. What still fires is never dropped. */
export const MAX_CLEARED_ALERTS = 50_000;

/** In seconds. */
export interface Timing {
  groupWait: number;
  groupInterval: number;
  repeatInterval: number;
}

export interface Context extends Timing {
  externalUrl?: string;
  diagnose: (alert: Alert | undefined) => Promise<Diagnosis | undefined>;
}

/**
 * What one destination knows of one alert.
 * - `waiting`: nothing, and it never will if the alert clears now.
 * - `owed`: nothing, but the page is due and will be sent even if the alert clears.
 * - `refused`: nothing, because it refused the message.
 * - `told`: that it fires.
 */
export type Standing = 'waiting' | 'owed' | 'refused' | 'told';

/** The part of a ledger that outlasts a restart. */
export interface Memory {
  told: Episode[];
  owed: Episode[];
  /** When each group was last sent. */
  sentAt: [groupKey: string, time: number][];
}

/** One request. It is put together when it is sent, so a retry carries fresh values. */
export interface Job {
  send(signal: AbortSignal): Promise<void>;
  /** Records the outcome. After `choked`, as after no outcome, the job comes again. */
  settle(outcome: 'delivered' | 'refused' | 'choked', time: number): void;
}

/** What one destination has been told and is owed. Its queue is the difference. It does no I/O but in its jobs. */
export interface Ledger {
  /** Notes that an episode began, ended, or was muted or unmuted. Saying so twice does no harm. */
  observe(episode: Episode): void;
  /** Queues what has become due, and drops what is over the bound. Returns the number dropped. */
  advance(time: number): number;
  /** Whether `memory()` has changed in a way that matters since the last call. */
  takeChanged(): boolean;
  next(): Job | undefined;
  queued(): number;
  /** Reconsiders everything after a reload. With `retry`, what was refused gets another try. */
  review(retry: boolean): void;
  memory(): Memory;
}
