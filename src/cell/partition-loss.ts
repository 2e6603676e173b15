import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import type { Cell, Server } from './cell.js';
import type { Listing } from './listing.js';
import { idAt, isInUse } from './vldb-table.js';
import { Slot } from './slot.js';
import { detach } from '../text/detach.js';

/** A volume that clients look for on a partition. */
export interface Expected {
  name: string;
  id: number;
  kind: Site['kind'];
  isLocked: boolean;
}

/** It is asked for every ten seconds, and changes only with the VLDB. */
const sampled = new Slot<Server, { readAt?: number; aliases: Cell['aliases']; expected: Map<string, Expected[]> }>();

/** For each partition where the VLDB has volumes on this server, a sample of them. */
export function expectedOn(cell: Cell, server: Server): Map<string, Expected[]> {
  const known = sampled.get(server);
  if (known && known.readAt === cell.vldb?.at && known.aliases === cell.aliases) return known.expected;
  const expected = sampleOn(cell, server);
  sampled.set(server, { readAt: cell.vldb?.at, aliases: cell.aliases, expected });
  return expected;
}

function sampleOn(cell: Cell, server: Server): Map<string, Expected[]> {
  const expected = new Map<string, Expected[]>();
  const table = cell.vldb?.value;
  for (const [host, partitions] of table?.samples ?? []) {
    for (const [partition, { rows }] of cell.aliases.get(host.toLowerCase()) === server ? partitions : []) {
      const volumes = rows.flatMap((row) => expectedOf(cell, server, partition, table?.at(row)) ?? []);
      if (volumes.length > 0) expected.set(partition, [...(expected.get(partition) ?? []), ...volumes]);
    }
  }
  return expected;
}

/** The entry's volume on this partition, if it has one there: the read/write one before its clone. */
export function expectedOf(
  cell: Cell,
  server: Server,
  partition: string,
  entry: VldbEntry | undefined,
): Expected | undefined {
  const here = (entry?.sites ?? []).filter(
    (site) => isInUse(site) && site.partition === partition && cell.aliases.get(site.host.toLowerCase()) === server,
  );
  const site = here.find(({ kind }) => kind === 'rw') ?? here[0];
  const id = entry && site && idAt(entry, site);
  return entry && site && id !== undefined
    ? { name: detach(entry.name), id, kind: site.kind, isLocked: entry.lock !== undefined }
    : undefined;
}

/**
 * Whether the volumes are not there. Replicas may be, and prove nothing: the machine that a wrong address leads to can
 * have the same ones.
 */
export function areMissing(expected: Expected[], isThere: (id: number) => boolean): boolean {
  const readWrite = expected.filter(({ kind }) => kind === 'rw');
  return (readWrite.length >= 2 ? readWrite : expected).every(({ id }) => !isThere(id));
}

/** Whether the listing shows each of them as off-line, unattachable or not there. */
export function areUnserved(expected: Expected[], { volumes, unlisted }: Listing): boolean {
  return expected.every(({ id }) =>
    unlisted.has(id) ? unlisted.get(id)?.state === 'unattachable' : !volumes.find(id)?.online,
  );
}

export function lostPartitions({ availability }: Server): string[] {
  return [...availability].flatMap(([partition, { value }]) => (value === 'available' ? [] : partition));
}
