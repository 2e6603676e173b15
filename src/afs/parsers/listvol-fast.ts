import type { Command } from '../command.js';
import type { Failure } from '../failure.js';
import { listingParser } from './listing.js';

/**
 * The ids of the volumes on one partition. The server only reads its directory for this: it opens no transaction, and
 * starts no salvage.
 */
export function volumeIds(host: string, partition: string): Command<Set<number>> {
  return {
    tool: 'vos',
    args: ['listvol', '-server', host, '-partition', partition, '-fast'],
    operands: [host, partition],
    optionalFlags: ['-noresolve'],
    maxBytes: 256 * 2 ** 20,
    parser() {
      const ids = new Set<number>();
      let lines = 0;
      const listing = listingParser(() => ({
        line(line) {
          if (!/^\d{1,20}\s*$/.test(line)) return;
          ids.add(Number(line));
          lines++;
        },
        count: () => lines,
        problem: () => undefined,
        deliver: () => undefined,
      }));
      return {
        ...listing,
        end(finished) {
          const parsed = listing.end(finished);
          return 'problem' in parsed ? { problem: parsed.problem } : { value: ids };
        },
      };
    },
  };
}

export function isNoSuchPartition({ message }: Failure): boolean {
  return /partition \S+ does not exist on the server/.test(message);
}

/** The server has the partition on its list, and could not read its directory. */
export function isUnreadablePartition({ reason, message }: Failure): boolean {
  return reason === 'other' && message.includes('Could not fetch the list of volumes from the server');
}
