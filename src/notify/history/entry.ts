import * as z from 'zod';
import { SEVERITIES } from '../../alerts/alert.js';

/** Wall seconds. */
export const time = z.number().min(0).max(1e11);

/** Attempts in a row that said the same of an entry to one receiver, and got the same answer, are one delivery. */
const deliverySchema = z.object({
  receiver: z.string(),
  status: z.enum(['firing', 'resolved']),
  headline: z.string(),
  /** That of the last attempt, if it differs. */
  lastHeadline: z.string().optional(),
  /** The receiver took the message. */
  delivered: z.boolean(),
  answer: z.string(),
  at: time,
  lastAt: time,
  count: z.number(),
  /** How many of the entry's alerts the message named, and how many it only counted. Format 1 did not record them. */
  named: z.number().optional(),
  counted: z.number().optional(),
});

/** The alerts of a flood that have no entry of their own share one. */
const floodSchema = z.object({
  count: z.number(),
  firing: z.number(),
  /** What the first few are about. */
  examples: z.array(z.string()),
  servers: z.array(z.string()),
  lastStartsAt: time,
  /** Their fingerprints. They are dropped when the flood is long over. */
  members: z.array(z.string()),
});

/** An entry of format 1 is a valid one of format 2, which only adds optional fields. */
export const entrySchema = z.object({
  id: z.string(),
  /** The alert's, or for a flood that of its first alert. */
  fingerprint: z.string(),
  alert: z.string(),
  severity: z.enum(SEVERITIES),
  labels: z.record(z.string(), z.string()),
  summary: z.string(),
  startsAt: time,
  endsAt: time.optional(),
  /** For how long, between its start and its end, the exporter was not running. */
  unwatchedSeconds: z.number().optional(),
  /** It was firing before the history knew of it, so earlier notifications are not known. */
  recordedSince: time.optional(),
  /** How many more began with it, and have no entry of their own. */
  others: z.number().optional(),
  flood: floodSchema.optional(),
  /** What keeps it from being announced now, or did when it ended. */
  muted: z.string().optional(),
  /** The last times that it was muted. Format 1 did not record when. */
  mutes: z.array(z.object({ reason: z.string(), from: time.optional(), to: time.optional() })).optional(),
  diagnosis: z.object({ facts: z.array(z.string()), commands: z.array(z.string()) }).optional(),
  notifications: z.array(deliverySchema),
  /** How many attempts were dropped from the middle of `notifications`. */
  omittedAttempts: z.number().optional(),
});

export const downtimeSchema = z.object({ from: time, to: time });

/** What one message says of one entry. */
const mentionSchema = z.object({
  id: z.string(),
  status: deliverySchema.shape.status,
  named: z.number(),
  counted: z.number(),
});

/** One line of the file. */
export const changeSchema = z.discriminatedUnion('type', [
  z.object({ type: z.literal('entry'), entry: entrySchema }),
  z.object({ type: z.literal('joined'), id: z.string(), flood: floodSchema }),
  z.object({ type: z.literal('diagnosed'), id: z.string(), diagnosis: entrySchema.shape.diagnosis }),
  /** `count` of the entry's alerts fire from now on. */
  z.object({ type: z.literal('firing'), id: z.string(), count: z.number(), at: time }),
  z.object({ type: z.literal('muted'), id: z.string(), reason: z.string().optional(), at: time }),
  z.object({
    type: z.literal('sending'),
    attempt: z.number(),
    receiver: z.string(),
    headline: z.string(),
    mentions: z.array(mentionSchema),
    at: time,
  }),
  z.object({ type: z.literal('answered'), attempt: z.number(), delivered: z.boolean(), answer: z.string() }),
  z.object({ type: z.literal('running'), at: time }),
  z.object({ type: z.literal('down'), ...downtimeSchema.shape }),
]);

export type HistoryEntry = z.output<typeof entrySchema>;
export type Flood = z.output<typeof floodSchema>;
export type Downtime = z.output<typeof downtimeSchema>;
export type Mention = z.output<typeof mentionSchema>;
export type Change = z.output<typeof changeSchema>;
export type Sending = Extract<Change, { type: 'sending' }>;
