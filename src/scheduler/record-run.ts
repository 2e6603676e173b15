import type { Logger } from 'pino';
import { now } from '../clock.js';
import { type Job, type Outcome, runsOf } from './job.js';

/** Keeps how a run went for the metrics and the pages, and logs a change between working and failing. */
export function recordRun(job: Job, { failure, command, seconds }: Outcome, interval: number, log: Logger): void {
  const collector = job.collector.name;
  const before = runsOf(job).get(collector);
  const errors = { ...before?.errors };
  if (failure) errors[failure.reason] = (errors[failure.reason] ?? 0) + 1;
  const lastSuccess = failure ? before?.lastSuccess : now();
  runsOf(job).set(collector, { failure, command, seconds, errors, lastSuccess, interval, at: now() });

  const fields = { cell: job.poller.cell.name, server: job.server?.name, collector };
  if (failure && !before?.failure)
    log.warn({ ...fields, reason: failure.reason, command: failure.command }, failure.message);
  else if (!failure && before?.failure) log.info(fields, 'the collector works again');
  else log.debug({ ...fields, seconds, command }, failure?.message ?? 'collected');
}
