import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import type { Logger } from 'pino';
import type { Config } from '../app/config.js';
import { lockPast, recallCell } from '../app/past-keeper.js';
import { SERVICE_STATE_DIR, userStateDir } from '../app/schema.js';
import { showingUsers } from '../cell/logs-settings.js';
import type { Shard } from '../cell/shard.js';
import { DAY, now, toWall } from '../clock.js';
import { COLLECTORS } from '../collectors/index.js';
import type { CellReport } from '../metrics/report.js';
import { Past } from '../past/past.js';
import type { Recalled } from '../past/recall.js';
import type { Lock } from '../state/state-file.js';
import type { Flags } from './flags.js';
import { createLog } from './log.js';
import { readOnce, without } from './one-reading.js';

/** None of these probes a volume, which would count as an access to it. */
const NEEDED = ['discovery', 'vldb', 'listvol', 'partinfo', 'rxdebug', 'udebug', 'status', 'logs'];
/** Shards that have written no file for this long are taken to be gone. */
const SHARDS_GONE_AFTER = 2 * DAY;

export interface PastReading {
  /** With the state_dir that was read. */
  config: Config;
  reports: CellReport[];
  /** How many shards wrote the newest files. */
  shards: number;
  /** It is held if this process keeps the past. */
  lock?: Lock;
  log: Logger;
}

/** Reads the past and then the cell. If no exporter is keeping the past, this reading is added to it. */
export async function readWithPast(given: Config, flags: Flags, alsoNeeded: string[] = []): Promise<PastReading> {
  const { shard } = flags;
  const log = createLog({ ...flags, 'log.level': flags['log.level'] === 'debug' ? 'debug' : 'error' });
  // systemd tells the service where its state is, so the configuration that it shares with this command does not say.
  const isServices = given.state_dir === userStateDir() && existsSync(join(SERVICE_STATE_DIR, 'past'));
  // Whoever runs this can read the files and the followers' password anyway.
  const cells = given.cells.map((cell) => showingUsers(cell, () => true));
  const config = { ...given, cells, ...(isServices && { state_dir: SERVICE_STATE_DIR }) };
  const lock = config.usage.enabled && isOwn(config.state_dir) ? lockPast(config, shard, log) : undefined;
  // The past first: one that is newer than the reading would show each change between the two as undone.
  const recalled = new Map<string, Recalled>();
  for (const { name } of config.cells) recalled.set(name, await recallCell(config, name, shard));

  const unneeded = COLLECTORS.flatMap(({ name }) => ([...NEEDED, ...alsoNeeded].includes(name) ? [] : name));
  const reports = (await readOnce(without(config, ...unneeded), flags, log)).reports();
  let shards = shard.of;
  for (const report of reports) {
    const own = recalled.get(report.cell.name);
    if (!own) continue;
    const writers = shardsWriting(own) ?? shard;
    shards = Math.max(shards, writers.of);
    const holdLock = lock && writers.of === shard.of ? () => lock.hold() : undefined;
    report.past = new Past(report, own, { isOneReading: true, usage: () => config.usage, holdLock, log });
    await report.past.settle({ save: true });
  }
  return { config, reports, shards, lock, log };
}

/** Files that root left in the service's folder would be closed to the service. */
function isOwn(folder: string): boolean {
  try {
    return statSync(folder).uid === process.getuid?.();
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ENOENT';
  }
}

function shardsWriting({ last }: Recalled): Shard | undefined {
  return last && toWall(now()) - last.at < SHARDS_GONE_AFTER ? last.parts[0]?.shard : undefined;
}
