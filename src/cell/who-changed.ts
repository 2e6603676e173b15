import type { Deed } from '../logs/digest.js';
import type { Cell } from './cell.js';
import { logsRecords } from './logs.js';

/** For the time that a line takes to be read, and for stamps in whole seconds. */
const SLACK = 3;
const MOST_NAMED = 3;

/** The calls that bring about each kind of change, the surest sign first. */
const SIGNS: Record<string, Deed['action'][] | undefined> = {
  created: ['create_entry', 'create'],
  deleted: ['delete_entry', 'delete'],
  renamed: ['set_name', 'replace_entry'],
  moved: ['forward', 'replace_entry'],
  quota: ['set_info'],
  replica_added: ['replace_entry'],
  replica_removed: ['replace_entry'],
  restored: ['restore'],
  shrunk: ['restore', 'remove_files'],
};

export interface SeenChange {
  kind: string;
  /** Of the read/write volume. */
  id?: number;
  name?: string;
  /** It happened between these times, in epoch seconds. */
  since: number;
  until: number;
}

/**
 * Who made a change by the audit logs, as `ann from 192.0.2.7`, or the address alone where names are not shown. If
 * several made such calls in that time, it names them with "or" between.
 */
export function whoChanged(
  cell: Cell,
  { kind, id, name, since, until }: SeenChange,
  { withNames } = { withNames: true },
): string | undefined {
  const deeds = [...cell.servers.values()]
    .flatMap((server) =>
      [id, name].flatMap((key) => (key === undefined ? [] : (logsRecords.get(server)?.deeds.get(key) ?? []))),
    )
    .filter(({ at }) => at >= since - SLACK && at <= until + SLACK)
    .sort((a, b) => b.at - a.at);
  const action = SIGNS[kind]?.find((sign) => deeds.some((deed) => deed.action === sign));
  const own = deeds.filter((deed) => deed.action === action);
  const callers = [...new Set(own.map((deed) => (withNames ? callerOf(deed) : deed.address)))];
  if (callers.length === 0) return undefined;
  return [...callers.slice(0, MOST_NAMED), ...(callers.length > MOST_NAMED ? ['others'] : [])].join(' or ');
}

export function callerOf({ user, address }: { user?: string; address: string }): string {
  return user === undefined ? address : `${user} from ${address}`;
}
