import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Shard } from '../cell/shard.js';
import { now, toWall } from '../clock.js';
import type { CellReport } from '../metrics/report.js';
import { Past } from '../past/past.js';
import { nothingRecalled, recall, type Recalled } from '../past/recall.js';
import { PassingError } from '../text/input-error.js';
import { type Config, stateFile } from './config.js';
import { StateLock } from './state-lock.js';

const NUDGE_EVERY_MS = 250;
const LOCK_TRIED_EVERY = 2;
/** A larger cell's file cannot be written in the time that a stop may take. Its log of changes is enough. */
const MOST_SAVED_AT_STOP = 10_000;

export interface PastKeeperOptions {
  config: () => Config;
  reports: () => CellReport[];
  shard: Shard;
  log: Logger;
}

export function pastFolder(stateDir: string, cell: string): string {
  return join(stateDir, 'past', cell);
}

/** Undefined while another process keeps the past. It is not the exporter's own lock, so a report never holds up a start. */
export function lockPast(config: Pick<Config, 'state_dir'>, shard: Shard, log: Logger): StateLock | undefined {
  try {
    return new StateLock(stateFile(config, 'pastLock', shard), log);
  } catch (error) {
    if (error instanceof PassingError) return undefined;
    throw error;
  }
}

/** A folder that cannot be read gives an empty past, with the reason. */
export async function recallCell(
  { state_dir, usage }: Pick<Config, 'state_dir' | 'usage'>,
  cell: string,
  shard: Shard,
): Promise<Recalled> {
  const wall = toWall(now());
  if (!usage.enabled) return nothingRecalled(shard, wall);
  return recall(pastFolder(state_dir, cell), shard, wall).catch((error: unknown) => ({
    ...nothingRecalled(shard, wall),
    fault: (error as Error).message,
  }));
}

/** Gives each cell of a running exporter its past, and keeps it going on a timer of its own, apart from all that pages. */
export class PastKeeper {
  readonly #opening = new WeakMap<CellReport, { isEnabled: boolean; done: Promise<void> }>();
  readonly #timer = setInterval(() => this.#nudge(), NUDGE_EVERY_MS);
  #lock?: StateLock;
  #lockTriedAt = -Infinity;

  constructor(private readonly options: PastKeeperOptions) {}

  /** Settles when what has been read so far has been compared. */
  async settle(): Promise<void> {
    this.#nudge();
    for (const report of this.options.reports()) {
      await this.#opening.get(report)?.done;
      await report.past?.settle();
    }
  }

  async stop(): Promise<void> {
    clearInterval(this.#timer);
    const small = this.options
      .reports()
      .flatMap(({ past }) => (past && past.ledger.size <= MOST_SAVED_AT_STOP ? past : []));
    await Promise.all(small.map((past) => past.settle({ save: true })));
  }

  #nudge(): void {
    const { config, reports, shard, log } = this.options;
    try {
      const isEnabled = config().usage.enabled;
      if (isEnabled && !this.#lock) {
        if (now() - this.#lockTriedAt < LOCK_TRIED_EVERY) return;
        this.#lockTriedAt = now();
        if (!(this.#lock = lockPast(config(), shard, log))) return;
      }
      for (const report of reports()) {
        const wasEnabled = this.#opening.get(report)?.isEnabled;
        if (wasEnabled === undefined || (isEnabled && !wasEnabled))
          this.#opening.set(report, { isEnabled, done: this.#open(report) });
        report.past?.nudge();
      }
    } catch (error) {
      log.error({ err: error }, 'the past could not be kept');
    }
  }

  async #open(report: CellReport): Promise<void> {
    const { config, shard, log } = this.options;
    const recalled = await recallCell(config(), report.cell.name, shard);
    const holdLock = async (): Promise<void> => this.#lock?.hold();
    report.past = new Past(report, recalled, {
      isOneReading: false,
      usage: () => config().usage,
      holdLock,
      log,
    });
    for (const warning of report.past.warnings) log.warn({ cell: report.cell.name }, warning);
  }
}
