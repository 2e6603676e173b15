import { now } from '../clock.js';
import type { ServerPoll } from '../collectors/collector.js';
import { recheck, RECHECKED_REASONS } from '../collectors/recheck.js';
import type { CheckRunner, Findings } from './check-runner.js';
import type { Audit } from './vldb-audit.js';

/**
 * Between the steps of a vos command, the VLDB and the disks disagree for seconds. So a fresh look confirms only a
 * finding that is this old.
 */
const RECHECK_AFTER = 60;
const MOST_KEPT = 1000;

/** The audit's unconfirmed findings that a fresh look could settle. A single reading cannot wait for them to age. */
export function dueDoubts({ audit }: Findings, isOneReading = false): Audit['doubts'] {
  return (audit?.doubts ?? []).filter(
    ({ reason, seenAt }) => RECHECKED_REASONS.includes(reason) && (isOneReading || now() - seenAt >= RECHECK_AFTER),
  );
}

/** Looks afresh at those of one server, and hands the verdicts to the audit. */
export async function recheckDoubts(poll: ServerPoll, checkRunner: CheckRunner): Promise<void> {
  const at = now();
  const due = dueDoubts(checkRunner.findings, poll.poller.context.once);
  const found = await recheck(
    poll,
    due.filter(({ server }) => server === poll.server.name),
  );
  const verdicts = [...found].map(([{ key }, holds]) => [key, { holds, at }] as const);
  checkRunner.rechecks = new Map([...checkRunner.rechecks, ...verdicts].slice(-MOST_KEPT));
}
