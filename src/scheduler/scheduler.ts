import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import { type CollectorName, enabledCollectors, schedulerLimits } from '../collectors/settings.js';
import type { SchedulerSettings } from './settings.js';
import type { ServerCollector, ServerPoll } from '../collectors/collector.js';
import { isQuietHour, type Job, type Outcome, runJob, runsOf } from './job.js';
import { recordRun } from './record-run.js';
import type { CellPoller } from './cell-poller.js';
import { CellPollers, type CellPollersOptions } from './cell-pollers.js';

const INTERVALS_KEPT = 3;
const JITTER = 0.1;
/** In seconds. Somebody is waiting for a single reading, so its listings are held back no longer than this. */
const ONCE_MAX_WAIT = 20;
/** A large cell's first runs would otherwise fill the queue for so long that the second came late. */
const FIRST_RUNS_AT_ONCE = 24;
const FIRST_RUN_EVERY = 0.05;
/** A run out of turn waits until this many times the last one's length has passed since that began. */
const REST_BEFORE_EARLY_RUN = 10;
const HOUSEKEEPING_MS = 500;

export interface SchedulerOptions extends Pick<CellPollersOptions, 'shard' | 'only' | 'once' | 'onPoller' | 'onNews'> {
  log: Logger;
  /** `delay` is how long after it was due the run ended, less the time that its tools ran. */
  onRun(collector: CollectorName, delay: number): void;
}

interface Planned extends Job {
  timer?: NodeJS.Timeout;
  running?: Promise<void>;
  cancel?: AbortController;
  firstAt?: number;
  last?: Outcome;
  /** The part of its interval that it waits this time. */
  jitter: number;
  hurried?: boolean;
  /** How many runs in a row have timed out. */
  timeouts?: number;
  /** Users are blocked, and the diagnosis cannot wait for quiet hours to end. */
  isUrgent?: boolean;
}

/** Decides what runs when, and records how it went. */
export class Scheduler {
  readonly pollers: CellPollers;
  #jobs: Planned[] = [];
  /** Jobs that are no longer wanted and still run. If one is wanted again, it must not start a second time. */
  readonly #leaving = new Set<Planned>();
  #lastFirstAt = 0;
  #config: SchedulerSettings;
  readonly #stop = new AbortController();
  readonly #housekeeping = setInterval(() => this.#keepHouse(), HOUSEKEEPING_MS);

