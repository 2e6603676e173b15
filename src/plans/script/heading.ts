// The top of a script: what it does, in words and figures.
import { areaText } from '../../cell/draining.js';
import { counted, formatBytes, formatCount, formatPercent } from '../../text/format.js';
import type { Plan, Unplaced } from '../plan.js';
import { fillOf } from '../spots.js';

export const CLOSED_WORDS = { emptied: 'to be emptied', draining: 'draining', down: 'down' };

export function titleOf({ action, areas, cell }: Plan): string {
  const verb = action === 'evacuate' ? 'Empty' : 'Balance';
  return areas.length > 0 ? `${verb} ${areas.map(areaText).join(', ')} in ${cell}` : `${verb} ${cell}`;
}

export function totalsOf({ totals: { volumes, replicas, bytes, unplaced }, steps }: Plan): string {
  const moved = [volumes > 0 && counted(volumes, 'read/write volume'), replicas > 0 && counted(replicas, 'replica')];
  const moves = `It moves ${moved.filter(Boolean).join(' and ')}: ${formatBytes(bytes)} in ${counted(steps.length, 'step')}.`;
  const rest = unplaced > 0 ? ` ${counted(unplaced, 'volume')} cannot be placed.` : '';
  return (steps.length > 0 ? moves : unplaced > 0 ? 'It moves nothing.' : 'There is nothing to move.') + rest;
}

/** Lines of plain text. */
export function headingOf(plan: Plan): string[] {
  const { partitions, accesses, notes, unplaced } = plan;
  const time = (iso: string): string => `${iso.slice(0, 10)} ${iso.slice(11, 19)} UTC`;
  const fills = partitions.map(({ server, partition, before, after, closed }) => [
    `${server} ${partition}`,
    formatBytes(before.sizeBytes),
    formatPercent(fillOf(before)),
    formatPercent(fillOf(after)),
    closed ? CLOSED_WORDS[closed] : '',
  ]);
  const counts = accesses?.map(({ server, before, after }) => [server, formatCount(before), formatCount(after), '']);
  const paragraphs = [
    [`${titleOf(plan)}.`, totalsOf(plan)],
    columns([['Partition', 'Size', 'Before', 'After', ''], ...fills]),
    counts ? columns([['Accesses today', 'Before', 'After', ''], ...counts]) : [],
    unplaced.length > 0 ? ['Not placed:', ...unplaced.map(unplacedLine)] : [],
    notes,
    [`afs-exporter made this plan at ${time(plan.madeAt)}, from readings taken since ${time(plan.readAt)}.`],
  ];
  return paragraphs.filter((lines) => lines.length > 0).flatMap((lines, at) => (at > 0 ? ['', ...lines] : lines));
}

function unplacedLine({ volume, server, partition, why }: Unplaced): string {
  return `  ${volume} on ${server} ${partition}: ${why}`;
}

/** The first and last columns are words, and those between are figures. */
function columns(rows: string[][]): string[] {
  const widths = (rows[0] ?? []).map((_, at) => Math.max(...rows.map((row) => row[at]?.length ?? 0)));
  const pad = (text: string, at: number): string =>
    at === 0 || at === widths.length - 1 ? text.padEnd(widths[at] ?? 0) : text.padStart(widths[at] ?? 0);
  return rows.map((row) => row.map(pad).join('  ').trimEnd());
}
