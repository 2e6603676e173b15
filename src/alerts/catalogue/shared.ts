import { series } from '../measures.js';
import type { Match } from '../spec.js';

export const half = (threshold: number): number => threshold / 2;

export const CELL = ['cell'];
export const SERVER = ['cell', 'server'];
export const PARTITION = [...SERVER, 'partition'];
export const VOLUME = [...PARTITION, 'volume'];

export const PARTITION_LISTED: Match = {
  on: PARTITION,
  measure: series('afs_partition_volumes', { state: ['online'] }),
};

export const TRANSACTION = series('afs_transaction_start_timestamp_seconds');
