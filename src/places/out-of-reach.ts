import type { Cell, Server } from '../cell/cell.js';
import { DATABASES } from '../cell/databases.js';
import { volumesOn } from './needed.js';
import type { Cause, Finding, PlaceKind } from './tree.js';
import { volumeProbes } from '../cell/probe-results.js';

/** These leave some of a server's volumes in use. */
const PARTIAL: Cause[] = ['canary_fails', 'reads_fail', 'calls_hang'];

/**
 * How many of the VLDB's volumes a fault keeps clients from, by its last reading. A replica counts though clients may
 * find another. Undefined if that is not known, or if the place is not at fault.
 */
export function outOfReach(
  cell: Cell,
  atFault: readonly Finding[],
  server?: Server,
  partition?: string,
): number | undefined {
  const faultAt = (kind: PlaceKind): Finding | undefined =>
    atFault.find(
      (one) => one.kind === kind && (one.server ?? server?.name) === server?.name && one.partition === partition,
    );
  if (!server) return faultAt('link') && cell.vldb?.value.size;
  if (faultAt('databases') && DATABASES.some(faultAt)) return cell.vldb?.value.size;
  const cause = (faultAt('partition') ?? faultAt('fileserver'))?.cause;
  if (cause === 'volumes_refused') return volumeProbes.get(server)?.refused.length;
  return cause === undefined || PARTIAL.includes(cause) ? undefined : volumesOn(cell, server, partition);
}
