import type { Transaction } from '../afs/parsers/status.js';
import { fromWall } from '../clock.js';

export interface OpenTransaction extends Transaction {
  startedAt: number;
  /** Absent when `vos status` cannot show this transaction's progress. */
  progressAt?: number;
}

// These work inside the server, and move neither packet counters nor lastActiveTime however long they take.
// The sending side of a move or release is among them; its progress shows in the Restore on the other side.
const SILENT_PROCEDURES = new Set(['Clone', 'ReClone', 'DeleteVolume', 'Forward', 'ForwardMulti', 'SplitVolume']);
const STREAMING_PROCEDURES = new Set(['Dump', 'Restore']);

/** When a new transaction can have begun, whatever the server's clock or the zone of its dates says. */
interface Span {
  from: number;
  at: number;
}

/** Other people's transactions, each with the time it last moved. */
export function followTransactions(seen: Transaction[], before: OpenTransaction[], span: Span): OpenTransaction[] {
  const earlier = new Map(before.map((transaction) => [transaction.id, transaction]));
  return seen
    .filter((transaction) => !isListing(transaction))
    .map((transaction) => {
      const sameId = earlier.get(transaction.id);
      const last = sameId && isSame(sameId, transaction) ? sameId : undefined;
      const startedAt = last?.startedAt ?? within(span, transaction.created);
      return { ...transaction, startedAt, progressAt: progressOf(transaction, last, span) };
    });
}

/** A listing opens a transaction on each volume in turn, and names no procedure. */
export function isListing({ procedure }: Transaction): boolean {
  return procedure === '';
}

// A restarted server numbers its transactions from 1 again. Without lastActive, `created` moves with each activity.
function isSame(before: Transaction, seen: Transaction): boolean {
  return before.volumeId === seen.volumeId && (seen.lastActive === undefined || before.created === seen.created);
}

function progressOf(seen: Transaction, last: OpenTransaction | undefined, span: Span): number | undefined {
  if (SILENT_PROCEDURES.has(seen.procedure)) return undefined;
  // Some servers give no packet counts for a call. With no call at all, a transfer is over, and its vos may be gone.
  const lacksCounts = seen.hasCall && seen.packetsRead === undefined && seen.packetsSent === undefined;
  if (STREAMING_PROCEDURES.has(seen.procedure) && lacksCounts) return undefined;
  if (last) return activity(last) === activity(seen) ? (last.progressAt ?? span.at) : span.at;
  const latest = Math.max(seen.created ?? 0, seen.lastActive ?? 0, seen.lastReceive ?? 0, seen.lastSend ?? 0);
  return within(span, latest || undefined);
}

// Packet times are left out: keep-alives move them while a stalled dump sends nothing.
function activity({ procedure, created, lastActive, packetsRead, packetsSent }: Transaction): string {
  return [procedure, created, lastActive, packetsRead, packetsSent].join();
}

function within({ from, at }: Span, serverTime: number | undefined): number {
  return serverTime === undefined ? at : Math.min(at, Math.max(from, fromWall(serverTime)));
}
