import type { Logger } from 'pino';
import * as z from 'zod';
import { now, toWall } from '../clock.js';
import type { StateFileKind } from './config.js';
import type { Alerting } from './schema.js';
import type { ExporterStatus } from '../metrics/exporter.js';
import { inSlices } from '../sliced.js';
import type { Place } from '../state/state-file.js';
import { openStore, type Store } from '../state/store.js';
import { rulesFor } from '../alerts/catalogue/index.js';
import { createDispatcher, type Dispatcher, type DispatcherSettings } from '../notify/dispatcher.js';
import { History } from '../notify/history.js';
import { snapshotSchema } from '../notify/notification-log.js';
import { Silences } from '../notify/silences.js';
import { mistypedNames } from '../alerts/notes.js';
import { type Heartbeat, startHeartbeat } from '../notify/heartbeat.js';
import { Evaluator } from '../alerts/evaluator.js';
import { type FiringAlert, firingAlerts, markMuted, pendingAlerts, type Surroundings } from '../alerts/firing.js';
import { momentOf } from '../alerts/moment.js';
import type { Origin } from '../alerts/origin.js';
import type { Rule } from '../alerts/spec.js';
import { Diagnoses, type DiagnosesOptions } from './diagnoses.js';
import { alertsToSave, pendingToSave, restoreAlerts, savedAlertKeys } from './saved-alerts.js';

const STEP_SECONDS = 1;
/** After each second spent on evaluation the agent rests for this many, up to a limit that keeps pages prompt. */
const REST = 400;
const LONGEST_STEP = 4;
const HEALTHY_WITHIN = 30;
const WAITS_SAVED_EVERY = 10;
/** Looking for exempt names in a million volumes takes a while, and is followed by this many times as long without. */
const NAMES_REST = 1000;
const MOST_LOGGED = 20;

const savedSchema = z.object({ ...savedAlertKeys, delivery: snapshotSchema });

export interface AgentOptions extends DiagnosesOptions {
  stateFile: (what: StateFileKind) => Place;
  status: () => ExporterStatus;
  log: Logger;
}

/** Evaluates the rules, hands what fires to delivery, and remembers both across restarts. */
export class Agent {
  firing: FiringAlert[] = [];
  readonly silences: Silences;
  readonly history: History;
  readonly diagnoses: Diagnoses;
  #hasStepped = false;
  #savedWaits = '';
  #namesDueAt = 0;
  #warnedOf: string[] = [];
  #settings: Alerting;
  #rules: Rule[];
  #heartbeat?: Heartbeat;
  #timer?: NodeJS.Timeout;
  #steppedAt = -Infinity;
  #isStopped = false;
  readonly #evaluator = new Evaluator();
  readonly #store: Store<unknown>;
  readonly #dispatcher: Dispatcher;

  constructor(
    settings: Alerting,
    private readonly options: AgentOptions,
  ) {
    const { log, stateFile } = options;
    this.#settings = settings;
    this.#rules = rulesFor(settings.alerts);
    this.diagnoses = new Diagnoses(() => this.#settings.alerts, options);
    const store = openStore({ ...stateFile('alerts'), format: 1, schema: savedSchema, log });
    this.#store = store;
    this.silences = new Silences(stateFile('silences'), log, () => this.#mute());
    const historyFiles = { place: stateFile('history'), oldPlace: stateFile('oldHistory'), log };
    this.history = new History(historyFiles, (alert) => this.diagnoses.toKeep(alert));
    if (store.saved) restoreAlerts(store.saved, this.#evaluator, this.#rules);
    this.firing = this.#firingNow();
    this.#dispatcher = createDispatcher({
      settings: deliveryOf(settings, options.origin),
      saved: store.saved?.delivery,
      diagnose: (alert) => this.diagnoses.toSend(alert),
      onChange: () => this.#save(),
      onAttempt: (attempt) => this.history.noteAttempt(attempt),
      log,
    });
    this.#beat();
    this.#timer = setTimeout(() => void this.#step());
  }

  configure(settings: Alerting): void {
    const isSameHeartbeat = JSON.stringify(settings.heartbeat) === JSON.stringify(this.#settings.heartbeat);
    this.#settings = settings;
    this.#rules = rulesFor(settings.alerts);
    this.#dispatcher.configure(deliveryOf(settings, this.options.origin));
    if (!isSameHeartbeat) this.#beat();
  }

  pending(): FiringAlert[] {
    return pendingAlerts(this.#evaluator, this.#rules, this.#surroundings());
  }

  status(): Pick<ExporterStatus, 'receivers' | 'heartbeats' | 'firing' | 'stateWriteErrors'> & {
    receivers: ReturnType<Dispatcher['status']>;
  } {
    return {
      receivers: this.#dispatcher.status(),
      heartbeats: this.#heartbeat?.status(),
      firing: this.#rules.map((rule) => ({
        name: rule.spec.name,
        severity: rule.severity,
        count: [...this.#evaluator.omitted(rule).values()].reduce(
          (sum, more) => sum + more,
          this.#evaluator.firing(rule).length,
        ),
      })),
      stateWriteErrors: [this.#store, this.history, this.silences.store].reduce(
        (sum, store) => sum + store.status().writeErrors,
        0,
      ),
    };
  }

