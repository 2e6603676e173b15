import type { CellReport } from '../../metrics/report.js';
import { F } from '../../past/ledger.js';
import type { Sliced } from '../../sliced.js';
import { type ChangeFacts, changesOf, factsOf } from './changes.js';
import { optionalTime } from './past-query.js';

const MOST_CHANGES = 20;

export interface VolumePast {
  /** The read/write volume is on a server that is listed from here. */
  isListed: boolean;
  group?: string;
  lastAccessAt?: string;
  /** Present if the read/write volume is gone. */
  deleted?: ChangeFacts;
  /** The latest, with those of earlier volumes of that name. */
  changes: ChangeFacts[];
}

/** `id` is that of the volume that has the name now, if one has. */
export function* volumePast({ past }: CellReport, name: string, id?: number): Sliced<VolumePast | undefined> {
  if (!past) return undefined;
  const { ledger } = past;
  const row = ledger.rowOf(id ?? -1);
  const all = yield* changesOf(past, -Infinity, name);
  // A volume that once had this name, and still exists under another, is left out.
  const found = all.filter(({ volume, change }) => volume === name || String(change.id) === name || id === undefined);
  const last = found.find(({ change }) => change.kind === 'deleted' || change.kind === 'created');
  // Its replicas keep its entry, under the next id.
  const isGone =
    row === undefined && last?.change.kind === 'deleted' && (id === undefined || ledger.remnants.has(name));
  return {
    isListed: row !== undefined && ledger.known(row, F.used) !== undefined,
    group: row === undefined ? undefined : ledger.groupOf(row),
    lastAccessAt: optionalTime(row === undefined ? undefined : ledger.known(row, F.lastAccess)),
    deleted: isGone ? factsOf(last) : undefined,
    changes: found.slice(0, MOST_CHANGES).map(factsOf),
  };
}