  constructor(
    config: SchedulerSettings,
    private readonly options: SchedulerOptions,
  ) {
    this.#config = config;
    this.pollers = new CellPollers(() => this.#config, {
      ...options,
      stopped: this.#stop.signal,
      onServers: () => this.#plan(),
      onPrepared: () => this.#plan(),
      onHealth: (server, change) => this.#replan(server, change),
      onReloaded: (poller) => this.#replanReloaded(poller),
    });
  }

  /** Starts with this configuration, or changes to it. */
  configure(config: SchedulerSettings): void {
    this.#config = config;
    this.pollers.update();
    this.#plan();
  }

  /** Settles when every job has run one time, those of the servers found on the way too. */
  async swept(): Promise<void> {
    while (!this.#stop.signal.aborted) {
      const unrun = this.#jobs.filter(({ last }) => !last);
      const pending = [...this.pollers.preparations, ...unrun.flatMap(({ running }) => running ?? [])];
      if (unrun.some(({ running }) => !running)) pending.push(sleep(HOUSEKEEPING_MS));
      if (pending.length === 0) break;
      await Promise.race(pending);
    }
    const failed = this.#jobs.filter(({ last }) => last?.failure);
    await Promise.all(
      failed.flatMap(({ poller, server }) => (server ? poller.clientOf(server).reachability.settled() : [])),
    );
  }

  /** Runs a collector ahead of its time, unless that is so soon that it would add to the trouble. Says whether it will. */
  runEarly(
    name: CollectorName,
    target: Server | CellPoller,
    { evenInQuietHours } = { evenInQuietHours: false },
  ): boolean {
    const job = this.#jobs.find((one) => (one.server ?? one.poller) === target && one.collector.name === name);
    if (!job?.last || now() - job.last.startedAt < job.last.seconds * REST_BEFORE_EARLY_RUN) return false;
    const isListing = job.collector.scope === 'server' && job.collector.cost === 'listing';
    if (isListing && !evenInQuietHours && isQuietHour(this.#config)) return false;
    Object.assign(job, { hurried: true, isUrgent: evenInQuietHours || job.isUrgent });
    this.#arm(job);
    return true;
  }

  /** Does something on a server now, under the settings of that collector if it is enabled. No run is recorded. */
  async runUnscheduled(name: CollectorName, server: Server, work: (poll: ServerPoll) => Promise<void>): Promise<void> {
    const poller = this.pollers.of(server);
    const { enabled, interval, timeout } = this.#config.collectors[name];
    if (!poller || !enabled) return;
    const collect = (poll: ServerPoll): Promise<undefined> => work(poll).then(() => undefined);
    const collector: ServerCollector<CollectorName> = {
      name,
      defaults: { interval, timeout },
      scope: 'server',
      services: [],
      appliesTo: () => true,
      collect,
      forget: () => undefined,
    };
    await runJob({ collector, poller, server }, { maxWait: 0, ignoresQuietHours: () => false }, this.#stop.signal);
  }

  stop(): void {
    clearInterval(this.#housekeeping);
    this.#stop.abort();
    for (const { timer } of this.#jobs) clearTimeout(timer);
  }

  /** What failed may be what the new configuration mends, and it may lead to other servers. */
  #replanReloaded(poller: CellPoller): void {
    for (const job of this.#jobs.filter((one) => one.poller === poller)) {
      job.hurried ||= job.last?.failure !== undefined || job.collector.rerunsOnReload === true;
    }
    this.#plan();
  }

  #plan(): void {
    const before = new Set([...this.#jobs, ...this.#leaving]);
    this.#leaving.clear();
    const known = new Map<Server | CellPoller, Planned[]>();
    for (const job of before)
      known.set(job.server ?? job.poller, [...(known.get(job.server ?? job.poller) ?? []), job]);
    this.#jobs = this.#wanted().map((job) => {
      const same = known.get(job.server ?? job.poller)?.find(({ collector }) => collector === job.collector);
      return same ?? { ...job, jitter: 1 };
    });
    for (const job of this.#jobs) {
      before.delete(job);
      this.#arm(job);
    }
    for (const job of before) this.#retire(job);
  }

  #wanted(): Job[] {
    return enabledCollectors(this.#config.collectors).flatMap((collector) =>
      this.pollers.all.flatMap((poller): Job[] => {
        if (collector.scope === 'cell') return collector.appliesTo?.(poller) === false ? [] : [{ collector, poller }];
        const servers = [...poller.cell.servers.values()].filter((server) => collector.appliesTo(server, poller));
        // A single reading cannot wait for the morning, so it goes without its listings.
        if (this.options.once && collector.cost === 'listing' && isQuietHour(this.#config)) {
          for (const { waits } of servers) waits.current ??= { reason: 'quiet_hours', since: now() };
          return [];
        }
        return servers.map((server) => ({ collector, poller, server }));
      }),
    );
  }

  #retire(job: Planned): void {
    clearTimeout(job.timer);
    job.cancel?.abort();
    if (job.running) this.#leaving.add(job);
    else this.#leaving.delete(job);
    forget(job, Infinity);
    runsOf(job).delete(job.collector.name);
    this.options.onNews(job.poller.cell);
  }

  #arm(job: Planned): void {
    clearTimeout(job.timer);
    if (job.running || this.#stop.signal.aborted || !this.pollers.isPrepared(job.poller)) return;
    if (this.options.once && (job.last || (job.collector.runsLast && this.#hasFirstRunsLeft()))) return;
    const due = this.#due(job);
    if (!job.last && due <= now()) return this.#start(job, now());
    job.timer = setTimeout(() => this.#start(job, due), Math.min(Math.max(0, due - now()) * 1000, 2 ** 31 - 1));
  }

  #hasFirstRunsLeft(): boolean {
    return this.#jobs.some(({ collector, last }) => !collector.runsLast && !last);
  }

  #due(job: Planned): number {
    if (job.last) return job.hurried ? now() : job.last.startedAt + this.#wait(job, job.jitter);
    if (this.options.once) return now();
    return (job.firstAt ??= this.#lastFirstAt =
      Math.max(this.#lastFirstAt, now() - FIRST_RUNS_AT_ONCE * FIRST_RUN_EVERY) + FIRST_RUN_EVERY);
  }

  /** From the start of one run to the start of the next. */
  #wait({ collector, poller, last, timeouts }: Planned, jitter: number): number {
    const { collectors } = this.#config;
    const interval = collectors[collector.name].interval * jitter;
    if (collector.scope === 'cell') return Math.min(interval, (collector.againWithin?.(poller) ?? Infinity) * jitter);
    const { max_share } = schedulerLimits(collectors).listings;
    if (collector.cost !== 'listing' || max_share === 0) return interval;
    // One timeout may be a tool that hung, so the next run comes as usual. Two in a row mean that the server is slow.
    if (timeouts === 1) return interval;
    const kinds = enabledCollectors(collectors).filter(
      (one) => one.scope === 'server' && one.cost === 'listing',
    ).length;
    return Math.max(interval, ((last?.seconds ?? 0) * kinds) / max_share);
  }

  #start(job: Planned, due: number): void {
    const urgency = {
      maxWait: this.options.once ? ONCE_MAX_WAIT : Infinity,
      ignoresQuietHours: () => !job.last || job.isUrgent === true,
    };
    job.hurried = false;
    const { signal } = (job.cancel = new AbortController());
    job.running = runJob(job, urgency, signal).then((outcome) => {
      job.running = undefined;
      job.isUrgent = false;
      if (this.#stop.signal.aborted) return;
      if (this.#leaving.has(job)) return this.#retire(job);
      if (signal.aborted) {
        job.last = undefined;
        return this.#arm(job);
      }
      // The first runs come close together; the second are spread out, and so are all after them.
      job.jitter = 1 - Math.random() * (job.last ? JITTER : 0.5);
      job.last = outcome;
      job.timeouts = outcome.failure?.reason === 'timeout' ? (job.timeouts ?? 0) + 1 : 0;
      // A request for an early run that came during this run is satisfied by it.
      if (!outcome.failure) job.hurried = false;
      recordRun(job, outcome, this.#wait(job, 1), this.options.log);
      this.options.onRun(job.collector.name, Math.max(0, now() - due - outcome.seconds));
      for (const next of this.options.once ? this.#jobs.filter(({ collector }) => collector.runsLast) : [job])
        this.#arm(next);
    });
  }

  /** What failed runs again when its server is back, and everything when the server may be another machine. */
  #replan(server: Server, change: 'down' | 'recovered' | 'renumbered'): void {
    for (const job of this.#jobs) {
      if (job.server && job.server !== server) continue;
      const mayWorkNow = job.last?.failure !== undefined && (job.server !== undefined || server.holdsDatabases);
      job.hurried ||= change === 'renumbered' ? job.server !== undefined : change === 'recovered' && mayWorkNow;
      this.#arm(job);
    }
  }

  #keepHouse(): void {
    for (const job of this.#jobs) {
      // What is known may have come to call for an earlier run.
      if (job.last && job.collector.scope === 'cell' && job.collector.againWithin?.(job.poller)) this.#arm(job);
      const run = runsOf(job).get(job.collector.name);
      if (run?.failure) forget(job, now() - INTERVALS_KEPT * (run.interval ?? 0));
    }
    for (const poller of this.pollers.all) {
      poller.tick();
      this.options.onNews(poller.cell);
    }
  }
}

function forget({ collector, poller, server }: Job, cutoff: number): void {
  if (collector.scope === 'cell') collector.forget?.(poller.cell, cutoff);
  else if (server) collector.forget(server, cutoff);
}
