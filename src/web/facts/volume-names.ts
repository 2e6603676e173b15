import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { type Cell, fileServers, type Server } from '../../cell/cell.js';
import type { Listing } from '../../cell/listing.js';
import { entryName } from '../../cell/vldb-table.js';
import type { KnownVolume } from '../../cell/volume-table.js';
import type { CellReport } from '../../metrics/report.js';
import { BATCH, type Sliced } from '../../sliced.js';

/** A read/write volume with its clones: a VLDB entry, or what the disks hold where the VLDB has none. */
export interface Family {
  cell: Cell;
  name: string;
  /** The read/write id, where there is one. */
  id: number;
  /** The volume on disk that it was found by, if it has no entry. */
  foundId?: number;
  entry?: VldbEntry;
}

/** Visits each family whose name holds the text in any case, once. */
export function* familiesNamed(report: CellReport, text: string, visit: (family: Family) => void): Sliced<void> {
  const { cell } = report;
  const vldb = cell.vldb?.value;
  let steps = 0;
  for (const row of vldb?.rowsNamed(text, { anyCase: true }) ?? []) {
    if (vldb) visit(ofEntry(cell, vldb.at(row)));
    if (++steps % BATCH === 0) yield;
  }
  const seen = new Set<number>();
  for (const { volumes } of listingsOf(mayHoldOrphans(report))) {
    for (const row of volumes.rowsNamed(text, { anyCase: true })) {
      if (++steps % BATCH === 0) yield;
      if (vldb?.find(volumes.idAt(row))) continue;
      const family = ofVolume(cell, volumes.at(row));
      if (family.entry || seen.has(family.id) || !family.name.toLowerCase().includes(text.toLowerCase())) continue;
      seen.add(family.id);
      visit(family);
    }
    yield;
  }
}

/** As to vos, a name that is all digits is an id. */
export function familyNumbered(cell: Cell, text: string): Family | undefined {
  if (!/^\d+$/.test(text)) return undefined;
  const id = Number(text);
  const entry = cell.vldb?.value.find(id);
  if (entry) return ofEntry(cell, entry);
  for (const { volumes, unlisted } of listingsOf(fileServers(cell))) {
    const volume = volumes.find(id);
    if (volume) return ofVolume(cell, volume);
    if (unlisted.has(id)) return { cell, id, name: unlisted.get(id)?.known?.name ?? text };
  }
  return undefined;
}

/** Looking up every volume on disk in the VLDB is most of a search's cost, and the audit has already done it. */
function mayHoldOrphans({ cell, findings: { audit } }: CellReport): Server[] {
  const cleared = new Set<string | undefined>(cell.vldb && audit?.audited);
  for (const { server } of audit?.suspects.values() ?? []) cleared.delete(server);
  return fileServers(cell).filter(({ name }) => !cleared.has(name));
}

function listingsOf(servers: Server[]): Listing[] {
  return servers.flatMap(({ listings }) => [...listings.values()]);
}

function ofEntry(cell: Cell, entry: VldbEntry): Family {
  return { cell, name: entry.name, id: entry.rwId ?? entry.roId ?? entry.backupId ?? 0, entry };
}

function ofVolume(cell: Cell, { name, id, parentId }: KnownVolume): Family {
  const entry = cell.vldb?.value.find(parentId);
  return entry ? ofEntry(cell, entry) : { cell, name: entryName(name), id: parentId, foundId: id };
}
