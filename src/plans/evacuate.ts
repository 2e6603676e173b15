import type { VldbEntry } from '../afs/parsers/listvldb.js';
import { type Area, areaText } from '../cell/draining.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { homeOf } from '../checks/disks.js';
import { eachInBatches, type Sliced } from '../sliced.js';
import { matcherOf } from '../text/bounded-match.js';
import { counted, formatBytes, formatPercent, listed } from '../text/format.js';
import { InputError } from '../text/input-error.js';
import { backupSetNotes } from './backup-sets.js';
import { type Cargo, type Part, positionAt, survey, unplacedPart, volumeAt } from './cargo.js';
import { Draft, knownAreas, type Weight } from './draft.js';
import { bytesOnDisk, bytesPromised, isReleased } from './movable.js';
import type { Ground, Plan, Position, Unplaced } from './plan.js';
import { releasableSpots, type Spot } from './spots.js';

const NOTHING: Weight = { bytes: 0, promised: 0 };

/** Scores a spot for so many bytes. The lowest score wins. */
type Preference = (spot: Spot, bytes: number) => number;

const emptiest: Preference = ({ freeBytes, sizeBytes }, bytes) => (bytes - freeBytes) / sizeBytes;
const tightest =
  (fullAt: number): Preference =>
  ({ freeBytes, sizeBytes }) =>
    freeBytes - sizeBytes * (1 - fullAt);

/** Empties the areas, or with none given, those that are draining. */
export function* planEvacuation(ground: Ground, wanted: readonly Area[]): Sliced<Plan> {
  // A server that has been retired may still be in the setting.
  const draining = ground.settings.draining.filter(({ server }) => ground.cell.aliases.has(server));
  const areas = knownAreas(ground.cell, wanted.length > 0 ? wanted : draining);
  if (areas.length === 0)
    throw new InputError('name a server or a partition to empty, such as fs3 or fs2:/vicepb, or set "draining"');
  const { cargoes, stuck } = yield* survey(new Draft(ground, 'evacuate', areas));
  // Those with the least choice go first, and the large before the small, which fill the gaps.
  cargoes.sort((a, b) => a.allowed.length - b.allowed.length || sizeOf(b) - sizeOf(a));

  const attempt = function* (preference: Preference): Sliced<Draft> {
    const placer = new Placer(new Draft(ground, 'evacuate', areas), preference);
    yield* eachInBatches(cargoes, (cargo) => placer.place(cargo));
    return placer.draft;
  };
  let draft = yield* attempt(emptiest);
  // Spreading volumes out leaves gaps that are each too small, where packing them tightly may find room for all.
  if (draft.unplaced.some(({ reason }) => reason === 'no_room')) {
    const packed = yield* attempt(tightest(ground.limits.fullAt));
    if (packed.unplaced.length < draft.unplaced.length) draft = packed;
  }
  for (const one of stuck) draft.unplaced.push(one);
  draft.notes.push(...unreadNotes(draft), ...canaryNotes(draft), ...(yield* backupSetNotes(draft)));
  return draft.finish();
}

function sizeOf({ home, replicas }: Cargo): number {
  return (home ?? replicas[0])?.volume?.usedBytes ?? 0;
}

function unreadNotes({ ground: { cell }, areas }: Draft): string[] {
  return areas
    .filter(({ server }) => cell.servers.get(server)?.listed?.whole !== true)
    .map((area) => `${areaText(area)} could not be listed whole, so its disks may hold more than this plan knows of.`);
}

function canaryNotes({ ground: { settings }, steps, unplaced }: Draft): string[] {
  if (settings.canary_volumes.length === 0) return [];
  const names = [...new Set([...steps, ...unplaced].map(({ volume }) => volume))];
  const matches = matcherOf(settings.canary_volumes)(names);
  const canaries = names.filter((_, at) => matches[at]?.length);
  if (canaries.length === 0) return [];
  return [`A canary only tests the partition that it is on, so you may as well remove these: ${listed(canaries)}.`];
}

function weightOf(volume: KnownVolume | undefined): Weight {
  return volume ? { bytes: bytesOnDisk(volume), promised: bytesPromised(volume) } : NOTHING;
}

function isAt(a: Position, b: Position): boolean {
  return a.server === b.server && a.partition === b.partition;
}

/** Where an entry's sites are, after the steps so far. */
interface Layout {
  home?: Position;
  replicas: Position[];
}

class Placer {
  readonly #ownSpots = new Map<Spot[], Spot[]>();
  #copies = 0;

  constructor(
    readonly draft: Draft,
    private readonly preference: Preference,
  ) {}

  place(cargo: Cargo): void {
    const { entry, home, clone } = cargo;
    const { draft } = this;
    const { cell } = draft.ground;
    const [homeSite, stepsBefore] = [homeOf(entry), draft.steps.length];
    const layout: Layout = {
      home: homeSite && positionAt(cell, homeSite),
      replicas: entry.sites.flatMap((site) => (site.kind === 'ro' ? positionAt(cell, site) : [])),
    };
    const allowed = this.#own(cargo.allowed);
    const isCloneLeft = home ? this.#placeHome(cargo, home, allowed, layout) : false;
    for (const part of [...(clone && isCloneLeft ? [clone] : []), ...cargo.replicas])
      this.#placeReplica(entry, part, allowed, layout);

    const first = home ?? cargo.replicas[0];
    if (entry.lock !== undefined && first && draft.steps.length > stepsBefore) {
      const why = `Its entry is locked (${entry.lock}). The script moves it only if the lock has gone by then.`;
      draft.unplaced.push(unplacedPart(entry, first, { reason: 'locked', why }));
    }
  }

