import { setTimeout as sleep } from 'node:timers/promises';
import pLimit from 'p-limit';
import type { Alert, Diagnosis } from '../alerts/alert.js';
import { diagnose, listedFor, looksFor, prepareDiagnoses } from '../alerts/diagnosis/index.js';
import type { Server } from '../cell/cell.js';
import type { LookName } from '../places/closer-looks.js';
import type { Evaluator } from '../alerts/evaluator.js';
import type { Origin } from '../alerts/origin.js';
import type { AlertsSettings } from '../alerts/settings.js';
import type { Rule } from '../alerts/spec.js';
import { now } from '../clock.js';
import type { CellReport } from '../metrics/report.js';
import { inSlices, nextTurn } from '../sliced.js';

const KEPT_SECONDS = 3;
const MOST_WAITING = 1000;
/** A page that is owed at the start waits this long at most for the listing that explains it. */
const FIRST_LISTING_WAIT = 5;

export interface DiagnosesOptions {
  reports: () => CellReport[];
  lookCloser: (look: LookName, server: Server) => unknown;
  origin?: Origin;
}

/** Gives each reader its diagnosis in time: the status page, a notification and the history. */
export class Diagnoses {
  readonly #startedAt = now();
  readonly #shown = new WeakMap<Alert, { at: number; diagnosis: Diagnosis }>();
  readonly #inTurn = pLimit(1);

  constructor(
    private readonly settings: () => AlertsSettings['alerts'],
    private readonly options: DiagnosesOptions,
  ) {}

  /** Kept a moment, so that many readers cost no more than one. */
  toShow(alert: Alert): Diagnosis {
    const known = this.#shown.get(alert);
    if (known && now() - known.at < KEPT_SECONDS) return known.diagnosis;
    const diagnosis = this.#diagnose(alert);
    this.#shown.set(alert, { at: now(), diagnosis });
    return diagnosis;
  }

  async toSend(alert: Alert): Promise<Diagnosis> {
    const awaitsListing = (): boolean => {
      const server = listedFor(alert, this.options.reports());
      return server !== undefined && !server.listed;
    };
    while (now() - this.#startedAt < FIRST_LISTING_WAIT && awaitsListing()) await sleep(100);
    await this.prepare([alert]);
    return this.#diagnose(alert);
  }

  /** One at a time, each in a turn of the event loop of its own. */
  toKeep(alert: Alert): Promise<Diagnosis | undefined> {
    if (this.#inTurn.pendingCount >= MOST_WAITING) return Promise.resolve(undefined);
    return this.#inTurn(() => nextTurn().then(() => this.toSend(alert))).catch(() => undefined);
  }

  prepare(alerts: Alert[]): Promise<void> {
    return inSlices(prepareDiagnoses(alerts, this.options.reports(), this.settings()));
  }

  /** A listing can take longer than `group_wait`, so it is asked for once half of an alert's `for` has passed. */
  readAhead(evaluator: Evaluator, rules: Rule[], begun: Alert[]): void {
    const soon = rules
      .filter(({ spec }) => spec.look)
      .flatMap((rule) =>
        evaluator
          .pending(rule)
          .filter(({ since }) => now() - since >= rule.for / 2)
          .map(({ labels }) => ({ name: rule.spec.name, labels })),
      );
    for (const alert of [...begun, ...soon]) {
      for (const [look, server] of looksFor(alert, this.options.reports())) this.options.lookCloser(look, server);
    }
  }

  stop(): void {
    this.#inTurn.clearQueue();
  }

  #diagnose(alert: Alert): Diagnosis {
    return diagnose(alert, this.options.reports(), this.settings(), this.options.origin);
  }
}
