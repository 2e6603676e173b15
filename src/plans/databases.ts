// What a plan says of the database servers, whose copies of the VLDB its script will read.
import type { Cell } from '../cell/cell.js';
import { hasQuorum, isCurrent, syncStatus } from '../cell/databases.js';
import { listed } from '../text/format.js';

/** vos also reads from those that are not watched here, which the sync site names. */
export function databaseAddresses(cell: Cell): string[] {
  const holders = [...cell.servers.values()].filter(({ holdsDatabases }) => holdsDatabases);
  const others = (syncStatus(cell, 'vlserver')?.peers ?? []).filter(({ addresses }) =>
    addresses.every((address) => !cell.aliases.get(address)?.holdsDatabases),
  );
  return [
    ...holders.map(({ host, addresses }) => (addresses.includes(host) ? host : (addresses[0] ?? host))),
    ...others.flatMap(({ addresses }) => addresses.slice(0, 1)),
  ];
}

export function lagWarning(cell: Cell): string | undefined {
  const wait = 'The script waits for that to pass. Until then, move no volume by hand.';
  if (hasQuorum(cell, 'vlserver') === false) return `The VLDB has no quorum. ${wait}`;
  const lagging = [...cell.servers.values()].filter((server) => {
    const status = server.up.get('vlserver') === false ? undefined : server.ubik.get('vlserver')?.value;
    return status && !status.isSyncSite && (status.hasYetToVote || isCurrent(cell, server, 'vlserver') === false);
  });
  if (lagging.length === 0) return undefined;
  return `The VLDB on ${listed(lagging.map(({ name }) => name))} is not in step with the sync site, as after a restart. ${wait}`;
}
