// Reads the cell into the model.
import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { type Cell, serverName } from '../../cell/cell.js';
import type { Listing } from '../../cell/listing.js';
import type { KnownVolume } from '../../cell/volume-table.js';
import { totalSpace } from '../../checks/pools.js';
import { now, toWall } from '../../clock.js';
import type { Sliced } from '../../sliced.js';
import { matcherOf } from '../../text/bounded-match.js';
import { largeBatchesOf } from '../batches.js';
import type { Draft } from '../draft.js';
import {
  bytesOnDisk,
  bytesPromised,
  hasCloneBeside,
  idleEntry,
  isCopyable,
  isNewcomer,
  isReleased,
  MOST_SITES,
} from '../movable.js';
import { allowance, poolOf, type Spot } from '../spots.js';
import { type Disk, type Family, type Load, type Reach, stockOf } from './model.js';

/** The smallest volumes of a disk, which together fill less than this share of it, are not worth their moves. */
const NEGLIGIBLE_SHARE = 0.0005;

/** The disk of each spot. */
export function disksFor({ ground: { limits } }: Draft, spots: Spot[]): Map<Spot, Disk> {
  const disks = new Map<Spot, Disk>();
  for (const spot of spots.filter(({ sizeBytes }) => sizeBytes > 0)) {
    const pool = poolOf(spot);
    const { sizeBytes: size, freeBytes } = totalSpace(pool);
    const committed = pool.reduce((sum, { committedBytes = 0 }) => sum + committedBytes, 0);
    const credit = limits.isCommitmentFirm ? spot.sizeBytes * limits.committedAt - committed : Infinity;
    const known = pool.map((one) => disks.get(one)).find((disk) => disk !== undefined);
    const ceiling = size * limits.fullAt;
    disks.set(spot, known ?? { server: spot.server, size, used: size - freeBytes, ceiling, credit, stock: new Map() });
  }
  return disks;
}

/** Gives each disk the loads that may leave it. Those with accesses are kept however small, if `wantsBusy`. */
export function* takeStock(draft: Draft, disks: Map<Spot, Disk>, wantsBusy: boolean): Sliced<void> {
  const { cell, settings } = draft.ground;
  const allowedFor = allowance(cell, settings.policy, [...disks.keys()]);
  // A canary's whole use is to stay on its partition.
  const canaries = settings.canary_volumes.length > 0 ? matcherOf(settings.canary_volumes) : undefined;
  const reaches = new Map<Spot[], Reach>();
  const reachOf = (spots: Spot[]): Reach => {
    let reach = reaches.get(spots);
    if (!reach)
      reaches.set(spots, (reach = new Map(spots.toReversed().map((spot) => [disks.get(spot) as Disk, spot]))));
    return reach;
  };
  const wall = toWall(now());
  const families = new Map<number, Family>();

  for (const [from, disk] of disks) {
    const server = cell.servers.get(from.server);
    const listing = server?.listings.get(from.partition);
    if (!server || !listing) continue;
    const loads: Load[] = [];
    const origin = { server, partition: from.partition };
    for (const batch of largeBatchesOf(listing.volumes)) {
      const found: { volume: KnownVolume; entry: VldbEntry }[] = [];
      for (const volume of batch) {
        const entry = volume.kind === 'bk' ? undefined : idleEntry(cell, draft.vldb.value, origin, volume);
        if (entry && movesCheaply(entry, volume, listing)) found.push({ volume, entry });
      }
      const names = found.map(({ entry }) => entry.name);
      const [lists, matches] = [allowedFor(names), canaries?.(names)];
      found.forEach(({ volume, entry }, at) => {
        if (matches?.[at]?.length) return;
        const load: Load = {
          id: volume.id,
          kind: volume.kind,
          bytes: bytesOnDisk(volume),
          promised: bytesPromised(volume),
          accesses: accessesOf(volume, entry, listing),
          reach: reachOf(lists[at] ?? []),
          from,
          origin: disk,
          disk,
          family: familyOf(cell, entry, families),
          isPinned: false,
        };
        load.family?.loads.push(load);
        if (isNewcomer(volume, wall)) {
          disk.hasNewcomer = true;
          if (load.family) load.family.isResting = true;
        }
        loads.push(load);
      });
      yield;
    }
    let negligible = disk.size * NEGLIGIBLE_SHARE;
    for (const load of loads.sort((a, b) => a.bytes - b.bytes))
      if ((negligible -= load.bytes) < 0 || (wantsBusy && load.accesses > 0)) stockOf(disk, load.reach).push(load);
    // A pool's stock comes from several partitions.
    for (const list of disk.stock.values()) list.sort((a, b) => a.bytes - b.bytes);
    yield;
  }
}

/** Its move frees as much as it takes, and does not touch a release that is unfinished or still to come. */
function movesCheaply(entry: VldbEntry, volume: KnownVolume, { volumes }: Listing): boolean {
  if (entry.sites.some(({ release }) => release !== undefined)) return false;
  if (entry.sites.length >= MOST_SITES) return false;
  if (volume.kind === 'ro') return !volumes.has(volume.parentId) && isCopyable(entry);
  if (!hasCloneBeside(entry)) return true;
  const clone = volumes.find(entry.roId ?? 0);
  return clone !== undefined && clone.online && isReleased(volume, clone) && isCopyable(entry);
}

function accessesOf({ kind, accessesToday = 0 }: KnownVolume, { roId }: VldbEntry, { volumes }: Listing): number {
  return accessesToday + (kind === 'rw' && roId !== undefined ? (volumes.find(roId)?.accessesToday ?? 0) : 0);
}

function familyOf(cell: Cell, { roId, sites }: VldbEntry, families: Map<number, Family>): Family | undefined {
  if (roId === undefined) return undefined;
  let family = families.get(roId);
  if (!family) families.set(roId, (family = { servers: sites.map(({ host }) => serverName(cell, host)), loads: [] }));
  return family;
}
