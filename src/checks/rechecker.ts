import type { Cell } from '../cell/cell.js';
import { now } from '../clock.js';
import { recheck, RECHECKED_REASONS } from '../collectors/recheck.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import type { CheckRunner } from './check-runner.js';

const MOST_KEPT = 1000;

/** Has the audit's unconfirmed findings looked at afresh, a batch at a time, and hands the verdicts to the audit. */
export class Rechecker {
  #isRunning = false;
  #ranAt = -Infinity;

  constructor(
    private readonly cell: Cell,
    private readonly checkRunner: CheckRunner,
    private readonly scheduler: Pick<Scheduler, 'runUnscheduled'>,
  ) {}

  /** Takes the findings that were first seen so many seconds ago, and runs no more often than that. */
  async run({ olderThan }: { olderThan: number }): Promise<void> {
    const { cell, checkRunner } = this;
    if (this.#isRunning || now() - this.#ranAt < olderThan) return;
    const due = (checkRunner.findings.audit?.doubts ?? []).filter(
      ({ reason, seenAt }) => RECHECKED_REASONS.includes(reason) && now() - seenAt >= olderThan,
    );
    if (due.length === 0) return;
    [this.#isRunning, this.#ranAt] = [true, now()];
    const verdicts = [...checkRunner.rechecks];
    const servers = [...new Set(due.flatMap(({ server }) => cell.servers.get(server) ?? []))];
    await Promise.all(
      servers.map((server) =>
        this.scheduler.runUnscheduled('availability', server, async (poll) => {
          const at = now();
          const found = await recheck(
            poll,
            due.filter((doubt) => doubt.server === server.name),
          );
          for (const [{ key }, holds] of found) verdicts.push([key, { holds, at }]);
        }),
      ),
    );
    checkRunner.rechecks = new Map(verdicts.slice(-MOST_KEPT));
    this.#isRunning = false;
  }
}
