import { once as emitted } from 'node:events';
import { EVERYTHING, expose } from '../metrics/exposition.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce } from './one-reading.js';
import { checkOutput, replaceOutput } from './output-file.js';
import { loadConfig } from './setup.js';

/** Node's own process metrics are left out: they would clash with node_exporter's. */
export async function once(flags: Flags, { output }: { output?: string }): Promise<number> {
  const config = loadConfig(flags);
  if (output !== undefined) checkOutput(output);
  const pieces = expose((await readOnce(config, flags, createLog(flags))).reports(), EVERYTHING);
  if (output !== undefined) replaceOutput(output, pieces);
  else for (const piece of pieces) if (!process.stdout.write(piece)) await emitted(process.stdout, 'drain');
  return 0;
}