  async stop(): Promise<void> {
    this.#isStopped = true;
    clearTimeout(this.#timer);
    this.#heartbeat?.stop();
    this.diagnoses.stop();
    await this.#dispatcher.stop();
    this.#store.flushSync(() => this.#snapshot());
    this.history.stop();
  }

  async #step(): Promise<void> {
    const meter = { seconds: 0 };
    try {
      await inSlices(
        this.#evaluator.step(this.#rules, momentOf(this.options.reports(), this.options.status, this.#surroundings())),
        meter,
      );
      const [firing, silences] = [this.#firingNow(), this.silences.all];
      await this.diagnoses.prepare(firing);
      if (this.#isStopped) return;
      if (silences !== this.silences.all) markMuted(firing, this.#surroundings());
      this.#changeTo(firing);
      this.#dispatcher.update(this.firing);
      this.#hasStepped = true;
      this.#warnOfNames();
      this.#steppedAt = now();
    } catch (error) {
      this.options.log.error({ err: error }, 'the alerts could not be evaluated');
    }
    if (this.#isStopped) return;
    void this.#store.mend(() => this.#snapshot());
    this.silences.mend();
    const rest = Math.max(STEP_SECONDS, Math.min(LONGEST_STEP, meter.seconds * REST, this.#untilNextPage()));
    this.#timer = setTimeout(() => void this.#step(), rest * 1000);
  }

  /** A silence holds from the moment that it is acknowledged. */
  #mute(): void {
    markMuted(this.firing, this.#surroundings());
    if (!this.#hasStepped) return;
    this.history.update(this.firing);
    this.#dispatcher.update(this.firing);
  }

  #warnOfNames(): void {
    if (now() < this.#namesDueAt) return;
    const startedAt = now();
    const warnings = mistypedNames(this.#settings, this.options.reports()).map(({ summary }) => summary);
    for (const warning of warnings) if (!this.#warnedOf.includes(warning)) this.options.log.warn(warning);
    this.#warnedOf = warnings;
    this.#namesDueAt = now() + (now() - startedAt) * NAMES_REST;
  }

  /** Seconds until the `for` of a pending critical alert has passed. */
  #untilNextPage(): number {
    const critical = this.#rules.filter(({ severity }) => severity === 'critical');
    const dueAt = critical.flatMap((rule) => this.#evaluator.pending(rule).map(({ since }) => since + rule.for));
    return dueAt.reduce((first, time) => Math.min(first, time), Infinity) - now();
  }

  #firingNow(): FiringAlert[] {
    return firingAlerts(this.#evaluator, this.#rules, this.#surroundings());
  }

  #surroundings(): Surroundings {
    return { ...this.#settings, silences: this.silences.all, reports: this.options.reports(), wall: toWall(now()) };
  }

  #changeTo(firing: FiringAlert[]): void {
    const before = this.firing;
    this.firing = firing;
    const isSame = before.length === this.firing.length && before.every((alert, at) => alert === this.firing[at]);
    const { log } = this.options;
    const notIn = (alerts: FiringAlert[], others: FiringAlert[]): FiringAlert[] => {
      if (isSame) return [];
      const keys = new Set(others.map(({ key }) => key));
      return alerts.filter(({ key }) => !keys.has(key));
    };
    const [begun, ended] = [notIn(this.firing, before), notIn(before, this.firing)];
    this.history.update(this.firing);
    for (const { labels, summary } of begun.slice(0, MOST_LOGGED)) log.info(labels, `firing: ${summary}`);
    for (const { labels } of ended.slice(0, MOST_LOGGED)) log.info(labels, 'resolved');
    this.diagnoses.readAhead(this.#evaluator, this.#rules, begun);
    // Pending alerts are saved while they wait, and the file is saved once more when the last of them has gone.
    const waits = pendingToSave(this.#evaluator, this.#rules).map(({ waited }) =>
      Math.floor(waited / WAITS_SAVED_EVERY),
    );
    const mark = waits.filter((wait) => wait > 0).join();
    if (begun.length + ended.length > 0 || mark !== this.#savedWaits) void this.#save();
    this.#savedWaits = mark;
  }

  async #save(): Promise<void> {
    await this.#store.save(() => this.#snapshot());
  }

  #snapshot(): unknown {
    return {
      ...alertsToSave(this.firing, this.#evaluator, this.#rules),
      delivery: this.#dispatcher.snapshot(),
    };
  }

  // The heartbeat also stops while no page could get through, since only its watcher can then tell anybody.
  #beat(): void {
    const isHealthy = (): boolean => {
      const receivers = this.#dispatcher.status();
      return (
        now() - this.#steppedAt < HEALTHY_WITHIN && (receivers.length === 0 || receivers.some(({ cutOff }) => !cutOff))
      );
    };
    this.#heartbeat?.stop();
    const { heartbeat } = this.#settings;
    this.#heartbeat = heartbeat && startHeartbeat(heartbeat, isHealthy, this.options.log);
  }
}

function deliveryOf(
  { receivers, group_wait, group_interval, repeat_interval, external_url }: Alerting,
  origin?: Origin,
): DispatcherSettings {
  return {
    receivers,
    groupWait: group_wait,
    groupInterval: group_interval,
    repeatInterval: repeat_interval,
    externalUrl: external_url ?? origin?.url,
  };
}
