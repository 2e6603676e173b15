/** What the exporter's own calls have shown, beside the plain probe of each file server. */
import type { Service } from '../afs/ports.js';
import type { Cell, Server } from './cell.js';
import { HALF_OF_PROBES, probeLatency, type ProbeResult } from './server-health.js';
import { Slot } from './slot.js';
import { detach } from '../text/detach.js';

/** One volume that the VLDB lacks is an orphan. It takes this many to doubt the VLDB itself. */
const WITNESSES = 3;
const ROWS_SEARCHED = 30;

/**
 * A question that the exporter's firewall may never let through. So its failure counts only if it has worked before.
 */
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
  /** The last few lookups that it served. */
  lookups?: ProbeResult[];
  /** It does not even answer a ping. */
  isSilent?: boolean;
  /**
   * The vlserver knew none of these volumes. That is established once they are known to exist: one is a critical
   * volume, or the file servers have listed them since.
   */
  unknown?: { names: string[]; since: number; isEstablished: boolean };
}

export const databaseProbes = new Slot<Server, Partial<Record<Service, DatabaseProbe>>>();

/** Lookups are judged like a file server's probes, once there are enough to go by. */
export function lookupLatency({ lookups = [] }: DatabaseProbe = {}): number | undefined {
  return lookups.length < HALF_OF_PROBES ? undefined : probeLatency(lookups);
}

/** What every vlserver that answers has failed to find, if they all have. */
export function lostEntries(cell: Cell): DatabaseProbe['unknown'] {
  const answers = [...cell.servers.values()]
    .flatMap((server) => databaseProbes.get(server)?.vlserver ?? [])
    .filter(({ error }) => error === undefined);
  return answers.every(({ unknown }) => unknown) ? answers[0]?.unknown : undefined;
}

/** A volume on which the VLDB's listing and a lookup disagree. */
export interface Disagreement {
  /** Or its id. */
  name: string;
  /** True if the listing has the volume and a lookup does not find it, and false the other way round. */
  isListed: boolean;
  seenAt: number;
  /**
   * The disagreement is still there in a listing that began after it was first seen, so no passing change explains it.
   */
  isConfirmed: boolean;
}

export const vldbDisagreements = new Slot<Cell, Disagreement[]>();

export function confirmedDisagreements(cell: Cell): Disagreement[] {
  return (vldbDisagreements.get(cell) ?? []).filter(({ isConfirmed }) => isConfirmed);
}

/** The VLDB lists nothing, and the file servers have volumes. A lookup may show more, where one can be made. */
export function listsNothing(cell: Cell): boolean {
  return cell.vldb?.value.size === 0 && witnessesOnDisk(cell).length > 0;
}

/** A few read/write volumes that the file servers have listed, or none if there are too few to go by. */
export function witnessesOnDisk({ servers }: Cell): { name: string; listedAt: number }[] {
  const found: { name: string; listedAt: number }[] = [];
  for (const { volumes, startedAt } of [...servers.values()].flatMap(({ listings }) => [...listings.values()])) {
    for (let row = 0; row < Math.min(volumes.size, ROWS_SEARCHED); row++) {
      const { name, kind } = volumes.at(row);
      if (kind === 'rw' && found.push({ name: detach(name), listedAt: startedAt }) === WITNESSES) return found;
    }
  }
  return [];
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

/** A volume that users' failing calls may be meant for. */
export type Suspect = Pick<RefusedVolume, 'id' | 'partition'>;

/**
 * By server, the volumes that were refused before a restart and have not been probed since. A listing may no longer
 * show that they were in use.
 */
export const refusedBeforeRestart = new Slot<Cell, Map<string, Suspect[]>>();

export function refusedToRemember(cell: Cell): [string, Suspect[]][] {
  return [...cell.servers.values()].flatMap((server): [string, Suspect[]][] => {
    const refused = refusedBeforeRestart.get(cell)?.get(server.name) ?? volumeProbes.get(server)?.refused ?? [];
    return refused.length > 0 ? [[server.name, refused.map(({ id, partition }) => ({ id, partition }))]] : [];
  });
}

/** Several of the partition's volumes were probed, and none was served. */
export function refusesAllProbed(server: Server, partition: string): boolean {
  const { refused = [], served } = volumeProbes.get(server) ?? {};
  return !served?.get(partition) && refused.filter((one) => one.partition === partition && !one.isAtWork).length >= 2;
}
