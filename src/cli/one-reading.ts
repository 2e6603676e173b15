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
export async function readOnce(config: Config, { shard }: Flags, log: Logger): Promise<Collection> {
  prepareForTools();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => {
      dieIfLookingUp(signal);
      process.exit(128 + constants.signals[signal]);
    });
  }
  const memory = readStore({ ...stateFile(config, 'cells', shard), ...CELL_MEMORY });
  const collection = new Collection(config, { shard, once: true, log, memory });
  await collection.swept();
  return collection;
}

export function without(config: Config, ...names: CollectorName[]): Config {
  const off = names.map((name) => [name, { ...config.collectors[name], enabled: false }]);
  return { ...config, collectors: { ...config.collectors, ...(Object.fromEntries(off) as object) } };
}
