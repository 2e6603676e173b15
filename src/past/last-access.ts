import { MOST_CANARY_BYTES } from '../cell/canary.js';
import type { Server } from '../cell/cell.js';
import type { CellSettings } from '../cell/settings.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { DAY, MINUTE } from '../clock.js';
import { F, type Ledger } from './ledger.js';

/** How far a server's clock may be behind. */
const CLOCK_SLACK = 5 * MINUTE;

export interface AccessContext {
  server: Server;
  settings: CellSettings;
  /** Of the listing, and of this process, by the system clock. */
  listedAt: number;
  startedAt: number;
}

/**
 * Takes in the last access of a volume or of one of its clones. A listing does not move that date, but a probe does,
 * and a new clone inherits it. So the date of the last probe is kept too, and only a later one can be a user's.
 */
export function noteAccess(ledger: Ledger, row: number, volume: KnownVolume, context: AccessContext): void {
  // Some servers give no date, and then the count tells.
  const accessed = volume.accessed || (volume.accessRate ? Math.floor(context.listedAt) : 0);
  if (accessed === 0 || accessed <= ledger.get(row, F.lastAccess)) return;
  const probed = ledger.get(row, F.probed);
  // A user may come in the very second of a probe.
  if (accessed <= probed && !volume.accessRate) return;
  ledger.set(row, isOwn(ledger.nameOf(row), volume, probed, context) ? F.probed : F.lastAccess, accessed);
}

function isOwn(name: string, volume: KnownVolume, probed: number, context: AccessContext): boolean {
  const { server, settings, startedAt } = context;
  const { id, accessed, accessRate, accessesToday, usedBytes } = volume;
  if (usedBytes <= MOST_CANARY_BYTES && settings.canary_volumes.some(({ regexp }) => regexp.test(name))) return true;
  const isCritical = settings.critical_volumes.includes(name);
  if (!isCritical && !server.ownAccesses.has(id)) return false;
  // The listing's counts leave out the probes of this process.
  if (accessRate !== undefined) return accessRate === 0;
  // This is its first listing here. An earlier run may have probed it after it last saved its count of probes.
  if (isCritical && accessed - probed < DAY) return true;
  const own = server.ownAccesses.get(id);
  // If the server has counted accesses today and none was a user's, the last one was a probe.
  return own !== undefined && !accessesToday && (own.listed > 0 || accessed >= startedAt - CLOCK_SLACK);
}
