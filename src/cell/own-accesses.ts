import type { Volume } from '../afs/parsers/volume.js';

/** The server counts the exporter's probes of a volume with its users' accesses. These figures tell the two apart. */
export interface OwnAccesses {
  /** Probes that no listing has accounted for yet. */
  pending: number;
  /** The server's count at the last listing, and the users' part of it. */
  listed: number;
  users: number;
}

/** Probes that can be made between a volume's turn in a listing and the listing's end. */
const MOST_CARRIED = 60;

export function countOwnAccesses(own: Map<number, OwnAccesses>, id: number, count: number): void {
  const known = own.get(id) ?? { pending: 0, listed: 0, users: 0 };
  own.set(id, { ...known, pending: Math.max(0, known.pending + count) });
}

/** Lowers each probed volume's accesses to those of its users. */
export function leaveOutOwnAccesses(volumes: Volume[], own: Map<number, OwnAccesses>, hasCrashed = false): void {
  for (const volume of own.size > 0 ? volumes : []) {
    const known = own.get(volume.id);
    const listed = volume.accessesToday;
    if (!known || listed === undefined) continue;
    if (hasCrashed && listed < known.listed) {
      own.set(volume.id, { ...known, pending: 0, listed });
      volume.accessesToday = known.users;
      continue;
    }
    // The server's count restarts at its midnight, and takes the probes from before that with it.
    const hasRestarted = listed < known.listed;
    const added = hasRestarted ? listed : listed - known.listed;
    const users = (hasRestarted ? 0 : known.users) + Math.max(0, added - known.pending);
    const pending = hasRestarted ? 0 : Math.min(MOST_CARRIED, Math.max(0, known.pending - added));
    own.set(volume.id, { pending, listed, users });
    volume.accessesToday = users;
  }
}
