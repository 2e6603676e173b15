import type { Command } from '../command.js';
import type { Failure } from '../failure.js';
import { formatGrammar } from './listvol-format.js';
import type { PartitionListing } from './volume.js';

/** One read/write volume, as a listing of its partition that holds nothing else. It opens no other volume. */
export function examine(id: number, partition: string): Command<PartitionListing> {
  return {
    tool: 'vos',
    args: ['examine', '-id', String(id), '-format'],
    optionalFlags: ['-noresolve'],
    parser() {
      const listing: PartitionListing = { partition, volumes: [], busy: [], unattachable: [] };
      // The lines are those of one entry of `vos listvol -format`, without the two that frame it.
      const grammar = formatGrammar(listing);
      grammar.line('BEGIN_OF_ENTRY');
      return {
        line: (line) => grammar.line(line),
        end(finished) {
          grammar.line('END_OF_ENTRY');
          const problem = finished ? grammar.problem() : 'it is cut off';
          return problem === undefined ? { value: listing } : { problem };
        },
      };
    },
  };
}

export function isNotOnServer({ message }: Failure): boolean {
  return message.includes('does not exist on server');
}
