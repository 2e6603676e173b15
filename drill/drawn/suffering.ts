// What users went through, second by second. docs/drill.md gives the reasons for the figures.
import type { User } from './record.js';

const SLOW = 2.5;
const HUNG = 30;
const LONGEST_PAUSE = 22;
/** A shorter spell of relief does not end a stretch of trouble. */
export const RELIEF = 60;

/** Each takes in those after it. Who is refused gets an error without a long wait. */
const TROUBLES = ['slowed', 'blocked', 'refused'] as const;
export type Trouble = (typeof TROUBLES)[number];
export interface Span {
  began: number;
  ended: number;
}

export function troubleOf({ began, ended, error }: User['tries'][number]): Trouble | undefined {
  if (ended - began > HUNG) return 'blocked';
  if (error !== undefined) return 'refused';
  return ended - began > SLOW ? 'slowed' : undefined;
}

/** The seconds of the span in which at least `least` of the users had that trouble. */
export function badSeconds(users: User[], trouble: Trouble, span: Span, least = 1): number[] {
  const counts = new Map<number, number>();
  for (const { tries } of users) {
    tries.forEach((one, at) => {
      if (TROUBLES.indexOf(troubleOf(one)) < TROUBLES.indexOf(trouble)) return;
      // A try stands for the time until the next one, within reason.
      const until = Math.min(tries[at + 1]?.began ?? one.ended, one.ended + LONGEST_PAUSE, span.ended);
      for (let second = Math.ceil(Math.max(one.began, span.began)); second < until; second++)
        counts.set(second, (counts.get(second) ?? 0) + 1);
    });
  }
  return [...counts].flatMap(([second, count]) => (count >= least ? second : [])).sort((a, b) => a - b);
}

/** Users who should fare alike: those of one server, kind of client and operation. */
export function crowdsOf(users: User[]): User[][] {
  const crowds = new Map<string, User[]>();
  for (const user of users) {
    const key = [user.server, user.client, user.operation].join();
    crowds.set(key, [...(crowds.get(key) ?? []), user]);
  }
  return [...crowds.values()];
}

/**
 * The first stretch in which half of a crowd had that trouble for `total` seconds, and for at least half of the time.
 * It ends at the moment at which the total was reached.
 */
export function firstStretch(users: User[], trouble: Trouble, span: Span, total: number): Span | undefined {
  const stretches = crowdsOf(users).flatMap((crowd) => {
    const seconds = badSeconds(crowd, trouble, span, crowd.length / 2);
    for (let first = 0; first + total <= seconds.length; first++) {
      const run = seconds.slice(first, first + total);
      const stretch = { began: run[0], ended: run.at(-1) + 1 };
      const isUnbroken = run.every((second, at) => at === 0 || second - run[at - 1] <= RELIEF);
      if (isUnbroken && stretch.ended - stretch.began <= 2 * total) return stretch;
    }
    return [];
  });
  return stretches.sort((a, b) => a.ended - b.ended)[0];
}
