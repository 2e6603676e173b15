import type { Cell, Server } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { Slot } from '../cell/slot.js';
import type { Setting } from './setting.js';

/** Whether the VLDB had volumes on the server, by the last reading after which the server still answered. */
const hadVolumes = new Slot<Server, boolean>();

/** How many VLDB entries send clients to the server, or to one of its partitions. Undefined if that is not known. */
export function volumesOn(cell: Cell, server: Server, partition?: string): number | undefined {
  const table = cell.vldb?.value;
  if (!table) return undefined;
  return [...table.samples]
    .filter(([host]) => cell.aliases.get(host.toLowerCase()) === server)
    .flatMap(([, partitions]) => [...partitions])
    .reduce((sum, [name, { count }]) => sum + ((partition ?? name) === name ? count : 0), 0);
}

/** Call it as time passes, so that `isNeeded` can tell a server that was emptied in good time. */
export function followVolumes(server: Server, { cell, interval }: Setting): void {
  const reading = hadVolumes.reading(server)?.at === cell.vldb?.at ? undefined : currentVldb(cell);
  if (!reading) return;
  const answeredAt = server.queues.get('fileserver')?.at ?? -Infinity;
  const hasVolumes = volumesOn(cell, server) !== 0;
  if (hasVolumes || (server.up.get('fileserver') === true && answeredAt > reading.at + interval))
    hadVolumes.set(server, hasVolumes, reading.at);
}

/**
 * Whether clients may come to the file server. If a machine falls silent just as its last volume leaves, clients that
 * have cached the old site hang on it. One whose bosserver still answers refuses them at once, and they look again.
 */
export function isNeeded(server: Server, { cell }: Setting): boolean {
  if (!currentVldb(cell) || volumesOn(cell, server) !== 0) return true;
  return hadVolumes.get(server) === true && server.up.get('bosserver') !== true;
}
