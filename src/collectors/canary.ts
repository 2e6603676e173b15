import type { DiskClient } from '../afs/rx/disk-client.js';
import {
  canariesOf,
  type CanaryReading,
  canaryReadings,
  type CanarySite,
  canarySitesOn,
  failedOperations,
  refusalAtRest,
  restCanary,
} from '../cell/canary.js';
import { MINUTE, now } from '../clock.js';
import { lookAtUnanswered, type Outcome, tryCanary } from './canary-attempt.js';
import { OUT_OF_SERVICE } from './canary-round.js';
import { findCanaries, hasLeft } from './canary-sites.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';

const NOT_THERE = 103;
/** For so many seconds after a failure, a canary that is out of service is still taken to fail. */
const FAILURE_LASTS = 10 * MINUTE;
/** While a canary fails or is refused, the VLDB is asked this often whether it has left. */
const LOOK_UP_EVERY = MINUTE;

/** What goes with a canary's latest reading. */
interface Past {
  /** The last reading in which an operation failed, unless the canary has been used since. */
  failed?: CanaryReading;
  lookedUpAt?: number;
}

const pasts = new WeakMap<CanaryReading, Past>();

/** Uses each canary volume of a file server as a user would. A fault that it finds is a reading, and not its failure. */
export const canary: ServerCollector<'canary'> = {
  name: 'canary',
  defaults: { interval: 20, timeout: 5 },
  scope: 'server',
  services: ['fileserver'],
  runsLast: true,
  rerunsOnReload: true,
  appliesTo: (server, { settings }) => isFileServer(server) && settings.canary_volumes.length > 0,
  async collect(poll) {
    const { server, poller } = poll;
    await findCanaries(poller);
    const sites = canarySitesOn(poller.cell, server);
    const disks = sites.length > 0 ? (await poll.fileService(server))?.disks : undefined;
    const readings: CanaryReading[] = [];
    if (disks) await lookAtUnanswered(poll, disks);
    for (const site of sites) {
      const reading = await readCanary(poll, disks, site);
      if (reading) readings.push(reading);
    }
    canaryReadings.set(server, readings);
    poller.context.onNews(poller.cell);
    return undefined;
  },
  forget: (server, cutoff) => canaryReadings.forget(server, cutoff),
};

/** Undefined if the canary turns out to have been moved, renamed or removed. */
async function readCanary(
  poll: ServerPoll,
  disks: DiskClient | undefined,
  site: CanarySite,
): Promise<CanaryReading | undefined> {
  const { volume, id, partition } = site;
  const before = canariesOf(poll.server).find((one) => one.id === id && one.partition === partition);
  const past = { ...(before && pasts.get(before)) };
  const isResting = refusalAtRest(poll.server, id) !== undefined;
  const { isPutOut, ...outcome }: Outcome =
    isResting && before
      ? { operations: before.operations, untried: before.untried }
      : await tryCanary(poll, disks, site);
  const reading: CanaryReading = { volume, id, partition, at: now(), ...judged(outcome, past) };
  const isFailing = failedOperations(reading).length > 0;
  if (outcome.untried === undefined) past.failed = isFailing ? reading : undefined;
  if (isPutOut && outcome.refusal) restCanary(poll.server, id, outcome.refusal);

  // The VLDB was read minutes ago, and neither blame nor an all-clear may go to a partition that the canary has left.
  const hasAnswered = outcome.untried === undefined || outcome.refusal !== undefined;
  const isInDoubt = isFailing || outcome.refusal !== undefined;
  const isDue = isInDoubt && now() - (past.lookedUpAt ?? -Infinity) >= LOOK_UP_EVERY;
  if (hasAnswered && (isDue || verdictOf(reading) !== verdictOf(before))) {
    past.lookedUpAt = now();
    if (await hasLeft(poll, site)) return undefined;
  }
  pasts.set(reading, past);
  return reading;
}

function judged({ refusal = 0, ...outcome }: Outcome, { failed }: Past): Omit<Outcome, 'refusal'> {
  if (outcome.untried === undefined) return outcome;
  // The server takes a volume out of service when its disk gives an error, and that is no sign of recovery.
  if (failed && OUT_OF_SERVICE.includes(refusal) && now() - failed.at < FAILURE_LASTS) {
    const result = { seconds: 0, code: refusal, error: `the canary failed, and now ${outcome.untried}` };
    return { operations: Object.fromEntries(failedOperations(failed).map((operation) => [operation, result])) };
  }
  return refusal === NOT_THERE ? { operations: {}, setupFault: 'the file server does not have it' } : outcome;
}

/** The same for two readings that say the same. Having no reading counts as a good one. */
function verdictOf(reading: CanaryReading | undefined): string {
  return reading?.setupFault ?? reading?.untried ?? (reading ? failedOperations(reading).join() : '');
}
