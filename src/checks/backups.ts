import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import type { Cell } from '../cell/cell.js';
import { detach } from '../text/detach.js';
import type { VldbTable } from '../cell/vldb-table.js';
import type { BackupSet } from '../cell/settings.js';
import { batchesOf, type Sliced } from '../sliced.js';
import { InputError } from '../text/input-error.js';
import { backupSiteMatches, compileSelection } from '../policy/backup-selection.js';
import { type Disks, disksOf, homeOf } from './disks.js';
import { MOST_NAMED } from './finding.js';

export type BackupState = 'fresh' | 'stale' | 'missing';

type SiteTest = (sites: Site[]) => boolean;

export interface SetReport {
  name: string;
  /** `unknown` are on a watched server that has not been listed. */
  counts: Record<BackupState | 'unknown', number>;
  /** The first MOST_NAMED. */
  overdue: { volume: string; backedUp?: number }[];
}

/** A set that cannot be judged is left out, and `onFault` hears why: it must not hide the others. */
export function* checkBackups(
  sets: BackupSet[],
  cell: Cell,
  vldb: VldbTable,
  wall: number,
  onFault: (fault: InputError) => void,
): Sliced<SetReport[]> {
  const disks = disksOf(cell, { fresh: false });
  const reports: SetReport[] = [];
  for (const set of sets) {
    try {
      reports.push(yield* checkSet(set, siteFilter(set, cell), vldb, disks, wall - set.max_age));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      onFault(error);
    }
  }
  return reports;
}

function* checkSet(set: BackupSet, bySite: SiteTest, vldb: VldbTable, disks: Disks, due: number): Sliced<SetReport> {
  const byName = compileSelection(set);
  const report: SetReport = { name: set.name, counts: { fresh: 0, stale: 0, missing: 0, unknown: 0 }, overdue: [] };
  for (const batch of batchesOf(vldb)) {
    const entries = batch.filter(({ sites }) => bySite(sites));
    const selected = byName(entries.map(({ name }) => name));
    entries.forEach((entry, at) => {
      const backup = selected[at] ? backupOf(entry, disks, due) : undefined;
      if (!backup) return;
      report.counts[backup.state]++;
      if ((backup.state === 'stale' || backup.state === 'missing') && report.overdue.length < MOST_NAMED) {
        report.overdue.push({ volume: detach(entry.name), backedUp: backup.backedUp });
      }
    });
    yield;
  }
  return report;
}

function siteFilter({ name, server: host, partition }: BackupSet, { aliases }: Cell): SiteTest {
  if (host === undefined && partition === undefined) return () => true;
  const server = host === undefined ? undefined : aliases.get(host);
  if (host !== undefined && !server) {
    throw new InputError(`the backup set ${name} names ${host}, which is no server of the cell; correct its "server"`);
  }
  // Most entries share their list of sites with many others.
  const verdicts = new Map<Site[], boolean>();
  return (sites) => {
    let verdict = verdicts.get(sites);
    if (verdict === undefined) {
      const marked = sites.map((site) => ({ ...site, onServer: aliases.get(site.host) === server }));
      verdict = backupSiteMatches(marked, { server: server !== undefined, partition });
      verdicts.set(sites, verdict);
    }
    return verdict;
  };
}

/**
 * Undefined for a volume that this check cannot judge, because it is not on its disk, unreadable, or not watched from
 * here.
 */
function backupOf(
  entry: VldbEntry,
  disks: Disks,
  due: number,
): { state: BackupState | 'unknown'; backedUp?: number } | undefined {
  const home = homeOf(entry);
  const disk = home && disks.at(home);
  if (!home || !disk) return undefined;
  const listing = disk.listings.get(home.partition);
  if (!listing) return disk.whole ? undefined : { state: 'unknown' };
  const { rwId, backupId } = entry;
  const volume = rwId === undefined ? undefined : listing.volumes.find(rwId);
  if (!volume) return undefined;

  // The parent keeps its backup time when the clone is removed, so that time counts only while the clone is busy.
  let backedUp: number | undefined;
  if (backupId !== undefined) {
    const isBusy = listing.unlisted.get(backupId)?.state === 'busy';
    backedUp = isBusy ? volume.backedUp : listing.volumes.find(backupId)?.created;
  }
  // A move or a restore drops the clone and sets the copy time, so it makes a volume young again.
  if (Math.max(backedUp ?? 0, volume.created, volume.copied) >= due) return { state: 'fresh', backedUp };
  return { state: backedUp ? 'stale' : 'missing', backedUp };
}
