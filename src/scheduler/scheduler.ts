import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { PORTS, type Service } from '../afs/ports.js';
import { RxSocket } from '../afs/rx/socket.js';
import type { Cell, Server } from '../cell/cell.js';
import { now } from '../clock.js';
import { type CollectorName, enabledCollectors, schedulerLimits } from '../collectors/settings.js';
import type { SchedulerSettings } from './settings.js';
import type { CellSettings } from '../cell/settings.js';
import type { ServerCollector, ServerPoll } from '../collectors/collector.js';
import { isQuietHour, type Job, type Outcome, runJob, runsOf } from './job.js';
import { Pools } from './pools.js';
import { recordRun } from './record-run.js';
import type { Shard } from '../cell/shard.js';
import { CellPoller, type SchedulerContext } from './cell-poller.js';

const INTERVALS_KEPT = 3;
const JITTER = 0.1;
/** One reading has someone waiting for it. */
const ONCE_MAX_WAIT = 20;
export const REFRESH_AT_MOST_EVERY = 300;
/** A large cell's first runs would otherwise fill the queue for so long that the second came late. */
const FIRST_RUNS_AT_ONCE = 24;
const FIRST_RUN_EVERY = 0.05;
const HOUSEKEEPING_MS = 500;

export interface SchedulerOptions {
  shard: Shard;
  /** If given, no other file server or bosserver is watched. Any name or address of a server counts. */
  only?: string[];
  /** Each job runs one time. */
  once: boolean;
  log: Logger;
  /** A cell is new: the moment to put back what was remembered of it. */
  onPoller(poller: CellPoller): void;
  onNews(cell: Cell): void;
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
  refreshedAt?: number;
  /** Users are blocked, and the diagnosis cannot wait for quiet hours to end. */
  isUrgent?: boolean;
}

/** Decides what runs when, and records how it went. */
export class Scheduler {
  readonly pollers = new Map<string, CellPoller>();
  #jobs: Planned[] = [];
  /** No longer wanted, but not yet ended. Wanted again, it must not run beside itself. */
  readonly #leaving = new Set<Planned>();
  #lastFirstAt = 0;
  #config: SchedulerSettings;
  readonly #context: SchedulerContext;
  readonly #stop = new AbortController();
  /** The cells whose first jobs cannot start yet. */
  readonly #preparing = new Map<CellPoller, Promise<void>>();
  readonly #housekeeping = setInterval(() => this.#keepHouse(), HOUSEKEEPING_MS);

  constructor(
    config: SchedulerSettings,
    private readonly options: SchedulerOptions,
  ) {
    this.#config = config;
    setMaxListeners(0, this.#stop.signal);
    this.#context = {
      pools: new Pools(config.concurrency),
      rx: new RxSocket(({ address }) => [...this.pollers.values()].some(({ cell }) => cell.aliases.has(address))),
      once: options.once,
      shard: options.shard,
      only: options.only,
      stopped: this.#stop.signal,
      config: () => this.#config,
      onServers: () => this.#plan(),
      onHealth: (server, change) => this.#replan(server, change),
      onNews: (cell) => options.onNews(cell),
    };
  }

  /** Starts with this configuration, or changes to it. What is known of a cell that stays is kept. */
  configure(config: SchedulerSettings): void {
    this.#config = config;
    this.#context.pools.resize(config.concurrency);
    for (const [name, poller] of this.pollers) {
      if (!config.cells.some((cell) => cell.name === name) && this.pollers.delete(name))
        poller.keepClientsOf(new Set());
    }
    for (const settings of config.cells) {
      const poller = this.pollers.get(settings.name);
      if (poller) void this.#change(poller, settings);
      else this.#add(settings);
    }
    const disabled = Object.entries(config.collectors).flatMap(([name, { enabled }]) => (enabled ? [] : name));
    for (const { cell } of this.pollers.values()) cell.disabledCollectors = disabled;
    this.#plan();
  }