  /** The survey's spots are those of another draft. */
  #own(spots: Spot[]): Spot[] {
    let own = this.#ownSpots.get(spots);
    if (!own) this.#ownSpots.set(spots, (own = spots.flatMap((spot) => this.draft.spotAt(spot) ?? [])));
    return own;
  }

  /** Says whether the volume has left its clone behind, which then needs a place of its own. */
  #placeHome({ entry, clone }: Cargo, home: Part, allowed: Spot[], layout: Layout): boolean {
    const { draft } = this;
    const alone = weightOf(home.volume);
    const isCopied = home.volume && clone?.volume && !isReleased(home.volume, clone.volume);
    const whole = isCopied ? { ...alone, bytes: alone.bytes + weightOf(clone.volume).bytes } : alone;
    const hasReplica = (spot: Spot): boolean => layout.replicas.some((replica) => isAt(replica, spot));
    const spots = releasableSpots(draft.ground.cell, allowed, entry);
    // With its clone it is one step and no copy. Failing that, a replica that is there already becomes its clone.
    const withClone =
      clone &&
      this.#best(
        spots.filter((spot) => !hasReplica(spot)),
        whole,
      );
    const to = withClone ?? this.#best(clone ? spots.filter(hasReplica) : spots, alone);
    if (!to) {
      const obstacle = this.#obstacle(allowed, spots, whole);
      for (const part of clone ? [home, clone] : [home]) draft.unplaced.push(unplacedPart(entry, part, obstacle));
      return false;
    }
    const step = { ...stepFor('volume', entry), backup: entry.backupId !== undefined, clone: withClone !== undefined };
    // A clone that stays behind keeps the blocks.
    draft.add(step, home.from, to, withClone ? whole : alone, clone && !withClone ? NOTHING : alone);
    layout.home = to;
    if (withClone) layout.replicas = [...layout.replicas.filter((one) => !isAt(one, home.from)), to];
    if (withClone && isCopied) this.#noteCopy();
    return clone !== undefined && !withClone;
  }

  #placeReplica(entry: VldbEntry, part: Part, allowed: Spot[], layout: Layout): void {
    const { draft } = this;
    const { home, replicas } = layout;
    // A server holds one replica at most, and only on the partition of the read/write volume if it has that too.
    const spots = allowed.filter(
      (spot) =>
        !replicas.some(({ server }) => server === spot.server) && (spot.server !== home?.server || isAt(spot, home)),
    );
    const weight = weightOf(part.volume);
    const homeSite = homeOf(entry);
    const parent = homeSite && volumeAt(draft.ground.cell, entry, homeSite);
    const besideWeight =
      parent && part.volume && isReleased(parent, part.volume) ? NOTHING : { ...weight, promised: 0 };
    const beside = this.#best(
      spots.filter((spot) => home && isAt(spot, home)),
      besideWeight,
    );
    const to = beside ?? this.#best(spots, weight);
    if (!to) {
      draft.unplaced.push(unplacedPart(entry, part, this.#obstacle(allowed, spots, weight)));
      return;
    }
    draft.add(stepFor('replica', entry), part.from, to, beside ? besideWeight : weight, weight);
    layout.replicas = [...replicas.filter((one) => !isAt(one, part.from)), to];
    if (beside && besideWeight.bytes > 0) this.#noteCopy();
  }

  #best(spots: Spot[], weight: Weight): Spot | undefined {
    const { draft, preference } = this;
    let best: Spot | undefined;
    let [bestScore, bestOvercommits] = [Infinity, true];
    for (const spot of spots) {
      const [score, overcommits] = [preference(spot, weight.bytes), draft.overcommits(spot, weight.promised)];
      const isBetter = overcommits === bestOvercommits ? score < bestScore : bestOvercommits;
      if (isBetter && draft.hasRoom(spot, weight)) [best, bestScore, bestOvercommits] = [spot, score, overcommits];
    }
    return best;
  }

  #obstacle(allowed: Spot[], clearOfReplicas: Spot[], { bytes }: Weight): Pick<Unplaced, 'reason' | 'why'> {
    const { fullAt, committedAt, isCommitmentFirm } = this.draft.ground.limits;
    if (this.draft.open.length === 0)
      return { reason: 'no_target', why: 'Every other partition is down, draining or not watched.' };
    if (allowed.length === 0)
      return {
        reason: 'policy',
        why: 'The policy allows it on no other partition that is up. Give its class another site.',
      };
    if (clearOfReplicas.length === 0) {
      const why =
        'Every server that may take it has one of its sites already. Add a server, or decide to do with one replica fewer.';
      return { reason: 'replicas', why };
    }
    const quotas = isCommitmentFirm ? `, with quotas within ${formatPercent(committedAt)}` : '';
    const why = `No partition that may take it has room for ${formatBytes(bytes)} below ${formatPercent(fullAt)} full${quotas}.`;
    return { reason: 'no_room', why };
  }

  /** The note is the draft's first, and is written anew for each copy. */
  #noteCopy(): void {
    this.draft.notes[0] =
      `Unreleased changes stay unpublished: for ${counted(++this.#copies, 'volume')}, the replica beside it is a copy ` +
      'of what is published now, and takes room of its own until the next release.';
  }
}

function stepFor(
  kind: 'volume' | 'replica',
  { name, rwId, roId }: VldbEntry,
): { kind: typeof kind; volume: string; id: number } {
  return { kind, volume: name, id: rwId ?? roId ?? 0 };
}
