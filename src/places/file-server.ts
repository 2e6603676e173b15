import { OFF_LINE, errorOf } from '../afs/rx/file-service.js';
import { canariesOf } from '../cell/canary.js';
import { isResolved, type Server } from '../cell/cell.js';
import { clientsThatHang } from '../cell/held-calls.js';
import { lostPartitions } from '../cell/partition-loss.js';
import {
  databaseProbes,
  fullPackets,
  newClientCalls,
  type RefusedVolume,
  type Trial,
  volumeProbes,
} from '../cell/probe-results.js';
import {
  isLate,
  isPrompt,
  losesMostNow,
  lossRatio,
  mayBeSlow,
  resendRatio,
  usersLatency,
} from '../cell/server-health.js';
import {
  callCounts,
  type CallKind,
  countedFor,
  keepsRestarting,
  latestStats,
  outcomesOf,
} from '../cell/users-calls.js';
import { Slot } from '../cell/slot.js';
import { cellLossRatio } from '../checks/reach.js';
import { now } from '../clock.js';
import { isNeeded } from './needed.js';
import { judgeUnanswered, type Setting } from './setting.js';
import { breaksOffReads, suspectKinds, type Symptom, symptomsOf } from './symptoms.js';
import type { Cause, Finding } from './tree.js';

/**
 * Shares of lost round trips. If the exporter's own link loses more than `ownLink`, a failed probe blames no server.
 */
const LOSS = { ownLink: 0.3, slowsCalls: 0.05, stopsCalls: 0.7 };
/** If a partition is at least this full, that explains its failed writes. */
const FULL = 0.95;
/** Users notice from this many waiting calls. */
const BLOCKED = 10;
/** In seconds. A walk can miss a spell of hung calls, but the spells make calls take this long on average, minute after minute. */
const HANGS_ON_AND_OFF = 5;
/** These are in intervals of the probe. */
const FULL_WITHIN = 12;
/** Each thread of a file server has to find out for itself that a ptserver is gone. */
const PTSERVER_MISSED_FOR = 30;
const COUNTED_FOR = 3;
const SUCCESS_AWAITED_FOR = 60;

type Verdict = Pick<Finding, 'state' | 'cause' | 'partition' | 'isCertain' | 'isSlow'>;

/** The kinds of call that have failed, and have not been seen to succeed since. */
const awaited = new Slot<Server, CallKind[]>();

export function judgeFileServer(server: Server, setting: Setting): Verdict {
  if (!isResolved(server)) return { state: 'affected' };
  const isSilent = server.up.get('fileserver') === false;
  const verdict = isSilent ? judgeUnanswered(server, 'fileserver', setting) : faultOfServer(server, setting);
  if (verdict) return isNeeded(server, setting) ? verdict : { state: 'unused' };
  return faultBelow(server, setting) ?? unconfirmedFault(server, setting);
}

/** What stops the users of all its volumes, though it answers pings. */
function faultOfServer(server: Server, setting: Setting): Verdict | undefined {
  const cause = causeAtServer(server, setting.interval);
  if (!cause) return undefined;
  return isOwnLinkLossy(setting) || waitsForPtserver(setting, cause)
    ? { state: 'affected' }
    : { state: 'failing', cause };
}

/** Its file server is paged for the loss of most packets. The databases on that machine are as hard to reach. */
export function hasFailedLink(server: Server, setting: Setting): boolean {
  return losesMost(server) && !isOwnLinkLossy(setting) && isNeeded(server, setting);
}

function losesMost({ bursts }: Server): boolean {
  return (lossRatio(bursts) ?? 0) > LOSS.stopsCalls || losesMostNow(bursts);
}

function isOwnLinkLossy({ cell }: Setting): boolean {
  return (cellLossRatio(cell) ?? 0) > LOSS.ownLink;
}

function causeAtServer(server: Server, interval: number): Cause | undefined {
  const isFailing = (trial: Trial | undefined): boolean =>
    trial !== undefined && trial.failures > 1 && (trial.hasWorked || suspectKinds(server, interval).length > 0);
  if (losesMost(server)) return 'packets_lost';
  if (server.probes.at(-1)?.error !== undefined) return 'probe_fails';
  // If a server is slow at everything, the longer calls time out first. Their failure then names no cause.
  const named = (cause: Cause): Cause => (isPrompt(server.probes) ? cause : 'probe_fails');
  if ((server.rx.get('fileserver')?.value.blocked ?? 0) > BLOCKED) return 'blocked';
  if (keepsRestarting(server, interval)) return 'restarts';
  // Under ordinary loss these calls are only late: the server waits many seconds before it sends a packet again.
  if ((lossRatio(server.bursts) ?? 0) > LOSS.slowsCalls) return undefined;
  if (isFailing(newClientCalls.get(server))) return named('new_clients_fail');
  if (isFailing(fullPackets.get(server))) return named('full_packets_lost');
  return clientsThatHang(server, interval).length > 1 ? 'calls_hang' : undefined;
}

/** With several ptservers the databases are not down, yet a file server waits for the silent one before the next. */
function waitsForPtserver(setting: Setting, cause: Cause): boolean {
  const { cell, interval } = setting;
  return [...cell.servers.values()].some((server) => {
    const since = server.downSince.get('ptserver');
    if (cause !== 'new_clients_fail') return since !== undefined && now() - since < PTSERVER_MISSED_FOR * interval;
    if (server.holdsDatabases && hasFailedLink(server, setting)) return true;
    return since !== undefined || databaseProbes.get(server)?.ptserver?.error !== undefined;
  });
}

