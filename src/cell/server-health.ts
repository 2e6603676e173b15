/** What a window of recent results says of a file server. Every function here is pure, and unknown is undefined. */
import type { FileServerStats } from '../afs/parsers/xstat.js';

/** At the default interval, the probes of ten minutes are kept, and those of two minutes are judged. */
export const PROBES_KEPT = 60;
export const PROBES_JUDGED = 12;
export const HALF_OF_PROBES = PROBES_JUDGED / 2;
const LEAST_PINGS = 30;
/** In seconds. */
const LATE = 1;
/** Resends are judged over eight spans of two polls, so that one burst of them counts for nothing. */
export const PACKET_COUNTS_KEPT = 17;
/** Fewer resends in one span are passed over, since a single client that vanishes causes that many. */
const LEAST_RESENDS = 8;
/** A span with fewer packets does not show a good link, because clients that lose packets stall for a minute. */
const LEAST_SENT = 100;
/** Three intervals of xstat. */
export const PERFORMANCE_KEPT = 4;
const OWN_OPERATIONS = ['GetTime', 'GetVolumeStatus', 'GetXStats', 'XStatsVersion'];

export interface ProbeResult {
  /** Absent if the server served the call. */
  error?: string;
  seconds: number;
  /** xstat made the call, so the time is mostly that of starting a tool. */
  isStandIn?: boolean;
}

/** Whether each ping of a burst was answered. */
export type Burst = boolean[];

export interface PacketCounts {
  sent: number;
  resent: number;
  /** Calls that clients have given up. */
  aborted?: number;
}

export interface ActiveCalls {
  at: number;
  active: number;
  waitingForClients: number;
}

/**
 * A server stops serving when half of the last twelve probes have failed, and serves again only after six good ones in
 * a row. So one that hangs most of the time gets no all-clear from its good moments. One that has lately had more than
 * one outage needs twelve.
 */
export function isServing(probes: ProbeResult[], wasServing: boolean | undefined): boolean | undefined {
  const failures = (results: ProbeResult[]): number => results.filter(({ error }) => error !== undefined).length;
  const needed = wasServing === false && outagesIn(probes) > 1 ? PROBES_JUDGED : HALF_OF_PROBES;
  if (probes.length >= needed && failures(probes.slice(-needed)) === 0) return true;
  if (failures(probes.slice(-PROBES_JUDGED)) >= HALF_OF_PROBES) return false;
  return wasServing ?? (probes.length >= PROBES_JUDGED ? true : undefined);
}

/** Only outages that were long enough to page count. Otherwise two quick restarts would add up to a page. */
function outagesIn(probes: ProbeResult[]): number {
  const marks = probes.map(({ error }) => (error === undefined ? ' ' : 'x')).join('');
  return marks.split(' ').filter((run) => run.length > HALF_OF_PROBES).length;
}

/**
 * The time of the third slowest probe that was served. Each thing that a user does takes several calls, so if a quarter
 * of the calls wait, most users wait.
 */
export function probeLatency(probes: ProbeResult[]): number | undefined {
  const times = probes
    .slice(-PROBES_JUDGED)
    .flatMap(({ error, isStandIn, seconds }) => (error === undefined && !isStandIn ? seconds : []))
    .sort((a, b) => a - b);
  return times.at(-PROBES_JUDGED / 4) ?? times[0];
}

/** The server served the probe, but only after a time that users notice. */
export function isLate({ error, isStandIn, seconds }: ProbeResult): boolean {
  return error === undefined && !isStandIn && seconds >= LATE;
}

/** The last minute's probes were all served at once, so a longer call that times out did not just wait for a thread. */
export function isPrompt(probes: ProbeResult[]): boolean {
  return probes.slice(-HALF_OF_PROBES).every(({ error, seconds }) => error === undefined && seconds < LATE);
}

/** Only the pings between a burst's first and last answer count, since a server that is down loses no packets. */
export function lossRatio(bursts: Burst[]): number | undefined {
  const pings = bursts.flatMap((burst) => burst.slice(burst.indexOf(true) + 1, Math.max(0, burst.lastIndexOf(true))));
  return pings.length < LEAST_PINGS ? undefined : pings.filter((isAnswered) => !isAnswered).length / pings.length;
}

/**
 * Three bursts are few pings, so it takes a higher share than a whole window does. A server that stops or starts in the
 * middle of a burst has answers in that one alone.
 */
export function losesMostNow(bursts: Burst[]): boolean {
  const latest = bursts.slice(-3);
  const pings = latest.flat();
  return latest.filter((burst) => burst.includes(true)).length > 1 && pings.filter(Boolean).length <= pings.length / 4;
}

