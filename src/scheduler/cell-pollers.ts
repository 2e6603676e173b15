import { setMaxListeners } from 'node:events';
import { RxSocket } from '../afs/rx/socket.js';
import type { Server } from '../cell/cell.js';
import type { CellSettings } from '../cell/settings.js';
import { CellPoller, type SchedulerContext } from './cell-poller.js';
import { Pools } from './pools.js';
import type { SchedulerSettings } from './settings.js';

export interface CellPollersOptions extends Omit<SchedulerContext, 'pools' | 'rx' | 'newcomer' | 'config'> {
  /** A cell is new: the moment to put back what was remembered of it. */
  onPoller(poller: CellPoller): void;
  /** A new cell's first jobs can start. */
  onPrepared(): void;
  /** A cell has taken in the settings of a reload. */
  onReloaded(poller: CellPoller): void;
}

/** A poller for each configured cell, and the pools and the sockets that they share. */
export class CellPollers {
  readonly byName = new Map<string, CellPoller>();
  readonly #preparing = new Map<CellPoller, Promise<void>>();
  readonly #context: SchedulerContext;

  constructor(
    private readonly config: () => SchedulerSettings,
    private readonly options: CellPollersOptions,
  ) {
    setMaxListeners(0, options.stopped);
    const rx = new RxSocket(({ address }) => this.all.some(({ cell }) => cell.aliases.has(address)));
    const newcomer = rx.newcomer();
    for (const socket of [rx, newcomer]) options.stopped.addEventListener('abort', () => socket.close());
    this.#context = { ...options, config, rx, newcomer, pools: new Pools(config().concurrency) };
  }

  get all(): CellPoller[] {
    return [...this.byName.values()];
  }

  /** One for each cell whose first jobs cannot start yet. */
  get preparations(): Promise<void>[] {
    return [...this.#preparing.values()];
  }

  isPrepared(poller: CellPoller): boolean {
    return !this.#preparing.has(poller);
  }

  of(server: Server): CellPoller | undefined {
    return this.all.find(({ cell }) => cell.servers.get(server.name) === server);
  }

  /** Follows the configuration. What is known of a cell that stays is kept. */
  update(): void {
    const { cells, collectors, concurrency } = this.config();
    this.#context.pools.resize(concurrency);
    for (const [name, poller] of this.byName) {
      if (!cells.some((cell) => cell.name === name) && this.byName.delete(name)) poller.close();
    }
    for (const settings of cells) {
      const poller = this.byName.get(settings.name);
      if (poller) void this.#reload(poller, settings);
      else this.#add(settings);
    }
    const disabled = Object.entries(collectors).flatMap(([name, { enabled }]) => (enabled ? [] : name));
    for (const { cell } of this.all) cell.disabledCollectors = disabled;
  }

  #add(settings: CellSettings): void {
    const poller = new CellPoller(settings, this.#context);
    this.options.onPoller(poller);
    this.byName.set(settings.name, poller);
    void poller.learnFlags();
    const prepared = poller.prepare().then(() => {
      this.#preparing.delete(poller);
      this.options.onPrepared();
    });
    this.#preparing.set(poller, prepared);
  }

  // Polling goes on meanwhile: preparing may wait for DNS, or for a vos that hangs.
  async #reload(poller: CellPoller, settings: CellSettings): Promise<void> {
    poller.settings = settings;
    await Promise.all([poller.learnFlags(), poller.prepare()]);
    this.options.onReloaded(poller);
  }
}
