/** Who may do what on each server, and how it is set up. Whatever a server does not tell is absent. */
import type { CellHosts, RestartTimes } from '../afs/parsers/bos-settings.js';
import { HOUR } from '../clock.js';
import { type Cell, type Server, watchedServers } from './cell.js';
import { type Newcomer, newcomersOf } from './sightings.js';
import { Slot } from './slot.js';

export const ADMINISTRATORS = 'system:administrators';
/** A name that comes to several lists within this time is one change, as when a UserList is copied to every server. */
const ONE_CHANGE = HOUR;

export interface AccessReading {
  noauth?: boolean;
  userList?: string[];
  /** The members of system:administrators, if it has a ptserver. */
  administrators?: string[];
  cellHosts?: CellHosts;
  /** From the reading before this one, or from this one if it is the first. */
  earlierCellHosts?: CellHosts;
  restartTimes?: RestartTimes;
  restricted?: boolean;
}

export const accessReadings = new Slot<Server, AccessReading>();

export interface Joining {
  name: string;
  at: number;
  /** Whose UserList it joined. Absent for system:administrators. */
  server?: Server;
  /** It had joined another list just before. */
  isRepeat: boolean;
}

export function userListOf({ name }: Server): string {
  return `UserList on ${name}`;
}

/** The members by any ptserver's account, since one may lag behind the others. */
export function administratorsOf(cell: Cell): string[] | undefined {
  const lists = watchedServers(cell)
    .map((server) => accessReadings.get(server)?.administrators)
    .filter((names) => names !== undefined);
  return lists.length === 0 ? undefined : [...new Set(lists.flat())];
}

/** Those who have become administrators since the exporter first looked, and still are. Oldest first. */
export function joinings(cell: Cell): Joining[] {
  const all: (Newcomer & { server?: Server })[] = [
    ...newcomersOf(cell, ADMINISTRATORS),
    ...watchedServers(cell).flatMap((server) =>
      newcomersOf(cell, userListOf(server)).map((one) => ({ ...one, server })),
    ),
  ];
  const toldAt = new Map<string, number>();
  return all
    .sort((a, b) => a.at - b.at)
    .map(({ item: name, at, server }) => {
      const isRepeat = at - (toldAt.get(name) ?? -Infinity) < ONE_CHANGE;
      if (!isRepeat) toldAt.set(name, at);
      return { name, at, server, isRepeat };
    });
}
