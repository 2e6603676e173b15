import { setTimeout } from 'node:timers/promises';
import type { Logger } from 'pino';
import { childCounts } from '../afs/runner/child.js';
import { Agent } from './agent.js';
import type { Alert, Diagnosis } from '../alerts/alert.js';
import type { FiringAlert } from '../alerts/firing.js';
import { now, toWall } from '../clock.js';
import { type Config, stateFile, type StateFileKind } from './config.js';
import { ownMetrics } from '../metrics/registry.js';
import type { CellReport } from '../metrics/report.js';
import type { Downtime, HistoryEntry } from '../notify/history.js';
import type { Silences } from '../notify/silences.js';
import { refusedToRemember } from '../cell/probe-results.js';
import { CELL_MEMORY, type CellMemory } from './cell-memory.js';
import { atOnce, inSlices } from '../sliced.js';
import type { Place } from '../state/state-file.js';
import { openStore, type Store } from '../state/store.js';
import { InputError } from '../text/input-error.js';
import type { Source } from '../web/source.js';
import type { Origin } from '../alerts/origin.js';
import type { Shard } from '../cell/shard.js';
import { Collection } from './collection.js';
import { MorningReports } from './morning-reports.js';
import { PastKeeper } from './past-keeper.js';
import { StateLock } from './state-lock.js';
import { VERSION } from './version.js';

/** A large cell's first listings take minutes, and what is known by then is worth serving. */
const READY_WITHIN_MS = 15_000;
const REMEMBER_EVERY_MS = 1000;
const COUNTERS_EVERY = 60;

export interface ExporterOptions {
  shard: Shard;
  /** Silences may be added and expired. */
  adminApi: boolean;
  origin: Origin;
  /** Reads the configuration again. */
  loadConfig: () => Config;
}

/** The running exporter: the collection and the agent, their memory, and reloads. */
export class Exporter implements Source {
  isReady = false;
  readonly ownMetrics = ownMetrics(() => this.status());
  readonly #collection: Collection;
  readonly #agent: Agent;
  readonly #past: PastKeeper;
  readonly #morningReports: MorningReports;
  readonly #store: Store<Record<string, CellMemory>>;
  readonly #reloads = { succeeded: 0, failed: 0, lastSucceeded: true, loadedAt: now() };
  readonly #remembering: NodeJS.Timeout;
  #remembered = '';

  constructor(
    public config: Config,
    private readonly options: ExporterOptions,
    private readonly log: Logger,
  ) {
    const { shard, origin } = options;
    const lock = new StateLock(stateFile(config, 'lock', shard), log);
    const placeOf = (what: StateFileKind): Place => ({ ...stateFile(config, what, shard), lock });
    this.#store = openStore({ ...placeOf('cells'), ...CELL_MEMORY, log });
    this.#collection = new Collection(config, {
      shard,
      log,
      once: false,
      memory: this.#store.saved,
      onRun: (collector, delay) => this.ownMetrics.observeDelay(collector, delay),
    });
    this.#agent = new Agent(config.alerting, {
      stateFile: placeOf,
      reports: () => this.reports(),
      status: () => this.status(),
      lookCloser: (look, server) => this.#collection.lookCloser(look, server),
      origin,
      log,
    });
    this.#past = new PastKeeper({
      config: () => this.config,
      reports: () => this.reports(),
      shard,
      log,
    });
    const swept = this.#collection.swept().then(() => this.#past.settle());
    this.#morningReports = new MorningReports(this, { place: placeOf('reports'), swept, shard, origin, log });
    this.#remembering = setInterval(() => this.#remember(), REMEMBER_EVERY_MS);
    void Promise.race([swept, setTimeout(READY_WITHIN_MS)]).then(() => (this.isReady = true));
  }

  get adminApi(): boolean {
    return this.options.adminApi;
  }

  get origin(): Origin {
    return this.options.origin;
  }

  reports(): CellReport[] {
    return this.#collection.reports();
  }

  get silences(): Silences {
    return this.#agent.silences;
  }

  history(): HistoryEntry[] {
    return this.#agent.history.entries;
  }

  downtime(): Downtime[] {
    return this.#agent.history.downtime;
  }

  firing(): FiringAlert[] {
    return this.#agent.firing;
  }

  pending(): FiringAlert[] {
    return this.#agent.pending();
  }

  diagnose(alert: Alert): Diagnosis {
    return this.#agent.diagnoses.toShow(alert);
  }

  status(): ReturnType<Source['status']> {
    const agent = this.#agent.status();
    return {
      ...agent,
      version: VERSION,
      children: childCounts(),
      reloads: { ...this.#reloads, loadedAt: toWall(this.#reloads.loadedAt) },
      stateWriteErrors: agent.stateWriteErrors + this.#store.status().writeErrors,
    };
  }

  reload(): string | undefined {
    try {
      const config = this.options.loadConfig();
      if (config.state_dir !== this.config.state_dir) {
        throw new InputError(`state_dir cannot change from ${this.config.state_dir} in a reload; restart the exporter`);
      }
      this.config = config;
      this.#collection.configure(config);
      this.#agent.configure(config.alerting);
      Object.assign(this.#reloads, { succeeded: this.#reloads.succeeded + 1, lastSucceeded: true, loadedAt: now() });
      this.log.info('reloaded the configuration');
      return undefined;
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      Object.assign(this.#reloads, { failed: this.#reloads.failed + 1, lastSucceeded: false });
      this.log.error(`the old configuration stays in force: ${message}`);
      return message;
    }
  }

  async stop(): Promise<void> {
    clearInterval(this.#remembering);
    this.#collection.scheduler.stop();
    this.#store.flushSync(() => atOnce(this.#collection.memory()));
    await Promise.all([this.#agent.stop(), this.#morningReports.stop(), this.#past.stop()]);
  }

  // Servers, locks and findings are saved as they change. The counters change all the time, and can wait.
  #remember(): void {
    const marks = this.reports().map(({ cell, findings: { audit, replicas } }) => [
      [...cell.servers.keys()],
      cell.vldb?.at,
      audit?.problems.length,
      replicas?.count,
      refusedToRemember(cell),
    ]);
    const mark = JSON.stringify([marks, Math.floor(now() / COUNTERS_EVERY)]);
    const memory = (): Promise<Record<string, CellMemory>> => inSlices(this.#collection.memory());
    void (mark === this.#remembered ? this.#store.mend(memory) : this.#store.save(memory));
    this.#remembered = mark;
  }
}
