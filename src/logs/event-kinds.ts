/** What a kind of event can explain. One with no topic is routine, and is quoted only for its own volume. */
export type Topic = 'disk' | 'service' | 'database' | 'process' | 'access';

interface Traits {
  topic?: Topic;
  /** Users' data is gone, or is wrong in a copy. */
  isLoss?: boolean;
}

/** The values of the `kind` label, the most telling first. */
const TABLE = {
  io_error: { topic: 'disk' },
  process_exit: { topic: 'process' },
  start_failed: { topic: 'process' },
  data_destroyed: { topic: 'disk', isLoss: true },
  files_orphaned: { topic: 'disk', isLoss: true },
  dump_padded: { topic: 'disk', isLoss: true },
  partition_unavailable: { topic: 'disk' },
  volume_damaged: { topic: 'disk' },
  attach_failed: { topic: 'disk' },
  salvage_failed: { topic: 'disk' },
  partition_full: { topic: 'disk' },
  keys_missing: { topic: 'service' },
  ptserver_trouble: { topic: 'service' },
  registration_failed: { topic: 'service' },
  database_error: { topic: 'database' },
  quorum_lost: { topic: 'database' },
  callback_space: { topic: 'service' },
  callback_failed: { topic: 'service' },
  inappropriate_access: { topic: 'access' },
  volume_operation_failed: {},
  salvage_repair: {},
  salvage: {},
  server_start: {},
} satisfies Record<string, Traits>;

export type EventKind = keyof typeof TABLE;

export const EVENT_KINDS = Object.keys(TABLE) as EventKind[];

export function isEventKind(kind: string): kind is EventKind {
  return Object.hasOwn(TABLE, kind);
}

export function traitsOfKind(kind: EventKind): Traits {
  return TABLE[kind];
}
