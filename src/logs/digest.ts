/** What `afs-exporter logs` tells the exporter. Its times are epoch seconds by the server's own clock. */
import * as z from 'zod';
import { OPERATION_NAMES, RESULTS } from './audit-names.js';
import { EVENT_KINDS } from './event-kinds.js';

export const DIGEST_PATH = '/api/v1/logs';
export const DIGEST_FORMAT = 1;

const time = z
  .number()
  .min(0)
  .max(2 ** 33);
const count = z.number().nonnegative();
const id = z.int().nonnegative();
const words = z.string().max(500);
const address = z.string().regex(/^[\d.]{7,15}$/);
const operation = z.string().refine((name) => OPERATION_NAMES.has(name));

/** A list that passes over what it cannot read, so that one odd item, or a kind that a later release adds, costs no other. */
function listOf<T>(item: z.ZodType<T>, most: number): z.ZodType<T[]> {
  return z.array(z.unknown()).transform((all) => all.slice(0, most).flatMap((one) => item.safeParse(one).data ?? []));
}

const event = z.object({
  kind: z.enum(EVENT_KINDS),
  summary: words,
  /** Of the last of its like lines, and of the first. */
  at: time,
  firstAt: time,
  count,
  log: words,
  /** The last of them, up to where a file's name or a user's could begin. */
  line: words,
  volumeId: id.optional(),
  volume: words.optional(),
  partition: words.optional(),
  client: address.optional(),
});

const caller = { at: time, address, user: words.optional() };

const refusal = z.object({ ...caller, id, reason: z.enum(['denied', 'quota', 'full']), operation, count });

const deed = z.object({
  ...caller,
  serial: count,
  action: z.enum([
    ...(['create', 'delete', 'restore', 'forward', 'set_info', 'set_name', 'remove_files'] as const),
    ...(['create_entry', 'delete_entry', 'replace_entry'] as const),
  ]),
  id: id.optional(),
  name: words.optional(),
});

const topCallers = z.object({
  seconds: z.number().positive(),
  hosts: listOf(z.object({ address, calls: count }), 100),
  volumes: listOf(z.object({ id, calls: count }), 100),
  users: listOf(z.object({ name: words, calls: count }), 100),
  flows: listOf(z.object({ address, id, user: words.optional(), calls: count }), 100),
});

export const auditDigest = z.object({
  calls: listOf(z.object({ operation, result: z.enum(RESULTS), count }), 1000),
  /** Newest first. */
  refusals: listOf(refusal, 1000),
  /** Oldest first. */
  deeds: listOf(deed, 20_000),
  /** Absent unless a file server has written a line lately. */
  top: topCallers.optional(),
});

export const eventsSchema = listOf(event, 3000);

export const digestSchema = z.object({
  format: z.literal(DIGEST_FORMAT),
  /** Another for each start. `eventsVersion` and the deeds' serial numbers count within it. */
  run: z.string().regex(/^\w{1,40}$/),
  now: time,
  showsUsers: z.boolean(),
  files: listOf(
    z.object({
      path: words,
      isAudit: z.boolean(),
      state: z.enum(['following', 'absent', 'unreadable']),
      error: words.optional(),
    }),
    100,
  ),
  badLines: count,
  skippedBytes: count,
  eventCounts: z.record(z.string(), count),
  eventsVersion: count,
  /** Newest first. Absent if the asker has this version already. */
  events: eventsSchema.optional(),
  /** Absent if it follows no audit log. */
  audit: auditDigest.optional(),
});

export type Digest = z.output<typeof digestSchema>;
export type AuditDigest = z.output<typeof auditDigest>;
export type TopCallers = z.output<typeof topCallers>;
export type LoggedEvent = z.output<typeof event>;
export type Refusal = z.output<typeof refusal>;
/** A call that changed a volume or its entry. */
export type Deed = z.output<typeof deed>;

/** What the asker has already. */
export interface Known {
  run?: string;
  eventsVersion?: number;
  deedSerial?: number;
}
