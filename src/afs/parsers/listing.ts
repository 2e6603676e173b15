import type { Parser } from '../command.js';
import { partitionName } from '../partition.js';

/** Reads the lines under one partition's heading. */
export interface PartitionReader {
  line(line: string): void;
  skim?: Parser<unknown>['skim'];
  /** The volumes read so far, in any state. */
  count(): number;
  /** What is wrong, other than the count. */
  problem(): string | undefined;
  deliver(): void;
}

const HEADING = /^Total number of volumes on server \S+ partition (\S+): (\d+)\s*$/;
const MAX_VOLUMES = 3_000_000;
const MAX_HELD_LINES = 20;

/**
 * The frame that every form of `vos listvol` shares: a heading for each partition, with the count that its volumes
 * must reach. Its value is the names of the partitions that were delivered.
 * Entries of -format with no heading at all, as -quiet prints them, are taken too.
 */
export function listingParser(openPartition: (partition: string) => PartitionReader): Parser<string[]> {
  const delivered: string[] = [];
  const seen = new Set<string>();
  let open: { partition: string; expected: number | undefined; reader: PartitionReader } | undefined;
  /** Set when the answer begins with an entry: that entry's lines, until one names its partition. */
  let headless: string[] | undefined;
  let first = true;
  let closedCount = 0;
  let problem: string | undefined;

  function close(): void {
    if (!open) return;
    const { partition, reader } = open;
    const count = reader.count();
    const expected = open.expected ?? Math.min(count, MAX_VOLUMES);
    open = undefined;
    closedCount += count;
    const miscount = `its heading says ${expected} volumes, but ${count > expected ? 'more' : count} followed`;
    const fault = reader.problem() ?? (count === expected ? undefined : miscount);
    if (fault === undefined) {
      reader.deliver();
      delivered.push(partition);
    } else {
      problem ??= `${partition}: ${fault}`;
    }
  }

  function start(name: string, expected: number | undefined): void {
    close();
    const partition = partitionName(name);
    if (partition === undefined) problem ??= `"${name}" names no partition`;
    else if (seen.has(partition)) problem ??= `${partition} is listed twice`;
    else if ((expected ?? 0) > MAX_VOLUMES) problem ??= `${partition} has over ${MAX_VOLUMES} volumes`;
    else open = { partition, expected, reader: openPartition(partition) };
    if (partition !== undefined) seen.add(partition);
  }

  function readHeadless(line: string, held: string[]): void {
    if (line !== 'BEGIN_OF_ENTRY' && held.length === 0) return open?.reader.line(line);
    if (held.length < MAX_HELD_LINES) held.push(line);
    const name = /^part\s+(\S+)/.exec(line)?.[1];
    if (name === undefined) return;
    if (name !== open?.partition) start(name, undefined);
    for (const heldLine of held.splice(0)) open?.reader.line(heldLine);
  }

  return {
    line(line) {
      if (first && line === 'BEGIN_OF_ENTRY') headless = [];
      first = false;
      if (line.charCodeAt(0) === 84 && line.startsWith('Total number of volumes on server ')) {
        const [, name = line, count] = HEADING.exec(line) ?? [];
        // Entries that come before the first heading have lost their own heading, so their partition may be incomplete.
        if (headless) [headless, open, problem] = [undefined, undefined, 'its beginning is lost'];
        start(name, Number(count));
      } else if (headless) readHeadless(line, headless);
      else if (open) open.reader.line(line);
      else if (/^(END_OF_ENTRY|Total volumes)/.test(line)) problem ??= 'its beginning is lost';
    },
    skim: (text, from) => (headless ? from : (open?.reader.skim?.(text, from) ?? from)),
    records() {
      // Asked once a chunk, which is often enough to stop collecting a partition that has overrun its heading.
      if (open && open.reader.count() > (open.expected ?? MAX_VOLUMES)) close();
      return closedCount + (open?.reader.count() ?? 0);
    },
    end(finished) {
      // Without a heading there is no count of volumes, so only the tool's clean exit shows that the partition is
      // complete.
      if (headless && (!finished || headless.length > 0)) problem ??= 'it is cut off';
      else close();
      if (seen.size === 0) problem ??= 'it lists no partition; see whether the server has any attached';
      return problem === undefined ? { value: delivered, partial: delivered } : { problem, partial: delivered };
    },
  };
}
