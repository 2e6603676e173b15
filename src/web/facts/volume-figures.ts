import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { homeOf } from '../../checks/disks.js';
import type { CellReport } from '../../metrics/report.js';
import type { Cause } from '../../nagios/verdict.js';
import { wallTime } from './time.js';

/** What the volume's page shows beside its verdict, as a remark for `check --volume`, which has no page. */
export function figuresOf({ cell }: CellReport, entry: VldbEntry | undefined): Cause[] {
  const { host = '', partition = '' } = (entry && homeOf(entry)) ?? {};
  const server = cell.aliases.get(host);
  const volume = server?.listings.get(partition)?.volumes.find(entry?.rwId ?? 0);
  if (!server || !volume) return [];
  // With no commas, as `vos setfields -maxquota` takes it.
  const [used, quota] = [volume.usedBytes, volume.quotaBytes].map((bytes) => Math.round(bytes / 1024));
  const facts = [
    quota ? `Its quota is ${quota} K, of which ${used} K are used.` : `It has no quota, and uses ${used} K.`,
    volume.backedUp
      ? `It was last backed up at ${wallTime(volume.backedUp).slice(0, 16).replace('T', ' ')} UTC.`
      : 'Its server knows of no backup of it.',
  ];
  return [{ state: 'ok', summary: `${volume.name} is on ${server.name} ${partition}.`, facts, commands: [] }];
}
