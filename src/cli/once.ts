import { once as emitted } from 'node:events';
import { EVERYTHING, expose } from '../metrics/exposition.js';
import { now, toWall } from '../clock.js';
import { Past } from '../past/past.js';
import { nothingRecalled } from '../past/recall.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce } from './one-reading.js';
import { checkOutput, replaceOutput } from './output-file.js';
import { loadConfig } from './setup.js';

/** Node's own process metrics are left out: they would clash with node_exporter's. */
export async function once(flags: Flags, { output }: { output?: string }): Promise<number> {
  const config = loadConfig(flags);
  if (output !== undefined) checkOutput(output);
  const log = createLog(flags);
  const reports = (await readOnce(config, flags, log)).reports();
  // The sums of the groups need nothing of the past.
  for (const report of reports) {
    const recalled = nothingRecalled(flags.shard, toWall(now()));
    report.past = new Past(report, recalled, { isOneReading: true, usage: () => config.usage, log });
    await report.past.settle();
  }
  const pieces = expose(reports, EVERYTHING);
  if (output !== undefined) replaceOutput(output, pieces);
  else for (const piece of pieces) if (!process.stdout.write(piece)) await emitted(process.stdout, 'drain');
  return 0;
}