/** What the exporter's own calls have shown of its disks and volumes, where no other alert names the cause. */
function faultBelow(server: Server, { interval }: Setting): Verdict | undefined {
  const at = (partitions: string[], cause: Cause): Verdict => ({
    state: 'failing',
    cause,
    partition: new Set(partitions).size === 1 ? partitions[0] : undefined,
  });
  const canaries = failingCanaries(server, interval).map(({ partition }) => partition);
  if (canaries.length > 0) return at(canaries, 'canary_fails');
  const volumes = refusedInUse(server).map(({ partition }) => partition);
  if (volumes.length > 1) return at(volumes, 'volumes_refused');
  if (!breaksOffReads(server, interval) || lostPartitions(server).length > 0) return undefined;
  // After enough salvages the server takes the volumes off-line, and then it is the lookups that fail.
  awaited.set(server, ['read', 'lookup']);
  return at([], 'reads_fail');
}

export function failingCanaries(server: Server, interval: number): { partition: string; errors: string[] }[] {
  return canariesOf(server).flatMap(({ partition, operations }) => {
    if (lostPartitions(server).includes(partition)) return [];
    const errors = Object.entries(operations).flatMap(([operation, { error }]) =>
      error === undefined || (operation !== 'read' && wasFull(server, partition, interval))
        ? []
        : `${operation}: ${error}`,
    );
    return errors.length > 0 ? { partition, errors } : [];
  });
}

function wasFull({ space, usedHistory }: Server, partition: string, interval: number): boolean {
  const size = space.get(partition)?.value.sizeBytes ?? Infinity;
  const lately = (usedHistory.get(partition) ?? []).filter(({ at }) => now() - at < FULL_WITHIN * interval);
  return lately.some(({ value }) => value >= FULL * size);
}

/** Those that users need, that they can get nowhere else, and that nobody is known to be working on. */
function refusedInUse(server: Server): RefusedVolume[] {
  return (volumeProbes.get(server)?.refused ?? []).filter(({ id, partition, error, hasOtherSite, isAtWork }) => {
    const accesses = server.listings.get(partition)?.volumes.find(id)?.accessesToday ?? 0;
    const mayBeOnPurpose = error === errorOf(OFF_LINE) && accesses === 0;
    return !hasOtherSite && !isAtWork && !mayBeOnPurpose && !lostPartitions(server).includes(partition);
  });
}

/** Users' failures that no fault of a partition, a volume or the link accounts for. */
function unexplainedSymptoms(server: Server, { cell, interval }: Setting): Symptom[] {
  const symptoms = symptomsOf(server, interval);
  if (symptoms.length === 0) return [];
  const lacksVolumes =
    lostPartitions(server).length > 0 ||
    (volumeProbes.get(server)?.refused.length ?? 0) > 0 ||
    [...cell.criticalVolumes.values()].some(({ sites }) =>
      sites.some(({ host, result }) => result?.error !== undefined && cell.aliases.get(host) === server),
    );
  const isLossy = Math.max(lossRatio(server.bursts) ?? 0, resendRatio(server.packetCounts) ?? 0) > LOSS.slowsCalls;
  const isFull = [...server.space.keys()].some((partition) => wasFull(server, partition, interval));
  const isExplained: Record<CallKind, boolean> = {
    read: isLossy || lacksVolumes,
    write: isLossy || isFull,
    create: isFull || lacksVolumes,
    lookup: lacksVolumes,
    store: true,
  };
  return symptoms.filter(({ kind }) => !isExplained[kind]);
}

function unconfirmedFault(server: Server, setting: Setting): Verdict {
  const failing = unexplainedSymptoms(server, setting).map(({ kind }) => kind);
  if (failing.length > 0) {
    awaited.set(server, failing);
    return { state: 'suspect', cause: 'unconfirmed' };
  }
  const delay = delayAt(server);
  const isSlow =
    delay === 'probe_late' ||
    mayBeSlow(latestStats(server), server.activeCalls) ||
    (usersLatency(server.performance, server.activeCalls) ?? 0) >= HANGS_ON_AND_OFF;
  const state = !isSeenToServe(server, setting) ? 'recovering' : delay ? 'suspect' : 'ok';
  return { state, cause: delay, isSlow };
}

function delayAt({ probes, bursts, rx }: Server): Cause | undefined {
  // Under loss, a late probe says nothing of the server.
  if (probes.slice(-1).some(isLate) && (lossRatio(bursts) ?? 0) <= LOSS.slowsCalls) return 'probe_late';
  return rx.get('fileserver')?.value.blocked ? 'calls_wait' : undefined;
}

function isSeenToServe(server: Server, { interval, isOneReading }: Setting): boolean {
  if (isOneReading) return true;
  // Users who have given up make no calls, and that is no all-clear.
  awaited.forget(server, now() - SUCCESS_AWAITED_FOR * interval);
  const hasSucceeded = (kind: CallKind): boolean => {
    const { calls = 0, failed = 0 } = outcomesOf(server, kind) ?? {};
    return calls > 0 && failed === 0;
  };
  if (awaited.get(server)?.every(hasSucceeded)) awaited.forget(server);
  const isCounted = !callCounts.get(server) || countedFor(server) >= COUNTED_FOR * interval;
  const isProbed = server.probes.length === 0 ? server.up.has('fileserver') : server.serving === true;
  const trials = [newClientCalls.get(server), fullPackets.get(server)];
  const isTrying = trials.some((trial) => trial && (trial.hasWorked ? trial.failures > 0 : trial.failures === 1));
  return isProbed && isCounted && !isTrying && !awaited.get(server);
}
