import type { VolumeUsage } from '../afs/parsers/extended.js';
import { longLivedBuffer } from './long-lived-buffer.js';

/** A partition's extended statistics, packed. The counts are in the order of USAGE_COUNTS. */
export interface Usage {
  sums: number[];
  ids: Float64Array;
  counts: Uint32Array;
}

export function packUsage(volumes: VolumeUsage[], width: number): Usage {
  const sums = new Array<number>(width).fill(0);
  const buffer = longLivedBuffer(volumes.length * (8 + 4 * width));
  const ids = new Float64Array(buffer, 0, volumes.length);
  const counts = new Uint32Array(buffer, ids.byteLength, volumes.length * width);
  volumes.forEach((volume, row) => {
    ids[row] = volume.id;
    counts.set(volume.counts, row * width);
    volume.counts.forEach((count, at) => (sums[at] = (sums[at] ?? 0) + count));
  });
  return { sums, counts, ids };
}

export function countsAt({ sums, counts }: Usage, row: number): Uint32Array {
  return counts.subarray(row * sums.length, (row + 1) * sums.length);
}
