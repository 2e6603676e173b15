import type { Command } from '../command.js';
import { listingParser, type PartitionReader } from './listing.js';
import { formatGrammar } from './listvol-format.js';
import { longGrammar } from './listvol-long.js';
import { partitionName } from '../partition.js';
import type { Grammar, PartitionListing } from './volume.js';

export type { PartitionListing, Volume } from './volume.js';

/** The names of the complete partitions. */
export type Listed = string[];

export interface ListvolOptions {
  /** Whether this vos has -format, which adds file counts. */
  format: boolean;
  partition?: string;
  /** Gets each partition once it is known to be whole. Nothing else keeps its volumes. */
  onPartition?: (listing: PartitionListing) => void;
}

export function listvol(host: string, options: ListvolOptions): Command<Listed> {
  const partition = options.partition === undefined ? [] : [partitionName(options.partition) ?? options.partition];
  return {
    tool: 'vos',
    args: [
      ...['listvol', '-server', host],
      ...partition.flatMap((name) => ['-partition', name]),
      ...(options.format ? ['-long', '-format'] : ['-long']),
    ],
    operands: [host, ...partition],
    optionalFlags: ['-noresolve'],
    maxBytes: 4 * 2 ** 30,
    parser: () => listingParser((name) => partitionReader(name, options)),
  };
}

function partitionReader(partition: string, { format, onPartition }: ListvolOptions): PartitionReader {
  const listing: PartitionListing = { partition, volumes: [], busy: [], unattachable: [] };
  const count = (): number => listing.volumes.length + listing.busy.length + listing.unattachable.length;
  // The output decides which grammar is used, since some builds accept -format and ignore it. It may be empty.
  let grammar: Grammar = longGrammar(listing);
  let isFormat = false;
  return {
    line(line) {
      if (!isFormat && line === 'BEGIN_OF_ENTRY') [isFormat, grammar] = [true, formatGrammar(listing)];
      grammar.line(line);
    },
    skim: (text, from) => grammar.skim?.(text, from) ?? from,
    count,
    problem: () => (format && !isFormat && count() === 0 ? undefined : grammar.problem()),
    deliver: () => onPartition?.(listing),
  };
}
