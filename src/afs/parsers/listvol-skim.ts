import { integerAt, ownText } from './text.js';
import type { Volume } from './volume.js';

/** The bound is on the whole entry, because a bound on each line would nearly double the time of a match. */
const LONGEST_ENTRY = 2048;

const field = (key: string, value: string): string => `${key}\\t+${value}\\n`;
const figure = (key: string): string => field(key, '(\\d{1,15})(?:[ \\t].*)?');
const ignored = (...keys: string[]): string => keys.map((key) => `(?:${key}\\t.*\\n)?`).join('');

const USUAL_ENTRY = new RegExp(
  [
    'BEGIN_OF_ENTRY\\n',
    field('name', '([!-~]{1,255})'),
    figure('id'),
    ignored('serv', 'part'),
    field('status', 'OK'),
    ignored('backupID'),
    figure('parentID'),
    ignored('cloneID'),
    field('inUse', '([YN])'),
    field('needsSalvaged', '([YN])'),
    ignored('destroyMe'),
    field('type', '(RW|RO|BK)'),
    figure('creationDate'),
    figure('accessDate'),
    figure('updateDate'),
    figure('backupDate'),
    figure('copyDate'),
    ignored('flags'),
    figure('diskused'),
    figure('maxquota'),
    ignored('minquota'),
    figure('filecount'),
    figure('dayUse'),
    ignored('weekUse', 'volUpdateCounter', 'spare2', 'spare3'),
    'END_OF_ENTRY\\n\\n?',
  ].join(''),
  'y',
);

/**
 * Reads the attached volumes of `vos listvol -format` that begin at `from`, and says where they end. They are nearly
 * all of a large cell's output, and one match for each is much quicker than 28 lines. Any other form is left alone.
 */
export function skimEntries(text: string, from: number, volumes: Volume[]): number {
  for (let at = from; ; at = USUAL_ENTRY.lastIndex) {
    USUAL_ENTRY.lastIndex = at;
    const entry = USUAL_ENTRY.exec(text);
    if (!entry || USUAL_ENTRY.lastIndex - at > LONGEST_ENTRY) return at;
    const [
      ,
      name = '',
      id,
      parentId,
      inUse,
      salvage,
      type,
      created,
      accessed,
      updated,
      backedUp,
      copied,
      used,
      quota,
      files,
      accesses,
    ] = entry;
    volumes.push({
      id: figureOf(id),
      name: ownText(name),
      kind: type === 'RW' ? 'rw' : type === 'RO' ? 'ro' : 'bk',
      parentId: figureOf(parentId),
      online: inUse === 'Y',
      needsSalvage: salvage === 'Y',
      usedBytes: figureOf(used) * 1024,
      quotaBytes: figureOf(quota) * 1024,
      files: figureOf(files),
      accessesToday: figureOf(accesses),
      created: figureOf(created),
      copied: figureOf(copied),
      updated: figureOf(updated),
      accessed: figureOf(accessed),
      backedUp: figureOf(backedUp),
    });
  }
}

/** Quicker than Number(), which hashes the text first. */
function figureOf(digits = ''): number {
  return integerAt(digits, 0);
}
