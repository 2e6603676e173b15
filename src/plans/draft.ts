import { comparePartitions } from '../afs/partition.js';
import { isAddress } from '../afs/parsers/text.js';
import { type Cell, fileServers, type Server, serverName, type VldbReading } from '../cell/cell.js';
import { currentVldb } from '../cell/databases.js';
import { type Area, isWithin } from '../cell/draining.js';
import { topVolumesOf } from '../checks/top-volumes.js';
import { now, toWall } from '../clock.js';
import { formatPercent, listed } from '../text/format.js';
import { InputError, PassingError, quote } from '../text/input-error.js';
import { nearest } from '../text/nearest.js';
import { databaseAddresses, lagWarning } from './databases.js';
import type { Fill, Ground, PartitionChange, Plan, Position, Step, Unplaced } from './plan.js';
import { fillOf, isSound, poolOf, roomOn, setPool, type Spot, spotsOn, takeRoom } from './spots.js';

const EMPTY_BELOW = 0.01;
/** No more is written to a pool in the milliseconds between the readings of two of its partitions. */
const MOST_DRIFT = 64 * 2 ** 20;

/** What a volume takes on a partition. */
export interface Weight {
  bytes: number;
  promised: number;
}

/** A plan that is being made. Its spots show the room that is left after the steps so far. */
export class Draft {
  readonly spots: Spot[];
  /** The spots that may take a volume. */
  readonly open: Spot[];
  readonly steps: Step[] = [];
  readonly unplaced: Unplaced[] = [];
  readonly notes: string[] = [];
  readonly vldb: VldbReading;
  readonly #byPosition = new Map<string, Spot>();
  readonly #start = new Map<Spot, Pick<PartitionChange, 'before' | 'closed'> & { committedBytes?: number }>();

  constructor(
    readonly ground: Ground,
    private readonly action: Plan['action'],
    readonly areas: Area[],
  ) {
    const { cell, settings } = ground;
    this.vldb = requireVldb(cell);
    this.spots = fileServers(cell)
      .toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }))
      .flatMap((server) => {
        const spots = spotsOn(server).sort((a, b) => comparePartitions(a.partition, b.partition));
        for (const spot of spots) {
          if (areSeparateDisks(server, poolOf(spot))) poolOf(spot).forEach((one) => setPool([one]));
          let closed: PartitionChange['closed'] = isSound(server, spot.partition) ? undefined : 'down';
          if (isWithin(cell, settings.draining, spot)) closed = 'draining';
          if (action === 'evacuate' && isWithin(cell, areas, spot)) closed = 'emptied';
          this.#start.set(spot, { before: spaceOf(spot), closed, committedBytes: spot.committedBytes });
          this.#byPosition.set(`${spot.server} ${spot.partition}`, spot);
        }
        return spots;
      });
    this.open = this.spots.filter((spot) => this.#start.get(spot)?.closed === undefined);
  }

  spotAt({ server, partition }: Position): Spot | undefined {
    return this.#byPosition.get(`${server} ${partition}`);
  }

  hasRoom(spot: Spot, { bytes, promised }: Weight): boolean {
    const { fullAt, isCommitmentFirm } = this.ground.limits;
    return roomOn(spot, fullAt) > bytes && !(isCommitmentFirm && this.overcommits(spot, promised));
  }

  overcommits({ committedBytes = 0, sizeBytes }: Spot, promised: number): boolean {
    return promised > 0 && committedBytes + promised > sizeBytes * this.ground.limits.committedAt;
  }

  /** `freed` is what the step gives back where it leaves. */
  add(step: Omit<Step, 'from' | 'to' | 'bytes'>, from: Position, to: Spot, taken: Weight, freed = taken): void {
    const source = this.spotAt(from);
    takeRoom(to, taken.bytes, taken.promised);
    // A file system that compresses holds less than its volumes report.
    if (source) takeRoom(source, -Math.min(freed.bytes, source.sizeBytes - source.freeBytes), -freed.promised);
    this.steps.push({ ...step, from: positionOf(from), to: positionOf(to), bytes: taken.bytes });
  }

  finish(): Plan {
    const { cell, settings, limits } = this.ground;
    const { steps, unplaced } = this;
    const readings = fileServers(cell).flatMap(({ listings, space }) => [...listings.values(), ...space.values()]);
    const readAt = readings.reduce((oldest, { at }) => Math.min(oldest, at), this.vldb.at);
    return {
      action: this.action,
      cell: cell.name,
      areas: this.areas,
      madeAt: new Date(toWall(now()) * 1000).toISOString(),
      readAt: new Date(toWall(readAt) * 1000).toISOString(),
      fullAt: limits.fullAt,
      totals: {
        volumes: steps.filter(({ kind }) => kind === 'volume').length,
        replicas: steps.filter(({ kind, clone }) => kind === 'replica' || clone).length,
        bytes: steps.reduce((sum, { bytes }) => sum + bytes, 0),
        unplaced: unplaced.length,
      },
      partitions: [...this.#start].map(([spot, { before, closed }]) => ({
        ...positionOf(spot),
        before,
        after: spaceOf(spot),
        closed,
      })),
      notes: [...this.notes, ...this.#cautions()],
      unplaced,
      steps,
      servers: [...cell.servers.values()].map((server) => ({
        name: server.name,
        addresses: addressesOf(cell, server, this.vldb.value.hosts),
      })),
      databases: databaseAddresses(cell),
      vosFlags: [
        ...(settings.auth === 'localauth' ? (['-localauth'] as const) : []),
        ...(settings.encrypt ? (['-encrypt'] as const) : []),
      ],
    };
  }

  #cautions(): string[] {
    const { cell, settings, limits } = this.ground;
    const overcommitted = [...this.#start].flatMap(([spot, { committedBytes = 0 }]) => {
      const [after, most] = [spot.committedBytes ?? 0, spot.sizeBytes * limits.committedAt];
      return committedBytes <= most && after > most ? `${spot.server} ${spot.partition}` : [];
    });
    const holders = new Set([...this.vldb.value.hosts].map((host) => serverName(cell, host)));
    const unread = [...new Set([...holders, ...fileServers(cell).map(({ name }) => name)])].filter(
      (name) => !cell.servers.get(name)?.space.size,
    );
    const unknown = settings.draining.map(({ server }) => server).filter((host) => !cell.aliases.has(host));
    return [
      lagWarning(cell),
      overcommitted.length > 0 &&
        `Afterwards, quotas add up to more than ${formatPercent(limits.committedAt)} of ${listed(overcommitted)}.`,
      unread.length > 0 && `The free space of ${listed(unread)} is not known here, so no volume goes there.`,
      unknown.length > 0 && `The setting "draining" names ${listed(unknown)}, which is no server of the cell.`,
    ].filter((note) => typeof note === 'string');
  }
}