/** The share of the server's data packets that it had to send again: the median of the last three spans with traffic. */
export function resendRatio(counts: PacketCounts[]): number | undefined {
  const edges = counts.slice(-PACKET_COUNTS_KEPT).filter((_, at, all) => (all.length - 1 - at) % 2 === 0);
  const ratios = edges.slice(1).flatMap((end, at) => {
    const start = edges[at] ?? end;
    const [sent, resent] = [end.sent - start.sent, end.resent - start.resent];
    if (sent >= 0 && resent >= LEAST_RESENDS) return resent / (sent + resent);
    return sent >= LEAST_SENT ? 0 : [];
  });
  if (edges.length <= 3) return undefined;
  return ratios.length < 3 ? 0 : median(ratios.slice(-3));
}

/** How many signs there were in the last polls that a client, and not the server, broke off a transfer. */
export function clientsTroubles(counts: PacketCounts[], polls: number): number | undefined {
  const [first, last] = [counts.slice(-polls - 1)[0], counts.at(-1)];
  if (first?.aborted === undefined || last?.aborted === undefined || first === last) return undefined;
  return last.resent - first.resent + last.aborted - first.aborted;
}

export interface SlowestOperation {
  name: string;
  calls: number;
  meanSeconds: number;
}

/** Of users' calls between two readings, the operation that took longest on average. */
export function slowestOperation(before: FileServerStats, after: FileServerStats): SlowestOperation | undefined {
  const earlier = before.startedAt === after.startedAt ? before.operations : undefined;
  return [...after.operations]
    .flatMap(([name, { succeeded, seconds }]) => {
      const calls = succeeded - (earlier?.get(name)?.succeeded ?? 0);
      const meanSeconds = (seconds - (earlier?.get(name)?.seconds ?? 0)) / calls;
      return calls > 0 && !OWN_OPERATIONS.includes(name) ? { name, calls, meanSeconds } : [];
    })
    .sort((a, b) => b.meanSeconds - a.meanSeconds)[0];
}

/** One for each interval between the readings, oldest first. */
export function slowestOperations(readings: { value: FileServerStats }[]): (SlowestOperation | undefined)[] {
  return readings.slice(1).map(({ value }, at) => slowestOperation(readings[at]?.value ?? value, value));
}

/**
 * How long users' calls take in the server itself: the median of the last intervals' slowest operations. The server's
 * times include its waits for a slow client. The calls that a walk of connections catches are a sample of that time, so
 * the share of them that waited for a client is taken off.
 */
export function usersLatency(readings: { value: FileServerStats }[], walks: ActiveCalls[]): number | undefined {
  const means = slowestOperations(readings).map((slowest) => slowest?.meanSeconds ?? 0);
  return means.length < 2 ? undefined : (median(means) ?? 0) * (serversShare(walks, 1) ?? 1);
}

/**
 * The same from the probe's readings, which are close enough together to follow slowness that comes and goes. They hold
 * few calls, so they count only once walks have shown whose time it is.
 */
export function latestUsersLatency(readings: { value: FileServerStats }[], walks: ActiveCalls[]): number | undefined {
  const [seconds, share] = [latestCallsTake(readings), serversShare(walks, 2)];
  return seconds === undefined || share === undefined ? undefined : seconds * share;
}

/** The seconds that users' slowest calls have lately taken, with their waits for their clients. */
export function latestCallsTake(readings: { value: FileServerStats }[]): number | undefined {
  const means = slowestOperations(readings).flatMap((slowest) => slowest?.meanSeconds ?? []);
  // The calls that an outage held end together, and make one interval look slow.
  return means.length < 2 ? undefined : median(means.slice(-3));
}

/** Users' latest calls were slow, and the walks have not shown that their clients were the reason. */
export function mayBeSlow(readings: { value: FileServerStats }[], walks: ActiveCalls[]): boolean {
  const share = serversShare(walks, 1) ?? (walks.length > 1 ? 0 : 1);
  return (latestCallsTake(readings) ?? 0) * share >= LATE;
}

/** Of the calls that the walks caught, if there were at least so many, the share that did not wait for a client. */
function serversShare(walks: ActiveCalls[], least: number): number | undefined {
  const active = walks.reduce((sum, walk) => sum + walk.active, 0);
  const waiting = walks.reduce((sum, walk) => sum + walk.waitingForClients, 0);
  return active < least ? undefined : 1 - waiting / active;
}

/** Of an even number of values, it is the lower of the middle two. */
function median(values: number[]): number | undefined {
  return values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) / 2)];
}
