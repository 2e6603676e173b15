import type { Command } from '../command.js';
import { listingParser, type PartitionReader } from './listing.js';
import { integerAt } from './text.js';

export type UsageCount =
  | { what: 'reads' | 'writes'; network: 'same' | 'different'; authenticated: boolean }
  | { what: 'authorship'; target: 'file' | 'directory'; author: 'same' | 'different' };

/**
 * What each position of `counts` holds. vos's totals take in the authenticated figure; here no two overlap.
 * All restart at the server's midnight, with the day's accesses.
 */
export const USAGE_COUNTS: readonly UsageCount[] = [
  { what: 'reads', network: 'same', authenticated: false },
  { what: 'reads', network: 'same', authenticated: true },
  { what: 'reads', network: 'different', authenticated: false },
  { what: 'reads', network: 'different', authenticated: true },
  { what: 'writes', network: 'same', authenticated: false },
  { what: 'writes', network: 'same', authenticated: true },
  { what: 'writes', network: 'different', authenticated: false },
  { what: 'writes', network: 'different', authenticated: true },
  { what: 'authorship', target: 'file', author: 'same' },
  { what: 'authorship', target: 'file', author: 'different' },
  { what: 'authorship', target: 'directory', author: 'same' },
  { what: 'authorship', target: 'directory', author: 'different' },
];

export interface VolumeUsage {
  id: number;
  counts: number[];
}

type OnPartition = (partition: string, volumes: VolumeUsage[]) => void;

/** The keys of -format, in the order of USAGE_COUNTS. Those of authorship are followed by `_idx_` and a range. */
const KEYS = new Map(
  [
    ...['reads_same_net', 'reads_same_net_auth', 'reads_diff_net', 'reads_diff_net_auth'],
    ...['writes_same_net', 'writes_same_net_auth', 'writes_diff_net', 'writes_diff_net_auth'],
    ...['file_same_author', 'file_diff_author', 'dir_same_author', 'dir_dif_author'],
  ].map((key, position) => [key, position]),
);
const FIRST_AUTHORSHIP = 8;
/** Eight of reads and writes, then four for each range of time. */
const FIGURES = FIRST_AUTHORSHIP + 4 * 6;
const FIRST_LINE = / (\d{1,20}) (?:(?:RW|RO|BK) )? {0,20}-?\d{1,20} K used -?\d{1,20} files /;
const ROW = /^(\S.{0,10}?) *\| *(-?\d+) \| *(-?\d+) \| *(-?\d+) \| *(-?\d+) \|/;
const NOT_ATTACHED = /^(\*{4} (Volume \d+ is busy|Could not attach volume)|(BUSY_VOL|COULD_NOT_ATTACH)\s)/;

/** Busy and unattachable volumes are left out. The value is the names of the complete partitions. */
export function listvolExtended(host: string, onPartition: OnPartition): Command<string[]> {
  return {
    tool: 'vos',
    // Not -format, which leaves out the sixth range of authorship: writes to what was over a week old.
    args: ['listvol', '-server', host, '-extended'],
    operands: [host],
    optionalFlags: ['-noresolve'],
    maxBytes: 8 * 2 ** 30,
    parser: () => listingParser((partition) => partitionReader(partition, onPartition)),
  };
}

function partitionReader(partition: string, onPartition: OnPartition): PartitionReader {
  const volumes: VolumeUsage[] = [];
  let volume: VolumeUsage | undefined;
  let figures = 0;
  let notAttached = 0;
  let wantedFigures = FIGURES;
  let ended = false;
  let problem: string | undefined;

  function start(id: number): void {
    finish();
    volume = { id, counts: USAGE_COUNTS.map(() => 0) };
  }

  function add(position: number, text: string | undefined): void {
    if (!volume) return;
    volume.counts[position] = (volume.counts[position] ?? 0) + integerAt(text ?? '', 0);
    figures++;
  }

  function finish(): void {
    // A busy volume has no figure.
    if (volume && figures >= wantedFigures && !Number.isNaN(volume.counts.reduce((a, b) => a + b, volume.id))) {
      volumes.push({ id: volume.id, counts: withoutOverlap(volume.counts) });
    } else if (volume && figures > 0) {
      problem ??= `volume ${volume.id} lacks a figure`;
    }
    volume = undefined;
    figures = 0;
  }

  function readKey(line: string): void {
    const tab = line.indexOf('\t');
    const position = KEYS.get(line.slice(0, tab).replace(/_idx_\d$/, ''));
    if (position !== undefined) add(position, line.slice(tab));
    else if (line.startsWith('id\t')) start(integerAt(line, tab));
  }

  function readRow(line: string): void {
    const [, label, ...cells] = ROW.exec(line) ?? [];
    const first = label === 'Reads' ? 0 : label === 'Writes' ? 4 : FIRST_AUTHORSHIP;
    cells.forEach((cell, column) => add(first + column, cell));
  }

  return {
    line(line) {
      const id = line.includes(' K used ') ? FIRST_LINE.exec(line)?.[1] : undefined;
      if (id !== undefined) start(Number(id));
      else if (line === 'BEGIN_OF_ENTRY') wantedFigures = FIGURES - 4;
      else if (line.endsWith('|')) readRow(line);
      else if (NOT_ATTACHED.test(line)) notAttached++;
      else if (line.startsWith('Total volumes: ') || line.startsWith('VOLUMES_BUSY\t')) {
        finish();
        ended = true;
      } else if (line.includes('\t')) readKey(line);
    },
    count: () => volumes.length + notAttached,
    problem: () => problem ?? (ended && !volume ? undefined : 'its listing is cut off before the totals'),
    deliver: () => onPartition(partition, volumes),
  };
}

function withoutOverlap(counts: number[]): number[] {
  const isTotal = (position: number): boolean => position < FIRST_AUTHORSHIP && position % 2 === 0;
  return counts.map((count, at) => (isTotal(at) ? Math.max(0, count - (counts[at + 1] ?? 0)) : count));
}
