/** Decides whether a canary can be tried now, and keeps track of the calls that hang on a server's disks. */
import type { Channel } from '../afs/rx/connection.js';
import { RESERVED_THREADS } from '../afs/rx/debug.js';
import { type ChannelState, DISK_CHANNELS, type DiskClient } from '../afs/rx/disk-client.js';
import { errorOf } from '../afs/rx/file-service.js';
import type { CanaryOperation, CanaryReading, CanarySite } from '../cell/canary.js';
import { countOwnAccesses } from '../cell/own-accesses.js';
import { now } from '../clock.js';
import { type RoundResult, type Send, useCanary } from './canary-round.js';
import type { ServerPoll } from './collector.js';

export interface Outcome extends Pick<CanaryReading, 'operations' | 'setupFault' | 'untried'> {
  /** The server's code, if it refused the volume as a whole. */
  refusal?: number;
  /** The exporter's own change has put the volume out of service. */
  isPutOut?: boolean;
}

/** A call that had no answer, and that a thread of the server may still be in. */
interface Unanswered {
  site: CanarySite;
  operation: CanaryOperation;
  since: number;
  state: ChannelState;
}

/** Each `check` from cron would leave one more thread on a hung disk, so a single reading leaves these to users. */
const THREADS_LEFT_ALONE = 2;

const unanswered = new WeakMap<DiskClient, Map<Channel, Unanswered>>();

export async function tryCanary(poll: ServerPoll, disks: DiskClient | undefined, site: CanarySite): Promise<Outcome> {
  const reason = whyNotNow(poll);
  if (reason !== undefined || !disks) return untried(reason ?? "the exporter's own packets do not reach its server");
  const calls = unansweredOn(disks);
  const waiting = [...calls.values()].find((one) => one.state === 'unknown' || one.site.partition === site.partition);
  if (waiting) return outcomeOfUnanswered(waiting, site);
  const channel = DISK_CHANNELS.find((one) => !calls.has(one));
  if (channel === undefined) return untried(`calls hang on ${calls.size} other partitions of its server`);

  const timeout = timeoutOf(poll);
  const { operations, interruption, callbacks } = await useCanary(site, sender(poll, disks, channel, site.id));
  await disks.giveUpCallbacks(callbacks, timeout);
  if (!interruption) return { operations };
  if (interruption.kind === 'setup') return { operations: {}, setupFault: interruption.reason };
  // An operation that was cut short has not been seen to work, but one that failed has been seen to fail.
  const failures = failuresIn(operations);
  if (interruption.kind === 'unanswered') {
    const call = { site, ...interruption, state: await disks.look(channel, timeout) };
    if (call.state !== 'free') calls.set(channel, call);
    return withFailures(outcomeOfUnanswered(call, site), failures);
  }
  const { reason: why, code: refusal, isPutOut } = interruption;
  return { ...withFailures(untried(why), failures), refusal, isPutOut };
}

function sender({ server, ...poll }: ServerPoll, disks: DiskClient, channel: Channel, id: number): Send {
  return async (call) => {
    // Before the call, or a listing could see the accesses first.
    countOwnAccesses(server.ownAccesses, id, call.accesses);
    const reply = await disks.request(channel, call, timeoutOf(poll));
    if (reply?.code && call.operation === 'GetVolumeStatus') countOwnAccesses(server.ownAccesses, id, -call.accesses);
    return reply;
  };
}

/** Finds out which of the calls that had no answer have ended since. It costs no thread for one that still hangs. */
export async function lookAtUnanswered(poll: ServerPoll, disks: DiskClient): Promise<void> {
  if (whyNotNow(poll) !== undefined) return;
  const calls = unansweredOn(disks);
  for (const [channel, call] of calls) {
    call.state = await disks.look(channel, timeoutOf(poll));
    if (call.state === 'free') calls.delete(channel);
  }
}

function unansweredOn(disks: DiskClient): Map<Channel, Unanswered> {
  const calls = unanswered.get(disks) ?? new Map<Channel, Unanswered>();
  unanswered.set(disks, calls);
  return calls;
}

function outcomeOfUnanswered({ site, operation, since, state }: Unanswered, { id }: CanarySite): Outcome {
  if (state !== 'hung') return untried('its server did not answer in time');
  if (site.id !== id) return untried(`a call to ${site.volume}, on the same partition, hangs`);
  return { operations: { [operation]: { seconds: now() - since, error: errorOf(undefined) } } };
}

function whyNotNow({ server, poller }: ServerPoll): string | undefined {
  if (server.up.get('fileserver') === false) return 'its server is down';
  const { callsWaiting = 0, idleThreads = Infinity } = server.queues.get('fileserver')?.value ?? {};
  const isQueueing = callsWaiting > 0 && idleThreads <= RESERVED_THREADS;
  if (isQueueing || (poller.context.once && idleThreads <= RESERVED_THREADS + THREADS_LEFT_ALONE))
    return 'its server has no thread to spare';
  return server.probes.at(-1)?.error === undefined ? undefined : 'its server did not serve the probe';
}

function untried(reason: string): Outcome {
  return { operations: {}, untried: reason };
}

function failuresIn(operations: RoundResult['operations']): RoundResult['operations'] {
  return Object.fromEntries(Object.entries(operations).filter(([, { error }]) => error !== undefined));
}

function withFailures(outcome: Outcome, failures: RoundResult['operations']): Outcome {
  return Object.keys(failures).length > 0 ? { operations: { ...failures, ...outcome.operations } } : outcome;
}

function timeoutOf({ poller }: Pick<ServerPoll, 'poller'>): number {
  return poller.context.config().collectors.canary.timeout;
}
