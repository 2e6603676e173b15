import type { Volume, VolumeKind } from '../afs/parsers/volume.js';
import type { Cell, Server } from '../cell/cell.js';
import { BUSY_SIGHTINGS, type Listing } from '../cell/listing.js';
import { volumeOf } from '../cell/vldb-table.js';

export interface Named {
  id: number;
  /** The id again, when nothing gives a name. */
  name: string;
  kind?: VolumeKind;
}

export interface Unavailable extends Named {
  reason: 'offline' | 'needs_salvage' | 'unattachable' | 'busy';
}

type State = 'online' | 'offline' | 'busy' | 'unattachable';

export function* unavailableVolumes(cell: Cell, server: Server, listing: Listing): Generator<Unavailable, void> {
  for (const volume of listing.ailing) yield ailing(volume);
  for (const id of listing.unlisted.keys()) {
    const state = stateOfUnlisted(server, listing, id);
    if (state === 'busy' || state === 'unattachable') yield { ...nameOf(cell, server, id), reason: state };
    else if (state && (!state.online || state.needsSalvage)) yield ailing(state);
  }
}

export function countStates(server: Server, listing: Listing): Record<State, number> {
  const counts = { online: listing.volumes.size, offline: 0, busy: 0, unattachable: 0 };
  counts.offline = listing.ailing.filter(({ online }) => !online).length;
  counts.online -= counts.offline;
  for (const id of listing.unlisted.keys()) {
    if (listing.volumes.has(id)) counts.online--;
    const state = stateOfUnlisted(server, listing, id) ?? 'busy';
    counts[typeof state === 'string' ? state : state.online ? 'online' : 'offline']++;
  }
  return counts;
}

/** From the VLDB, else from a listing. */
export function nameOf(cell: Cell, server: Server, id: number): Named {
  const entry = cell.vldb?.value.find(id);
  if (entry) return { id, ...volumeOf(entry, id) };
  for (const { volumes, unlisted } of server.listings.values()) {
    const known = volumes.find(id) ?? unlisted.get(id)?.known;
    if (known) return { id, name: known.name, kind: known.kind };
  }
  return { id, name: String(id) };
}

function ailing({ id, name, kind, needsSalvage }: Volume): Unavailable {
  return { id, name, kind, reason: needsSalvage ? 'needs_salvage' : 'offline' };
}

/** A volume that was busy only in passing counts as what it was before, if that is known. */
function stateOfUnlisted(
  { transactions }: Server,
  { unlisted, volumes }: Listing,
  id: number,
): Volume | 'busy' | 'unattachable' | undefined {
  const { state, sightings = 0, wasUnattachable } = unlisted.get(id) ?? {};
  if (state === 'unattachable') return state;
  if (sightings >= BUSY_SIGHTINGS || transactions?.value.some(({ volumeId }) => volumeId === id)) return 'busy';
  return wasUnattachable ? 'unattachable' : volumes.find(id);
}
