import type { Logger } from 'pino';
import type { Shard } from '../cell/shard.js';
import { MINUTE, now, toWall } from '../clock.js';
import type { Downtime, HistoryEntry } from '../notify/history.js';
import { readHistoryFile } from '../notify/history/file.js';
import { type Config, stateFile } from './config.js';

export interface StoredHistory {
  entries: HistoryEntry[];
  downtime: Downtime[];
  /** Each of the exporters has marked its file within the last minute. */
  isRunning: boolean;
}

/** The alerts that these exporters have recorded under state_dir. Undefined if none has. */
export function storedHistory(
  config: Pick<Config, 'state_dir'>,
  shards: Shard[],
  log: Logger,
): StoredHistory | undefined {
  const wall = toWall(now());
  const records = shards.flatMap((shard) => readHistoryFile(stateFile(config, 'history', shard), log) ?? []);
  if (records.length === 0) return undefined;
  const stoppedAt = records.map(({ runningAt = 0 }) => (wall - runningAt > MINUTE ? runningAt : undefined));
  return {
    // Of an exporter that has stopped, it is known only that an alert fired until then.
    entries: records.flatMap(({ entries }, at) =>
      [...entries.values()].map((entry) => ({ ...entry, endsAt: entry.endsAt ?? stoppedAt[at] })),
    ),
    downtime: [
      ...(records[0]?.downtime ?? []),
      ...stoppedAt.flatMap((from) => (from === undefined ? [] : { from, to: wall })).slice(0, 1),
    ],
    isRunning: stoppedAt.every((time) => time === undefined),
  };
}

export function allShards(of: number): Shard[] {
  return Array.from({ length: of }, (_, at) => ({ number: at + 1, of }));
}
