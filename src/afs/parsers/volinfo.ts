import type { Command, Parser } from '../command.js';
import { partitionName } from '../partition.js';
import { counterIn } from './text.js';

/** Both figures take in clones, though these share their parent's blocks. */
export interface PartitionSizes {
  partition: string;
  /** What the volumes' headers say. AFS rounds each file up to a K. */
  claimedBytes: number;
  /** The lengths of their files, each rounded down to a K, and of their indexes. */
  usedBytes: number;
}

/** One volume's columns, in K. */
interface Row {
  claimed: number;
  indexes: number;
  files: number;
}

interface Sums extends Row {
  partition: string;
  rows: number;
  /** How far the column of files rose over this partition. */
  filesRise: number;
}

/** Run as root on the server itself. It reads every volume's indexes. */
export function volinfoSizes(partition?: string): Command<PartitionSizes[]> {
  const operands = partition === undefined ? [] : [partitionName(partition) ?? partition];
  return {
    tool: 'volinfo',
    // The one spelling that every version takes.
    args: ['-sizeOnly', ...operands.flatMap((name) => ['-part', name])],
    operands,
    maxBytes: 2 ** 30,
    parser: () => parser(operands[0]),
  };
}

/**
 * volinfo (1.4 to 1.9) never resets its sums: each volume's file size takes in all before it, and its totals are
 * sums of those. So the sizes come from the rise of that column, unless it ever fails to rise.
 */
function parser(only: string | undefined): Parser<PartitionSizes[]> {
  const complete = new Map<string, Sums>();
  let open = only === undefined ? undefined : noSums(only);
  let runningSums = true;
  let lastFiles = 0;
  let rows = 0;
  let ended = false;
  let problem: string | undefined;

  function addRow(columns: string, sums: Sums): void {
    const row = readRow(columns);
    if (!row) {
      problem ??= `${sums.partition}: "${columns.trim()}" does not add up`;
      // After an unreadable row, its size would be added to the next row, which may be of another partition.
      lastFiles = NaN;
      open = undefined;
      return;
    }
    if (row.files <= lastFiles) runningSums = false;
    sums.claimed += row.claimed;
    sums.indexes += row.indexes;
    sums.files += row.files;
    sums.filesRise += row.files - lastFiles;
    sums.rows++;
    rows++;
    lastFiles = row.files;
  }

  function close(totals: string, sums: Sums): void {
    // volinfo's own count includes the volumes that it could not read.
    if (sums.rows <= (counterIn(totals, /\((\d+) volumes\)/) ?? -1)) complete.set(sums.partition, sums);
    else problem ??= `${sums.partition}: its totals disagree with its volumes`;
    open = undefined;
    ended = only !== undefined;
  }

  return {
    line(line) {
      const columns = /^\d+\t([^\t]{0,100})/.exec(line)?.[1];
      if (columns !== undefined) {
        if (open) addRow(columns, open);
      } else if (line.startsWith('Processing Partition ')) {
        if (open) problem ??= `${open.partition} has no totals`;
        const partition = partitionName(line.slice('Processing Partition '.length, -1));
        open = partition === undefined ? undefined : noSums(partition);
      } else if (line.startsWith('Part Totals') && open) close(line, open);
      else if (line.startsWith('Server Totals')) ended = true;
    },
    records: () => rows,
    end() {
      const partial = Array.from(complete.values(), ({ partition, claimed, indexes, files, filesRise }) => ({
        partition,
        claimedBytes: claimed * 1024,
        usedBytes: (indexes + (runningSums ? filesRise : files)) * 1024,
      })).filter(({ usedBytes }) => !Number.isNaN(usedBytes));
      if (open || !ended) problem ??= 'it is cut off before its totals';
      if (partial.length === 0) problem ??= 'it lists no partition';
      return problem === undefined ? { value: partial, partial } : { problem, partial };
    },
  };
}

function noSums(partition: string): Sums {
  return { partition, claimed: 0, indexes: 0, files: 0, filesRise: 0, rows: 0 };
}

/**
 * The columns are claimed, indexes, files, their sum, and the sum less claimed, at least 9, 9, 10, 10 and 9 wide.
 * From a terabyte on they run together, so this looks for the widths at which they add up.
 */
function readRow(columns: string): Row | undefined {
  const spare = columns.length - 47;
  for (let claimedEnd = 9; claimedEnd <= 9 + Math.min(spare, 11); claimedEnd++) {
    // A header past 2 TiB is printed as a negative number would be, in 64 unsigned bits.
    const digits = /^ *(-?\d+)$/.exec(columns.slice(0, claimedEnd))?.[1];
    if (digits === undefined) continue;
    const signed = Number(BigInt.asIntN(64, BigInt(digits)));
    const indexes = Number(columns.slice(claimedEnd, claimedEnd + 9));
    for (let filesEnd = claimedEnd + 19; filesEnd <= 28 + spare; filesEnd++) {
      const files = Number(columns.slice(claimedEnd + 9, filesEnd));
      const rest = String(indexes + files).padStart(10) + String(indexes + files - signed).padStart(9);
      if (columns.slice(filesEnd) === rest) return { claimed: signed < 0 ? signed >>> 0 : signed, indexes, files };
    }
  }
  return undefined;
}
