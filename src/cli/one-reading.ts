import { constants } from 'node:os';
import type { Logger } from 'pino';
import type { CollectorName } from '../collectors/settings.js';
import type { Config } from '../app/config.js';
import { CELL_MEMORY } from '../app/cell-memory.js';
import { readStore } from '../state/store.js';
import type { Flags } from './flags.js';
import { Collection } from '../app/collection.js';
import { prepareForTools, dieIfLookingUp } from './setup.js';
import { stateFile } from '../app/config.js';

/** Runs every collector one time. It reads what a running exporter remembers, and writes nothing. */
export async function readOnce(config: Config, flags: Flags, log: Logger): Promise<Collection> {
  const collection = startReading(config, flags, log);
  await collection.swept();
  return collection;
}

/** With `only`, no other server is watched. */
export function startReading(config: Config, { shard }: Flags, log: Logger, only?: string[]): Collection {
  prepareForTools();
  exitOnSignals();
  // A large cell's file takes long to read, and is mostly about volumes.
  const { discovery, vldb, listvol } = config.collectors;
  const wantsMemory = !only || [discovery, vldb, listvol].some(({ enabled }) => enabled);
  const memory = wantsMemory ? readStore({ ...stateFile(config, 'cells', shard), ...CELL_MEMORY }) : undefined;
  return new Collection(config, { shard, only, once: true, log, memory });
}

export function exitOnSignals(): void {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => {
      dieIfLookingUp(signal);
      process.exit(128 + constants.signals[signal]);
    });
  }
}

export function without(config: Config, ...names: CollectorName[]): Config {
  const off = names.map((name) => [name, { ...config.collectors[name], enabled: false }]);
  return { ...config, collectors: { ...config.collectors, ...(Object.fromEntries(off) as object) } };
}
