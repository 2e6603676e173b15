import { ownText } from './text.js';
import type { Volume } from './volume.js';

const TABS = '\\t{1,2}';
const field = (key: string, value: string): string => `${key}${TABS}${value}\\n`;
const figure = (key: string): string => field(key, '(\\d{1,15})(?:[ \\t].{0,80})?');
const ignored = (...keys: string[]): string => `(?:(?:${keys.join('|')})\\t.{0,400}\\n){0,${keys.length}}`;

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
    ignored('accessDate'),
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
    if (!entry) return at;
    const [
      ,
      name = '',
      id,
      parentId,
      inUse,
      salvage,
      type,
      created,
      updated,
      backedUp,
      copied,
      used,
      quota,
      files,
      accesses,
    ] = entry;
    volumes.push({
      id: Number(id),
      name: ownText(name),
      kind: type === 'RW' ? 'rw' : type === 'RO' ? 'ro' : 'bk',
      parentId: Number(parentId),
      online: inUse === 'Y',
      needsSalvage: salvage === 'Y',
      usedBytes: Number(used) * 1024,
      quotaBytes: Number(quota) * 1024,
      files: Number(files),
      accessesToday: Number(accesses),
      created: Number(created),
      copied: Number(copied),
      updated: Number(updated),
      backedUp: Number(backedUp),
    });
  }
}
