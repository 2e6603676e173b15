import type { PartitionSpace } from '../afs/parsers/partinfo.js';

/** Partitions are read one after another, while the pool is being written to. */
const TOLERANCE = { share: 0.0005, bytes: 64 * 1024 };

/**
 * One server's partitions, grouped by the free space that they share. The datasets of a ZFS pool, and folders of one
 * file system, all show the same free space, and no tool tells more. Separate disks that happen to do so are taken
 * for a pool too, which errs on the safe side.
 */
export function poolsOf<S extends PartitionSpace>(partitions: S[]): S[][] {
  const pools: S[][] = [];
  for (const partition of partitions.toSorted((a, b) => a.freeBytes - b.freeBytes)) {
    const pool = pools.at(-1);
    const gap = partition.freeBytes - (pool?.at(-1)?.freeBytes ?? -Infinity);
    if (pool && gap <= Math.max(TOLERANCE.bytes, partition.freeBytes * TOLERANCE.share)) pool.push(partition);
    else pools.push([partition]);
  }
  return pools;
}

/** One server's space, with a pool's free space counted once. Empty disks of one size count each. */
export function totalSpace(partitions: PartitionSpace[]): { sizeBytes: number; freeBytes: number } {
  const total = { sizeBytes: 0, freeBytes: 0 };
  const usedOf = ({ sizeBytes, freeBytes }: PartitionSpace): number => sizeBytes - freeBytes;
  const isEmpty = (partition: PartitionSpace): boolean => usedOf(partition) < partition.sizeBytes / 100;
  const isFull = (partition: PartitionSpace): boolean => partition.freeBytes <= TOLERANCE.bytes;
  for (const pool of poolsOf(partitions).flatMap((one) =>
    one.every(isEmpty) || one.every(isFull) ? one.map((own) => [own]) : [one],
  )) {
    // Folders of one file system have the same size too, and each shows what all have used.
    const used = [...new Map(pool.map((partition) => [partition.sizeBytes, usedOf(partition)])).values()];
    const free = pool[0]?.freeBytes ?? 0;
    total.freeBytes += free;
    total.sizeBytes += used.reduce((sum, bytes) => sum + bytes, free);
  }
  return total;
}
