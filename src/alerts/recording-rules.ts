const PARTITION = 'cell, server, partition';

/** Each takes `max by`, so that a pair of exporters counts once. */
export const RECORDING_RULES: { record: string; expr: string }[] = [
  {
    record: 'partition:afs_used:ratio',
    expr: `max by (${PARTITION}) (1 - afs_partition_free_bytes / afs_partition_size_bytes)`,
  },
  {
    record: 'partition:afs_until_full:seconds',
    expr: `min by (${PARTITION}) (afs_partition_free_bytes / (afs_partition_growth_bytes_per_second > 0))`,
  },
  {
    record: 'partition:afs_accesses:rate20m',
    expr: `max by (${PARTITION}) (rate(afs_partition_accesses_total[20m]))`,
  },
];
