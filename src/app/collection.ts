import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { VOLUME_HOT, VOLUME_QUOTA_FULL, volumeFloor } from '../alerts/catalogue/space.js';
import { VLDB_INCONSISTENT } from '../alerts/catalogue/volumes.js';
import { CheckRunner } from '../checks/check-runner.js';
import { Derived } from '../checks/derived.js';
import type { ExemptSite } from '../checks/exempt-sites.js';
import { dueDoubts } from '../checks/rechecker.js';
import type { Server } from '../cell/cell.js';
import { now } from '../clock.js';
import { lookCloser, type LookName } from '../places/closer-looks.js';
import { Places } from '../places/places.js';
import { suspicionsOf } from '../places/suspicions.js';
import { Scheduler, type SchedulerOptions } from '../scheduler/scheduler.js';
import type { Shard } from '../cell/shard.js';
import type { CellPoller } from '../scheduler/cell-poller.js';
import type { Config } from './config.js';
import { type CellReport, knowsServers, type VolumeSeries } from '../metrics/report.js';
import type { SeriesRules } from '../metrics/selection.js';
import { SeriesWriter } from '../metrics/volume-series.js';
import type { Sliced } from '../sliced.js';
import { type CellMemory, recall, remember } from './cell-memory.js';

/** In intervals of the probe. */
const JUDGE_EVERY = 0.2;

export interface CollectionOptions extends Pick<SchedulerOptions, 'shard' | 'only' | 'once' | 'log'> {
  memory?: Record<string, CellMemory>;
  onRun?: SchedulerOptions['onRun'];
}

interface Followed {
  poller: CellPoller;
  checkRunner: CheckRunner;
  report: CellReport;
  series: Derived<VolumeSeries>;
  judgedAt: number;
}

/** Collectors, checks and the text of the volumes' series, wired together for every cell. */
export class Collection {
  readonly scheduler: Scheduler;
  #rules: SeriesRules;
  #exemptSites?: readonly ExemptSite[];
  readonly #cells = new Map<string, Followed>();

  constructor(
    config: Config,
    private options: CollectionOptions,
  ) {
    const { shard, only, once, log, onRun = () => undefined } = options;
    this.#rules = seriesRules(config);
    this.scheduler = new Scheduler(config, {
      shard,
      only,
      once,
      log,
      onRun,
      onPoller: (poller) => this.#cells.set(poller.cell.name, this.#follow(poller, shard, log)),
      onNews: ({ name }) => this.#takeNews(this.#cells.get(name)),
    });
    this.configure(config);
    // The saved memory is used only at the start. A cell that a later reload adds would get counters from long ago.
    this.options = { ...options, memory: undefined };
  }

  configure(config: Config): void {
    const rules = seriesRules(config);
    this.#exemptSites = config.alerting.alerts[VLDB_INCONSISTENT.name]?.options.exempt_sites;
    // New rules have every volume's series written again.
    if (!isDeepStrictEqual(rules, this.#rules)) this.#rules = rules;
    for (const { name } of config.cells.filter(({ encrypt, auth }) => encrypt && auth === 'noauth')) {
      this.options.log.warn({ cell: name }, 'nothing is encrypted without a key; set auth to token or localauth');
    }
    this.scheduler.configure(config);
    for (const name of this.#cells.keys()) if (!this.scheduler.pollers.byName.has(name)) this.#cells.delete(name);
  }

  /** Takes a closer look at a server, if its budget allows. */
  async lookCloser(look: LookName, server: Server): Promise<void> {
    const followed = this.#cells.get(this.scheduler.pollers.of(server)?.cell.name ?? '');
    if (followed) await lookCloser(look, server, { ...followed, scheduler: this.scheduler });
  }

  reports(): CellReport[] {
    return [...this.#cells.values()].map(({ report }) => report);
  }

  /** Settles when every collector has run, and every check has seen what they read. */
  async swept(): Promise<void> {
    await this.scheduler.swept();
    for (const { series, checkRunner, poller } of this.#cells.values()) {
      for (const one of [series, ...checkRunner.checks]) await one.settle();
      if (!this.options.once) continue;
      const doubted = new Set(
        dueDoubts(checkRunner.findings, true).flatMap(({ server }) => poller.cell.servers.get(server) ?? []),
      );
      await Promise.all([...doubted].map((server) => this.lookCloser('mismatches', server)));
      for (const check of checkRunner.checks) await check.settle();
    }
  }

  *memory(): Sliced<Record<string, CellMemory>> {
    const cells: [string, CellMemory][] = [];
    for (const [name, { poller, checkRunner, report }] of this.#cells) {
      cells.push([name, yield* remember(poller, checkRunner, report.series)]);
    }
    return Object.fromEntries(cells);
  }

  #takeNews(followed: Followed | undefined): void {
    followed?.series.nudge();
    // A single reading, as in `check`, is assessed only once, when it is complete.
    if (!followed || this.options.once) return;
    for (const check of followed.checkRunner.checks) check.nudge();
    const { places } = followed.report;
    const setting = places.setting();
    if (now() - followed.judgedAt < JUDGE_EVERY * setting.interval) return;
    followed.judgedAt = now();
    places.of();
    for (const [look, server] of suspicionsOf(setting)) void this.lookCloser(look, server);
  }

  #follow(poller: CellPoller, shard: Shard, log: Logger): Followed {
    const { cell } = poller;
    const { once, memory = {} } = this.options;
    const settings = (): CellPoller['settings'] => poller.settings;
    const checkRunner = new CheckRunner(cell, {
      settings,
      trustOneReading: once,
      cellWide: shard.number === 1,
      exemptSites: () => this.#exemptSites,
      log,
    });
    const remembered = Object.hasOwn(memory, cell.name) ? memory[cell.name] : undefined;
    if (remembered) recall(remembered, poller, checkRunner);

    const report: CellReport = {
      cell,
      shard,
      findings: checkRunner.findings,
      places: new Places(() => ({
        cell,
        findings: checkRunner.findings,
        interval: poller.context.config().collectors.probe.interval,
        isOneReading: once,
        knowsServers: knowsServers({ cell, settings: poller.settings }),
      })),
      series: new Map(),
      get settings() {
        return poller.settings;
      },
    };
    const writer = new SeriesWriter(cell);
    const series = new Derived({
      inputs: () => writer.inputs(this.#rules),
      compute: () => writer.write(this.#rules),
      publish(value, error) {
        report.series = value ?? new Map();
        checkRunner.noteOutcome('volumes', error ?? writer.fault?.error);
      },
      longestRest: 5,
    });
    return { poller, checkRunner, report, series, judgedAt: -Infinity };
  }
}

function seriesRules({ volumes, alerting }: Config): SeriesRules {
  const [quotaRatio = 0, accessesToday = 0] = [VOLUME_QUOTA_FULL, VOLUME_HOT].map((spec) =>
    volumeFloor(spec, alerting.alerts),
  );
  return { ...volumes, quotaRatio, accessesToday };
}
