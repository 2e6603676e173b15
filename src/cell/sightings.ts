/** Tells what is new from what was there when the exporter first looked. It is kept across restarts. */
import * as z from 'zod';
import { DAY, fromWall, now, toWall } from '../clock.js';
import type { Cell } from './cell.js';
import { Slot } from './slot.js';

/** A subject that has not been read for this long is forgotten, and its next reading counts as the first. */
const KEPT_FOR = 30 * DAY;

export interface Newcomer {
  item: string;
  /** When the exporter first saw it. */
  at: number;
}

interface Subject {
  readAt: number;
  /** The time is absent for an item that was there at the first look. */
  items: Map<string, number | undefined>;
}

export const savedSightings = z.array(
  z.object({ subject: z.string(), readAt: z.number(), items: z.array(z.tuple([z.string(), z.number().nullable()])) }),
);

const sightings = new Slot<Cell, Map<string, Subject>>();

function subjectsOf(cell: Cell): Map<string, Subject> {
  const subjects = sightings.get(cell) ?? new Map<string, Subject>();
  sightings.set(cell, subjects);
  return subjects;
}

/**
 * Takes in all that a subject has now. A single reading cannot tell when something came, since what it remembers may be
 * months old, so it finds nothing new.
 */
export function noteSighting(cell: Cell, subject: string, items: string[], { once }: { once: boolean }): void {
  const before = subjectsOf(cell).get(subject)?.items;
  const firstSeen = (item: string): number | undefined =>
    before && !once && !before.has(item) ? now() : before?.get(item);
  subjectsOf(cell).set(subject, { readAt: now(), items: new Map(items.map((item) => [item, firstSeen(item)])) });
}

/** What has come since the first look and is still there, oldest first. */
export function newcomersOf(cell: Cell, subject: string): Newcomer[] {
  return [...(sightings.get(cell)?.get(subject)?.items ?? [])]
    .flatMap(([item, at]) => (at === undefined ? [] : { item, at }))
    .sort((a, b) => a.at - b.at);
}

export function saveSightings(cell: Cell): z.output<typeof savedSightings> {
  return [...subjectsOf(cell)]
    .filter(([, { readAt }]) => now() - readAt < KEPT_FOR)
    .map(([subject, { readAt, items }]) => ({
      subject,
      // To the day, so that the file need not be written for each reading.
      readAt: Math.floor(toWall(readAt) / DAY) * DAY,
      items: [...items].map(([item, at]) => [item, at === undefined ? null : toWall(at)]),
    }));
}

export function recallSightings(cell: Cell, saved: z.output<typeof savedSightings>): void {
  for (const { subject, readAt, items } of saved) {
    subjectsOf(cell).set(subject, {
      readAt: fromWall(readAt),
      items: new Map(items.map(([item, at]) => [item, at === null ? undefined : fromWall(at)])),
    });
  }
}
