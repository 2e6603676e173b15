/** What the exporter's own calls have shown, beside the plain probe of each file server. */
import type { Service } from '../afs/ports.js';
import type { Cell, Server } from './cell.js';
import { Slot } from './slot.js';

/** A question that a firewall in front of the exporter may never let through. Its failure counts once it has worked. */
export interface Trial {
  /** How many in a row have failed. */
  failures: number;
  hasWorked: boolean;
}

export function nextTrial(before: Trial | undefined, hasWorked: boolean): Trial {
  return hasWorked
    ? { failures: 0, hasWorked }
    : { failures: (before?.failures ?? 0) + 1, hasWorked: before?.hasWorked ?? false };
}

/** The call as a client that the file server does not know, which makes it ask the ptserver and call back. */
export const newClientCalls = new Slot<Server, Trial>();

/** Packets as large as those of a file's data: a padded ping to the server, and the answer with its counters. */
export const fullPackets = new Slot<Server, Trial>();

/** A database server's answer to a lookup. */
export interface DatabaseProbe {
  error?: string;
  /** It does not even answer a ping. */
  isSilent?: boolean;
  /**
   * The vlserver knew none of these volumes. That is established once they are known to exist: one is a critical
   * volume, or the file servers have listed them since.
   */
  unknown?: { names: string[]; since: number; isEstablished: boolean };
}

export const databaseProbes = new Slot<Server, Partial<Record<Service, DatabaseProbe>>>();

/** What every vlserver that answers has failed to find, if they all have. */
export function lostEntries(cell: Cell): DatabaseProbe['unknown'] {
  const answers = [...cell.servers.values()]
    .flatMap((server) => databaseProbes.get(server)?.vlserver ?? [])
    .filter(({ error }) => error === undefined);
  return answers.every(({ unknown }) => unknown) ? answers[0]?.unknown : undefined;
}

/** A volume that the VLDB sends clients to, and that the file server refuses. */
export interface RefusedVolume {
  id: number;
  name: string;
  partition: string;
  error: string;
  /** Clients can go to another replica. */
  hasOtherSite: boolean;
  /** Its entry is locked or it has a transaction, so an administrator is at work on it. */
  isAtWork: boolean;
  lookedUpAt: number;
}

export interface VolumeProbes {
  refused: RefusedVolume[];
  /** How many volumes of each partition were served at the last closer look. */
  served: ReadonlyMap<string, number>;
}

export const volumeProbes = new Slot<Server, VolumeProbes>();

/** Several of the partition's volumes were probed, and none was served. */
export function refusesAllProbed(server: Server, partition: string): boolean {
  const { refused = [], served } = volumeProbes.get(server) ?? {};
  return !served?.get(partition) && refused.filter((one) => one.partition === partition && !one.isAtWork).length >= 2;
}
