import type { Maker } from './random-cell.js';

export function addEvents({ cell, collector, hover, since, steady, sometimes, pick }: Maker) {
  const server = { cell, server: 'fs1' };
  const crash = { ...server, process: 'dafs', program: 'fileserver', cause: 'signal 11 (SIGSEGV)' };
  const bos = collector();
  bos('afs_process_crash_timestamp_seconds', crash, since('AFSProcessCrashed'));
  bos('afs_server_inappropriate_access', server, sometimes(1, 0, 0.3));

  const access = collector();
  const list = pick([
    { ...server, list: 'UserList' },
    { cell, list: 'system:administrators' },
  ]);
  access('afs_server_noauth', server, sometimes(1, 0));
  access('afs_administrators', list, steady(2));
  access('afs_administrator_joined_timestamp_seconds', list, since('AFSAdministratorsChanged'));
  access('afs_server_misconfigured', { ...server, setting: 'database_servers' }, sometimes(1, 0, 0.3));

  const logs = collector();
  logs('afs_log_skipped_bytes_total', server, steady(0));
  logs('afs_log_data_lost_timestamp_seconds', server, since('AFSDataLost'));

  collector()('afs_fileserver_clock_skew_seconds', { cell, server: pick(['fs1', 'fs2']) }, hover('AFSClockSkew', 1, 0));
}
