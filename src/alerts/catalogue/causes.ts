import type { Service } from '../../afs/ports.js';
import { highestBy, series, unless, where } from '../measures.js';
import type { Match } from '../spec.js';

export const half = (threshold: number): number => threshold / 2;

export const CELL = ['cell'];
export const SERVER = ['cell', 'server'];
export const PARTITION = [...SERVER, 'partition'];
export const VOLUME = [...PARTITION, 'volume'];

/** AFSServerDown tells of it, and whatever else is wrong there follows from it. */
export function serverDown(services?: string[]): Match {
  return { on: SERVER, measure: where(series('afs_server_up', services && { service: services }), '==', 0) };
}

/** While one of these is silent, users wait or fail. */
export const USERS_NEED: Service[] = ['fileserver', 'vlserver', 'ptserver'];

/** The file server is probed, and the probes have yet to show that it serves. An all-clear must wait for that. */
export const NOT_SEEN_SERVING: Match = {
  on: SERVER,
  measure: unless(series('afs_probe_success'), { on: SERVER, measure: where(series('afs_server_serving'), '==', 1) }),
};

export const OWN_LINK = series('afs_cell_loss_ratio');

export const PARTITION_IS_LOST: Match = { on: PARTITION, measure: where(series('afs_partition_available'), '==', 0) };

/** It has no server label, so it matches only the collectors of the whole cell. */
export const DATABASES_DOWN: Match[] = [
  { on: SERVER, measure: where(highestBy(['cell'], series('afs_server_up', { service: ['vlserver'] })), '==', 0) },
  { on: SERVER, measure: where(series('afs_db_quorum', { service: ['vlserver'] }), '==', 0) },
];

export const PARTITION_LISTED: Match = {
  on: PARTITION,
  measure: series('afs_partition_volumes', { state: ['online'] }),
};
export const TRANSACTION = series('afs_transaction_start_timestamp_seconds');
