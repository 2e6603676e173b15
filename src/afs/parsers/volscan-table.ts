import { randomBytes } from 'node:crypto';
import type { Command, Parser } from '../command.js';
import { partitionName } from '../partition.js';

/** One kind of scan: what to find, and how to sum a partition's rows. */
export interface Scan<T> {
  find: string[];
  columns: string[];
  openPartition(partition: string): T;
  addRow(sums: T, row: Row): void;
}

export interface Row {
  volume: string;
  /** `-` for a file that no directory names. */
  path: string;
  fid: string;
  /** The scan's own columns, in order. */
  cells: string[];
}

const MAX_ROW_BYTES = 8 * 1024;

/** Runs a scan over the read/write volumes. A partition with no row is absent, unless it was the one asked for. */
export function volscanTable<T>(only: string | undefined, newScan: () => Scan<T>): Command<T[]> {
  const operands = only === undefined ? [] : [partitionName(only) ?? only];
  const { find, columns } = newScan();
  // volscan quotes nothing, and a file's name holds any bytes. A delimiter that nobody can guess keeps a name
  // from passing for columns or rows, and a last column after the path shows where the row ends.
  const delimiter = `_${randomBytes(6).toString('hex')}_`;
  const output = ['part', 'vname', ...columns, 'path', 'fid'];
  return {
    tool: 'volscan',
    args: [
      ...operands.flatMap((name) => ['-partition', name]),
      ...['-type', 'rw', '-find', ...find, '-delim', delimiter, '-output', ...output],
    ],
    operands,
    maxBytes: 64 * 2 ** 30,
    parser: () => parser(newScan(), output, operands[0]),
  };
}

function parser<T>(scan: Scan<T>, output: string[], only: string | undefined): Parser<T[]> {
  const partitions = new Map<string, T>(only === undefined ? [] : [[only, scan.openPartition(only)]]);
  let current = only;
  let delimiter: string | undefined;
  let unfinished: string | undefined;
  let rows = 0;
  let problem: string | undefined;

  function readHeading(line: string): void {
    const candidate = /^PART(.{1,15}?)VNAME/.exec(line)?.[1];
    if (candidate !== undefined && line === output.map((name) => name.toUpperCase()).join(candidate)) {
      delimiter = candidate;
    }
  }

  function readRow([name = '', volume = '', ...cells]: string[]): void {
    const [path = '', fid = ''] = cells.splice(-2);
    const partition = name === current ? name : partitionName(name);
    if (partition === undefined || cells.length !== scan.columns.length || !/^\d+\.\d+\.\d+$/.test(fid)) {
      problem = 'a row does not match its heading';
      return;
    }
    const sums = partitions.get(partition) ?? scan.openPartition(partition);
    if (!partitions.has(partition)) partitions.set(partition, sums);
    current = partition;
    scan.addRow(sums, { volume, path, fid, cells });
    rows++;
  }

  return {
    line(line) {
      if (problem !== undefined) return;
      if (delimiter === undefined) {
        readHeading(line);
        return;
      }
      const text = unfinished === undefined ? line : `${unfinished}\n${line}`;
      const cells = text.split(delimiter);
      unfinished = cells.length > 1 && cells.length < output.length ? text : undefined;
      if (text.length > MAX_ROW_BYTES) problem = 'a row has no end';
      else if (cells.length >= output.length) readRow(cells);
    },
    records: () => rows,
    end(finished) {
      if (delimiter === undefined) problem ??= 'it has no heading';
      if (unfinished !== undefined) problem ??= 'its last row is cut off';
      // Nothing marks a partition's end but the next one's rows, or a clean exit.
      if ((problem !== undefined || !finished) && current !== undefined) partitions.delete(current);
      const partial = [...partitions.values()];
      return problem === undefined ? { value: partial, partial } : { problem, partial };
    },
  };
}
