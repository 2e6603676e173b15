import type { VldbEntry } from '../../afs/parsers/listvldb.js';
import { fileServers, type Server } from '../../cell/cell.js';
import { type Area, areaText, isWithin } from '../../cell/draining.js';
import type { KnownVolume } from '../../cell/volume-table.js';
import { now } from '../../clock.js';
import type { CellReport } from '../../metrics/report.js';
import { type Move, place, planMoves } from '../../plans/make-room.js';
import { movableEntry } from '../../plans/movable.js';
import { allowedSpots, releasableSpots, type Spot, spotsOf } from '../../plans/spots.js';
import { listed } from '../../text/format.js';
import { type Case, commandLine, volumeWord } from './case.js';
import { topVolumesOf } from '../../checks/top-volumes.js';

/** Less than this is not worth moving, however small the partition. */
const NEGLIGIBLE_SHARE = 0.0001;
/** A clone copies the volume's header and vnode indexes, where a directory takes 256 bytes and a file 64. */
const CLONE_BYTES = { fixed: 256 * 1024, aFile: 256 };
const MOST_PLANNED = { partitions: 20, misplaced: 200 };

export interface Overfull {
  server: Server;
  partition: string;
  /** The bytes that must go for its alert to clear. */
  excess: number;
}

/** The partitions that need room, those that have needed it longest first, so that a new one changes no earlier plan. */
export function overfull({ cell }: CellReport, { clearsAt, threshold }: Case['full']): Overfull[] {
  const all = fileServers(cell).flatMap((server) =>
    [...server.space].flatMap(
      ([
        partition,
        {
          value: { sizeBytes, freeBytes },
        },
      ]) => {
        const used = sizeBytes - freeBytes;
        const excess = used - sizeBytes * clearsAt + 1;
        if (excess <= 0) return [];
        const lastRoomy = server.usedHistory.get(partition)?.findLast(({ value }) => value < sizeBytes * threshold);
        return { server, partition, excess, since: used < sizeBytes * threshold ? now() + 1 : (lastRoomy?.at ?? 0) };
      },
    ),
  );
  return all.sort((a, b) => a.since - b.since).slice(0, MOST_PLANNED.partitions);
}

export function worthMoving(server: Server, partition: string): KnownVolume[] {
  const [listing, size] = [server.listings.get(partition), server.space.get(partition)?.value.sizeBytes ?? 0];
  return listing ? topVolumesOf(listing).largest.filter(({ usedBytes }) => usedBytes > size * NEGLIGIBLE_SHARE) : [];
}

/**
 * The moves that the cell's diagnoses offer, planned together: each takes its room from what the earlier ones have
 * left, so they can all be pasted. Full partitions come first, and then the volumes that the policy wants elsewhere.
 */
export class Plans {
  readonly #spots: Spot[];
  readonly #forSpace = new Map<string, Move[]>();
  readonly #byVolume = new Map<number, Move | undefined>();
  #hasMisplaced = false;

  constructor(
    private readonly report: CellReport,
    private readonly full: Case['full'],
  ) {
    const { cell, settings } = report;
    this.#spots = spotsOf(cell, settings.draining);
    for (const { server, partition, excess } of overfull(report, full)) {
      const from = { server, partition, volumes: worthMoving(server, partition) };
      const moves = planMoves(cell, from, excess, { policy: settings.policy, fullAt: full.clearsAt }, this.#spots);
      this.#forSpace.set(`${server.name} ${partition}`, moves);
      for (const move of moves) this.#byVolume.set(move.volume.id, move);
    }
  }

  /** Undefined if too many other partitions are full for this one to have been planned. */
  forSpace({ name }: Server, partition: string): Move[] | undefined {
    return this.#forSpace.get(`${name} ${partition}`);
  }

  forPolicy(server: Server, partition: string, volume: KnownVolume): Move | undefined {
    if (!this.#hasMisplaced) this.#planMisplaced();
    this.#hasMisplaced = true;
    return this.#planOne(server, partition, volume);
  }

  #planMisplaced(): void {
    const { cell, findings } = this.report;
    const misplaced =
      findings.policy?.violations.filter(({ reason }) => reason === 'misplaced' || reason === 'unclassified') ?? [];
    for (const { server: name = '', partition = '', volume: volumeName } of misplaced.slice(
      0,
      MOST_PLANNED.misplaced,
    )) {
      const server = cell.servers.get(name);
      const volume = server?.listings.get(partition)?.volumes.named(volumeName);
      if (server && volume) this.#planOne(server, partition, volume);
    }
  }

  #planOne(server: Server, partition: string, volume: KnownVolume): Move | undefined {
    const { cell, settings } = this.report;
    const entry = this.#byVolume.has(volume.id) ? undefined : movableEntry(cell, { server, partition }, volume);
    if (entry) {
      const [allowed = []] = allowedSpots(cell, settings.policy, this.#spots, [volume.name]);
      this.#byVolume.set(
        volume.id,
        place({ volume, entry }, releasableSpots(cell, allowed, entry), this.full.threshold),
      );
    }
    return this.#byVolume.get(volume.id);
  }
}

/** The move, and a new backup volume if there is one now: a move deletes it. */
export function moveLines(
  report: CellReport,
  server: Server,
  partition: string,
  { volume, entry, to }: Move,
): string[] {
  const words = [
    ...['vos', 'move', '-id', volumeWord(volume)],
    ...['-fromserver', server.name, '-frompartition', partition],
    ...['-toserver', to.server, '-topartition', to.partition],
    ...(lacksRoomToClone(server, partition, volume) ? ['-live'] : []),
  ];
  return [
    commandLine(report, ...words),
    ...(hasBackup(entry) ? [commandLine(report, 'vos', 'backup', '-id', volumeWord(volume))] : []),
  ];
}

/** For a diagnosis that has found no site. */
export function drainingFacts({ settings: { draining } }: CellReport): string[] {
  return draining.length > 0 ? [`These are draining, and take no volume: ${listed(draining.map(areaText))}.`] : [];
}

/** For a cure that would add a site beside the read/write volume. It is undefined unless that place is draining. */
export function moveFirst({ cell, settings }: CellReport, home: Required<Area>): string | undefined {
  if (!isWithin(cell, settings.draining, home)) return undefined;
  return `${areaText(home)} is draining, so it gets no new site. Move the volume first, with afs-exporter plan evacuate.`;
}

export function hasBackup({ backupId }: VldbEntry): boolean {
  return backupId !== undefined;
}

export function lacksRoomToClone({ space }: Server, partition: string, { files = 0 }: KnownVolume): boolean {
  return (space.get(partition)?.value.freeBytes ?? Infinity) < CLONE_BYTES.fixed + files * CLONE_BYTES.aFile;
}

const kept = new WeakMap<CellReport, { inputs: unknown[]; plans: Plans }>();

/** The same plans for every diagnosis, until a reading changes. */
export function plansOf(report: CellReport, full: Case['full']): Plans {
  const { cell, settings, findings } = report;
  const ofServers = fileServers(cell).flatMap(({ space, listings, up, transactions }) => [
    up.get('volserver'),
    up.get('fileserver'),
    ...[transactions, ...space.values(), ...listings.values()].map((reading) => reading?.at),
  ]);
  const inputs = [full.threshold, settings.policy, settings.draining, findings.policy, cell.vldb?.at, ...ofServers];
  const known = kept.get(report);
  if (known?.inputs.length === inputs.length && inputs.every((input, at) => input === known.inputs[at]))
    return known.plans;
  const plans = new Plans(report, full);
  kept.set(report, { inputs, plans });
  return plans;
}
