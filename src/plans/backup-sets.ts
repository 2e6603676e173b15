import type { Cell } from '../cell/cell.js';
import { isWithin } from '../cell/draining.js';
import type { BackupSet } from '../cell/settings.js';
import { compileSelection } from '../policy/backup-selection.js';
import { BATCH, type Sliced } from '../sliced.js';
import { counted, listed } from '../text/format.js';
import type { Draft } from './draft.js';
import type { Position } from './plan.js';

/** A backup job that selects by server or partition silently drops a volume that moves away. */
export function* backupSetNotes({ ground: { cell, settings }, steps }: Draft): Sliced<string[]> {
  if (settings.backups.every(({ server, partition }) => server === undefined && partition === undefined)) return [];
  const sets = settings.backups.map((set) => ({ set, selects: compileSelection(set) }));
  const dropped: string[] = [];
  for (let first = 0; first < steps.length; first += BATCH) {
    const moves = steps.slice(first, first + BATCH).filter(({ kind }) => kind === 'volume');
    const selected = sets.map(({ selects }) => selects(moves.map(({ volume }) => volume)));
    moves.forEach(({ volume, from, to }, at) => {
      const own = sets.filter((_, index) => selected[index]?.[at]);
      const isCovered = (position: Position): boolean => own.some(({ set }) => covers(cell, set, position));
      if (isCovered(from) && !isCovered(to)) dropped.push(volume);
    });
    yield;
  }
  if (dropped.length === 0) return [];
  return [
    `No backup set covers the new site of ${counted(dropped.length, 'volume')}: ${listed(dropped)}. Widen the backup job first.`,
  ];
}

function covers(cell: Cell, { server, partition }: BackupSet, position: Position): boolean {
  return isWithin(cell, [{ server: server ?? position.server, partition }], position);
}