export function requireVldb(cell: Cell): VldbReading {
  const vldb = currentVldb(cell);
  if (vldb) return vldb;
  const cause = cell.runs.get('vldb')?.failure?.message;
  throw new PassingError(
    `a plan needs a current copy of the VLDB, and none has been read${cause ? ` (${cause})` : ''}; ` +
      'try again soon, or run afs-exporter doctor',
  );
}

export function serverNamed(cell: Cell, host: string): Server {
  const server = cell.aliases.get(host) ?? cell.servers.get(host);
  if (server) return server;
  const meant = nearest(host, [...cell.aliases.keys()]);
  const hint = meant ? `did you mean ${meant}?` : `its servers are ${listed([...cell.servers.keys()])}`;
  throw new InputError(`${cell.name} has no server ${quote(host)}; ${hint}`);
}

/** The same areas under their servers' own names, each once. One that the cell does not have is an error. */
export function knownAreas(cell: Cell, areas: readonly Area[]): Area[] {
  const { samples } = requireVldb(cell).value;
  const named = areas.map(({ server: host, partition }): Area => {
    const server = serverNamed(cell, host);
    if (!server.services.has('fileserver')) {
      throw new InputError(
        `${server.name} is not watched here as a file server; check servers, exclude_servers and --shard`,
      );
    }
    const inVldb = [...samples].flatMap(([one, at]) => (cell.aliases.get(one) === server ? [...at.keys()] : []));
    const partitions = new Set([...server.space.keys(), ...inVldb]);
    if (partition !== undefined && server.space.size > 0 && !partitions.has(partition))
      throw new InputError(`${server.name} has no ${partition}; it has ${listed([...partitions])}`);
    return { server: server.name, partition };
  });
  const covers = (wide: Area, area: Area): boolean =>
    wide.server === area.server && (wide.partition ?? area.partition) === area.partition;
  return named.filter((area, at) =>
    named.every((other, before) => !covers(other, area) || (covers(area, other) && before >= at)),
  );
}

/**
 * Equal free space is the only sign of a pool, but the new disks of a new server show it too, and so can disks that
 * have been evened out. Folders of one file system would each count the volumes of all as used.
 */
function areSeparateDisks({ listings }: Server, pool: Spot[]): boolean {
  const [first] = pool;
  if (!first || pool.length === 1) return false;
  if (pool.every((one) => one === first || Math.abs(one.freeBytes - first.freeBytes) > MOST_DRIFT)) return true;
  if (pool.some(({ sizeBytes }) => sizeBytes !== first.sizeBytes)) return false;
  if (fillOf(first) < EMPTY_BELOW) return true;
  const held = pool
    .map(({ partition }) => listings.get(partition))
    .map((one) => (one ? topVolumesOf(one).usedBytes : 0));
  const [total, most] = [held.reduce((sum, bytes) => sum + bytes), Math.max(...held)];
  const used = first.sizeBytes - first.freeBytes;
  return used >= most && used < most + (total - most) / 2;
}

/** vos prints the address that the VLDB has, so that one comes first. */
function addressesOf(cell: Cell, server: Server, inVldb: ReadonlySet<string>): string[] {
  const registered = [...inVldb].filter((host) => cell.aliases.get(host) === server);
  const all = [...new Set([...registered, ...[server.host].filter((host) => isAddress(host)), ...server.addresses])];
  return all.length > 0 ? all : [server.host];
}

function spaceOf({ sizeBytes, freeBytes }: Spot): Fill {
  return { sizeBytes, freeBytes };
}

function positionOf({ server, partition }: Position): Position {
  return { server, partition };
}
