/** Who and what keeps one file server busy, from its peers, its listings and its audit log. All figures are rates. */
import { canariesOf } from '../cell/canary.js';
import type { Cell, Server } from '../cell/cell.js';
import { clientRates, heavyClient, loadOf } from '../cell/clients.js';
import { logsReadings } from '../cell/logs.js';
import type { TopCallers } from '../logs/digest.js';
import { nameOf } from './availability.js';
import { topVolumesOf } from './top-volumes.js';

/** In seconds. A longer listing is too dear to repeat just for a name. */
const QUICK_LISTING = 10;

export interface ClientActivity {
  address: string;
  /** By the server's own counters. The packets are those that it sends. */
  packetsPerSecond?: number;
  sentBytesPerSecond?: number;
  receivedBytesPerSecond?: number;
  /** By the audit log. */
  callsPerSecond?: number;
}

export interface VolumeActivity {
  id: number;
  name: string;
  /** Between the last two listings. */
  accessesPerSecond?: number;
  callsPerSecond?: number;
}

export interface UserActivity {
  name: string;
  callsPerSecond: number;
}

/** A client's calls on one volume, for one user if names are shown. */
export interface Flow {
  address: string;
  user?: string;
  id: number;
  volume: string;
  callsPerSecond: number;
}

export function clientLoad(client: ClientActivity): number {
  const { packetsPerSecond = 0, receivedBytesPerSecond = 0, callsPerSecond = 0 } = client;
  return Math.max(callsPerSecond, loadOf({ packetsSent: packetsPerSecond, bytesReceived: receivedBytesPerSecond }));
}

export function volumeLoad({ callsPerSecond, accessesPerSecond = 0 }: VolumeActivity): number {
  return callsPerSecond ?? accessesPerSecond;
}

/** Each of these gives the busiest first, or undefined if it is not known. */
export function busiestClients(server: Server): ClientActivity[] | undefined {
  const [rates, audited] = [clientRates.get(server), usersCalls(server)];
  if (!rates && !audited) return undefined;
  const clients = new Map<string, ClientActivity>();
  for (const { address, packetsSent, bytesSent, bytesReceived } of rates?.clients ?? []) {
    const rest = { sentBytesPerSecond: bytesSent, receivedBytesPerSecond: bytesReceived };
    clients.set(address, { address, packetsPerSecond: packetsSent, ...rest });
  }
  for (const { address, calls } of audited?.hosts ?? []) {
    clients.set(address, { ...clients.get(address), address, callsPerSecond: calls / (audited?.seconds ?? NaN) });
  }
  return [...clients.values()].sort((a, b) => clientLoad(b) - clientLoad(a));
}

/** The audit log is the fresher source. Without it, this costs nothing once `rankVolumes` has seen the listings. */
export function busiestVolumes(cell: Cell, server: Server): VolumeActivity[] | undefined {
  const audited = usersCalls(server);
  if (audited) {
    const { volumes, seconds } = audited;
    return volumes.map(({ id, calls }) => ({
      id,
      name: nameOf(cell, server, id).name,
      callsPerSecond: calls / seconds,
    }));
  }
  const listings = [...server.listings.values()];
  const hasRates = listings.some(({ volumes }) => volumes.size > 0 && volumes.at(0).accessRate !== undefined);
  const volumes = listings
    .flatMap((listing) => topVolumesOf(listing).busiest)
    .flatMap(({ id, name, accessRate = 0 }) => (accessRate > 0 ? { id, name, accessesPerSecond: accessRate } : []))
    .sort((a, b) => volumeLoad(b) - volumeLoad(a));
  return hasRates || volumes.length > 0 ? volumes : undefined;
}

/** Whether a client has become heavy since the last listing, so that only a new one can tell on which volume. */
export function wantsListing(server: Server): boolean {
  const [since, listing] = [heavyClient.reading(server)?.at, server.runs.get('listvol')];
  if (since === undefined || !server.listed || logsReadings.get(server)?.top) return false;
  return server.listed.startedAt < since && (listing?.seconds ?? Infinity) < QUICK_LISTING;
}

export function busiestUsers(server: Server): UserActivity[] | undefined {
  const audited = logsReadings.get(server)?.hasUsers ? usersCalls(server) : undefined;
  return audited?.users.map(({ name, calls }) => ({ name, callsPerSecond: calls / audited.seconds }));
}

export function busiestFlows(cell: Cell, server: Server): Flow[] | undefined {
  const audited = usersCalls(server);
  return audited?.flows.map(({ address, user, id, calls }) => ({
    ...{ address, user, id, volume: nameOf(cell, server, id).name },
    callsPerSecond: calls / audited.seconds,
  }));
}

/** The audit log's tables, less the exporter's own calls in canary volumes. */
function usersCalls(server: Server): TopCallers | undefined {
  const top = logsReadings.get(server)?.top;
  const canaries = canariesOf(server).map(({ id }) => id);
  if (!top || canaries.length === 0) return top;
  const isCanary = ({ id }: { id: number }): boolean => canaries.includes(id);
  const own = top.flows.filter(isCanary);
  const less = <T extends { calls: number }>(all: T[], isOf: (one: T, flow: (typeof own)[number]) => boolean): T[] =>
    all
      .map((one) => ({
        ...one,
        calls: own.reduce((left, flow) => left - (isOf(one, flow) ? flow.calls : 0), one.calls),
      }))
      .filter(({ calls }) => calls > 0)
      .sort((a, b) => b.calls - a.calls);
  return {
    seconds: top.seconds,
    hosts: less(top.hosts, ({ address }, flow) => flow.address === address),
    users: less(top.users, ({ name }, flow) => flow.user === name),
    volumes: top.volumes.filter((one) => !isCanary(one)),
    flows: top.flows.filter((one) => !isCanary(one)),
  };
}
