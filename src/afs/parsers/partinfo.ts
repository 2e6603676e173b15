import type { Command, Parser } from '../command.js';
import { partitionName } from '../partition.js';

export interface PartitionSpace {
  partition: string;
  freeBytes: number;
  sizeBytes: number;
}

const SPACE = /^Free space on (?:server \S+ )?partition (\S+): (-?\d{1,20}) K blocks out of total (\d{1,20})\s*$/;

export function partinfo(host: string): Command<PartitionSpace[]> {
  return { tool: 'vos', args: ['partinfo', '-server', host], operands: [host], parser };
}

function parser(): Parser<PartitionSpace[]> {
  const partitions = new Map<string, PartitionSpace>();
  let problem: string | undefined;
  return {
    line(line) {
      if (!line.startsWith('Free space')) return;
      const [, name = '', free, size] = SPACE.exec(line) ?? [];
      const partition = partitionName(name);
      if (partition === undefined) problem ??= `"${line}" gives no partition's space`;
      // Free space goes below zero when root has used the file system's reserve.
      else
        partitions.set(partition, {
          partition,
          freeBytes: Math.max(0, Number(free)) * 1024,
          sizeBytes: Number(size) * 1024,
        });
    },
    end() {
      const partial = [...partitions.values()];
      if (partial.length === 0) problem ??= 'it lists no partition; see whether the server has any attached';
      return problem === undefined ? { value: partial, partial } : { problem, partial };
    },
  };
}