  /** Settles when every job has run one time, those of the servers found on the way too. */
  async swept(): Promise<void> {
    while (!this.#stop.signal.aborted) {
      const unrun = this.#jobs.filter(({ last }) => !last);
      const pending = [...this.#preparing.values(), ...unrun.flatMap(({ running }) => running ?? [])];
      if (unrun.some(({ running }) => !running)) pending.push(sleep(HOUSEKEEPING_MS));
      if (pending.length === 0) break;
      await Promise.race(pending);
    }
    const failed = this.#jobs.filter(({ last }) => last?.failure);
    await Promise.all(
      failed.flatMap(({ poller, server }) => (server ? poller.clientOf(server).reachability.settled() : [])),
    );
  }

  /** Runs a collector ahead of its time, but seldom, and never so soon that it would add to the server's trouble. */
  runEarly(name: CollectorName, server: Server, { evenInQuietHours } = { evenInQuietHours: false }): void {
    if (!evenInQuietHours && isQuietHour(this.#config)) return;
    const job = this.#jobs.find((one) => one.server === server && one.collector.name === name);
    if (!job?.last || now() - (job.refreshedAt ?? -Infinity) < REFRESH_AT_MOST_EVERY) return;
    if (now() - job.last.startedAt < job.last.seconds * 4) return;
    Object.assign(job, { refreshedAt: now(), hurried: true, isUrgent: evenInQuietHours });
    this.#arm(job);
  }

  /** Does something on a server now, under the settings of that collector if it is enabled. No run is recorded. */
  async runUnscheduled(name: CollectorName, server: Server, work: (poll: ServerPoll) => Promise<void>): Promise<void> {
    const poller = [...this.pollers.values()].find(({ cell }) => cell.servers.get(server.name) === server);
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
    this.#context.rx.close();
    for (const { timer } of this.#jobs) clearTimeout(timer);
  }

  #add(settings: CellSettings): void {
    const poller = new CellPoller(settings, this.#context);
    this.options.onPoller(poller);
    this.pollers.set(settings.name, poller);
    void poller.learnFlags();
    const prepared = poller.prepare().then(() => {
      this.#preparing.delete(poller);
      this.#plan();
    });
    this.#preparing.set(poller, prepared);
  }

  // Polling goes on meanwhile: preparing may wait for DNS, or for a vos that hangs.
  async #change(poller: CellPoller, settings: CellSettings): Promise<void> {
    poller.settings = settings;
    await Promise.all([poller.learnFlags(), poller.prepare()]);
    // What failed may be what the new configuration mends, and it may lead to other servers.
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
      [...this.pollers.values()].flatMap((poller): Job[] => {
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
    if (job.running || this.#stop.signal.aborted || this.#preparing.has(job.poller)) return;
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
    // One timeout may be a tool that hung, which should cost one run and not hours. Two are a slow server.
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
      // Whatever asked for a run while this one was under way has got it.
      if (!outcome.failure) job.hurried = false;
      recordRun(job, outcome, this.#wait(job, 1), this.options.log);
      this.options.onRun(job.collector.name, Math.max(0, now() - due - outcome.seconds));
      // The small polls are many and feed no check, so the housekeeping's news is soon enough for them.
      if (job.collector.scope === 'cell' || job.collector.cost) this.options.onNews(job.poller.cell);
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

  /** The file server first, which is the one to go on probing when a whole machine is silent. */
  #servicesToProbe({ services, holdsDatabases }: Server): Service[] {
    const asked = new Set(enabledCollectors(this.#config.collectors).flatMap((collector) => collector.services));
    const offered = new Set<Service>([...services, ...(holdsDatabases ? (['vlserver'] as const) : [])]);
    return [...offered].filter((service) => asked.has(service)).sort((a, b) => PORTS[a] - PORTS[b]);
  }

  #keepHouse(): void {
    for (const job of this.#jobs) {
      // What is known may have come to call for an earlier run.
      if (job.last && job.collector.scope === 'cell' && job.collector.againWithin?.(job.poller)) this.#arm(job);
      const run = runsOf(job).get(job.collector.name);
      if (run?.failure) forget(job, now() - INTERVALS_KEPT * (run.interval ?? 0));
    }
    for (const poller of this.pollers.values()) {
      const servers = new Set(poller.cell.servers.values());
      poller.keepClientsOf(servers);
      for (const server of this.options.once ? [] : servers) {
        poller.clientOf(server).reachability.tick(this.#servicesToProbe(server));
      }
      this.options.onNews(poller.cell);
    }
  }
}

function forget({ collector, poller, server }: Job, cutoff: number): void {
  if (collector.scope === 'cell') collector.forget?.(poller.cell, cutoff);
  else if (server) collector.forget(server, cutoff);
}
