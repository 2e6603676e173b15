/** What a file server's counters and threads suggest of its users. Every figure is over the last minute. */
import type { Server } from '../cell/cell.js';
import { CALL_KINDS, type CallKind, CALLS_WINDOW, type Outcomes, outcomesOf } from '../cell/users-calls.js';
import { clientsTroubles } from '../cell/server-health.js';

/** This many failures, and this share of the calls, are worth a closer look. */
const SUSPECT = { failed: 2, share: 0.02 };

/**
 * This much is worth telling of. A transfer fails only after its user's rights were checked, so few are users' own
 * errors. Refused lookups are common, and the closer look finds every fault that makes only some of them fail.
 */
const SYMPTOM: Partial<Record<CallKind, { failed: number; share: number }>> = {
  read: { failed: 3, share: 0.2 },
  write: { failed: 3, share: 0.1 },
  create: { failed: 4, share: 0.2 },
  lookup: { failed: 10, share: 0.9 },
};

const BROKEN_OFF = { failed: 5, share: 0.05 };

/** In intervals of the probe. A burst of failures stops counting this soon, so that it cannot add up to an alert. */
const LATELY = 2.5;

export type Symptom = Outcomes & { kind: CallKind };

export function suspectKinds(server: Server, interval: number): CallKind[] {
  return CALL_KINDS.filter((kind) => failsAt(server, kind, SUSPECT, interval));
}

/** A read that fails with no packet resent and no abort from its client was broken off by the server. */
export function breaksOffReads(server: Server, interval: number): boolean {
  const reads = failsAt(server, 'read', BROKEN_OFF, interval);
  return reads !== undefined && (clientsTroubles(server.packetCounts, CALLS_WINDOW + 1) ?? Infinity) < reads.failed / 2;
}

export function symptomsOf(server: Server, interval: number): Symptom[] {
  return CALL_KINDS.flatMap((kind) => failsAt(server, kind, SYMPTOM[kind], interval) ?? []);
}

function failsAt(
  server: Server,
  kind: CallKind,
  least: { failed: number; share: number } | undefined,
  interval: number,
): Symptom | undefined {
  const outcomes = outcomesOf(server, kind);
  if (!least || !outcomes || !outcomesOf(server, kind, LATELY * interval)?.failed) return undefined;
  const { calls, failed } = outcomes;
  return failed >= least.failed && failed >= least.share * calls ? { kind, calls, failed } : undefined;
}
