import { once as emitted } from 'node:events';
import { EVERYTHING, expose } from '../metrics/exposition.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce } from './one-reading.js';
import { loadConfig } from './setup.js';

/** Node's own process metrics are left out: they would clash with node_exporter's. */
export async function once(flags: Flags): Promise<number> {
  const collection = await readOnce(loadConfig(flags), flags, createLog(flags));
  for (const piece of expose(collection.reports(), EVERYTHING)) {
    if (!process.stdout.write(piece)) await emitted(process.stdout, 'drain');
  }
  return 0;
}
