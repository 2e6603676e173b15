/** What each server's `afs-exporter logs` has told. Times are by this machine's system clock. */
import type { Deed, Digest, Known, LoggedEvent, Refusal, TopCallers } from '../logs/digest.js';
import { Latest } from '../logs/latest.js';
import type { Server } from './cell.js';
import { Slot } from './slot.js';

const DEEDS = { volumes: 10_000, ofAVolume: 12 };
/** A smaller difference between the clocks is the time that the answer took. */
const SAME_CLOCK = 2;

/** The counts and rates, which go when they can no longer be read. */
export interface LogsReading extends Pick<Digest, 'files' | 'badLines' | 'skippedBytes' | 'eventCounts'> {
  calls?: NonNullable<Digest['audit']>['calls'];
  top?: TopCallers;
  hasUsers: boolean;
  /** The follower has users' names, and this process may not show them. */
  hidesUsers: boolean;
}

/** What has happened. It stays while the server is silent, since its last words may explain that. */
export interface LogsRecord {
  known: Known;
  mayShowUsers: boolean;
  /** Newest first. */
  events: LoggedEvent[];
  /** Absent if the server has no audit log. */
  refusals?: Refusal[];
  /** By a volume's id, or by its name where the log gives no id. */
  deeds: Latest<number | string, Deed[]>;
}

export const logsReadings = new Slot<Server, LogsReading>();
export const logsRecords = new Slot<Server, LogsRecord>();

export function eventsOn(server: Server): LoggedEvent[] {
  return logsRecords.get(server)?.events ?? [];
}

/** What need not be sent again. If names may no longer be shown, or now may, everything must. */
export function knownOf(server: Server, mayShowUsers: boolean): Known {
  const record = logsRecords.get(server);
  return record?.mayShowUsers === mayShowUsers ? record.known : {};
}

export function noteDigest(server: Server, digest: Digest, mayShowUsers: boolean): void {
  const { run, eventsVersion, files, badLines, skippedBytes, eventCounts, events, audit } = digest;
  const difference = Date.now() / 1000 - digest.now;
  const shift = Math.abs(difference) < SAME_CLOCK ? 0 : Math.round(difference);
  const ours = <T extends { at: number; user?: string }>(one: T): T => ({
    ...one,
    at: Math.min(digest.now, one.at) + shift,
    user: mayShowUsers ? one.user : undefined,
  });

  const before = knownOf(server, mayShowUsers).run === run ? logsRecords.get(server) : undefined;
  const deeds = before?.deeds ?? new Latest<number | string, Deed[]>(DEEDS.volumes);
  for (const deed of audit?.deeds.map(ours) ?? []) {
    const key = deed.id ?? deed.name ?? '';
    const others = (deeds.get(key) ?? []).filter(
      ({ action, address, user }) => action !== deed.action || address !== deed.address || user !== deed.user,
    );
    deeds.set(key, [...others, deed].slice(-DEEDS.ofAVolume));
  }
  logsRecords.set(server, {
    known: { run, eventsVersion, deedSerial: audit?.deeds.at(-1)?.serial ?? before?.known.deedSerial },
    mayShowUsers,
    events: events?.map((event) => ({ ...ours(event), firstAt: event.firstAt + shift })) ?? before?.events ?? [],
    refusals: audit?.refusals.map(ours),
    deeds,
  });
  const top = audit?.top && (mayShowUsers ? audit.top : withoutUsers(audit.top));
  const users = { hasUsers: digest.showsUsers && mayShowUsers, hidesUsers: digest.showsUsers && !mayShowUsers };
  logsReadings.set(server, { files, badLines, skippedBytes, eventCounts, calls: audit?.calls, top, ...users });
}

function withoutUsers(top: TopCallers): TopCallers {
  const flows = new Map<string, TopCallers['flows'][number]>();
  for (const { address, id, calls } of top.flows) {
    const key = `${address} ${id}`;
    flows.set(key, { address, id, calls: calls + (flows.get(key)?.calls ?? 0) });
  }
  return { ...top, users: [], flows: [...flows.values()].sort((a, b) => b.calls - a.calls) };
}
