// What a day's file is called, and what it says of itself. The Parquet code is in parquet.ts.
import * as z from 'zod';
import type { Shard } from '../cell/shard.js';
import { DAY } from '../clock.js';
import { wallSeconds } from './change.js';
import { savedHost } from './sites.js';
import { summarySchema } from './summary.js';

export const FORMAT = 1;

export interface DayFile {
  name: string;
  /** Such as 2027-01-09, in UTC. */
  day: string;
  shard: Shard;
}

export const headSchema = z.object({
  summary: summarySchema,
  /** What `growth_bytes` counts from. */
  openedAt: wallSeconds,
  /** The number of the last change that the file takes account of. */
  lastChange: z.number(),
  hosts: z.array(savedHost),
  knowsMembers: z.boolean(),
  listedAt: z.array(z.tuple([z.string(), z.number()])),
  vldb: z.object({ at: z.number(), highestId: z.number(), isWhole: z.boolean() }).optional(),
  unannounced: z.array(z.tuple([z.number(), z.number()])),
  remnants: z.array(z.object({ name: z.string(), id: z.number(), replicas: z.array(z.string()) })),
  backups: z
    .array(z.object({ set: z.string(), overdue: z.number(), unknown: z.number(), examples: z.array(z.string()) }))
    .optional(),
  /** The read/write volumes come first, in order of id. These are the first id of each of their row groups. */
  firstIds: z.array(z.number()),
  /** Of those rows. Parquet's pages have none here, and a damaged figure would be taken for a change. */
  checksum: z.number(),
});

export type Head = z.output<typeof headSchema>;

/** A file that a later release wrote. */
export class OtherFormat extends Error {}

export function dayOf(wall: number): string {
  return new Date(wall * 1000).toISOString().slice(0, 10);
}

export function startOf(day: string): number {
  return Date.parse(day) / 1000;
}

export function endOf(day: string): number {
  return startOf(day) + DAY - 1;
}

export function shardSuffix({ number, of }: Shard): string {
  return of === 1 ? '' : `-${number}-of-${of}`;
}

export function isSameShard(a: Shard, b: Shard): boolean {
  return a.number === b.number && a.of === b.of;
}

export function dayFile(day: string, shard: Shard): DayFile {
  return { name: `volumes-${day}${shardSuffix(shard)}.parquet`, day, shard };
}

export function readFileName(name: string): DayFile | undefined {
  const [, day = '', number = 1, of = 1] = /^volumes-(\d{4}-\d\d-\d\d)(?:-(\d+)-of-(\d+))?\.parquet$/.exec(name) ?? [];
  return Number.isNaN(startOf(day)) ? undefined : { name, day, shard: { number: Number(number), of: Number(of) } };
}
