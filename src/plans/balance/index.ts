import type { Server } from '../../cell/cell.js';
import { type Area, isWithin } from '../../cell/draining.js';
import { now, toWall } from '../../clock.js';
import { eachInBatches, type Sliced } from '../../sliced.js';
import { formatBytes, listed } from '../../text/format.js';
import { InputError } from '../../text/input-error.js';
import { backupSetNotes } from '../backup-sets.js';
import { Draft, knownAreas } from '../draft.js';
import { hasCloneBeside } from '../movable.js';
import type { Ground, Plan } from '../plan.js';
import { groupsOf } from './band.js';
import { areEven, evenAccesses, hasNewcomers, keepsAccessesEven } from './even-accesses.js';
import { evenFill } from './even-fill.js';
import { type Load, Model, spreadOf } from './model.js';
import { disksFor, takeStock } from './stock.js';

export const DEFAULT_POINTS = 5;
/** A round that changes nothing is what a second plan would begin with, so that plan is empty. */
const MOST_ROUNDS = 12;

export interface BalanceWishes {
  /** With none, the whole cell. */
  areas: readonly Area[];
  accesses?: boolean;
  maxBytes?: number;
  /** How far the fullest partition may be from the emptiest, in percentage points. */
  within?: number;
}

export function* planBalance(ground: Ground, wishes: BalanceWishes): Sliced<Plan> {
  const { cell } = ground;
  const { accesses = false, maxBytes = Infinity, within = DEFAULT_POINTS } = wishes;
  const draft = new Draft(ground, 'balance', knownAreas(cell, wishes.areas));
  const spots = draft.open.filter((spot) => draft.areas.length === 0 || isWithin(cell, draft.areas, spot));
  if (spots.length === 0)
    throw new InputError('no partition to balance is up and not draining; run afs-exporter check to see why');
  const disks = disksFor(draft, spots);
  const servers = [...new Set(spots.map(({ server }) => server))].flatMap((name) => cell.servers.get(name) ?? []);
  const before = new Map(servers.map((server) => [server.name, accessesOf(server)]));
  const model = new Model([...new Set(disks.values())], new Map(before), maxBytes);
  const tolerance = within / 100;

  const counted = accesses ? yield* countedServers(draft, servers) : [];
  if (counted.length > 1 || spreadOf(model.disks) > tolerance) yield* takeStock(draft, disks, accesses);
  if (counted.length > 1) yield* evenOut(model, tolerance, counted);
  // Where both cannot be even, fill comes first.
  yield* evenOut(model, tolerance, []);

  const after = new Map(before);
  for (const { origin, disk, accesses: count } of yield* addSteps(draft, model.displaced())) {
    after.set(origin.server, (after.get(origin.server) ?? 0) - count);
    after.set(disk.server, (after.get(disk.server) ?? 0) + count);
  }
  const unlisted = spots.filter(({ committedBytes }) => committedBytes === undefined);
  const counts = counted.map((server) => after.get(server) ?? 0);
  const notes = [
    spreadOf(model.disks) > tolerance && whyUneven(model, tolerance),
    model.disks.length < disks.size &&
      'Partitions of one server that show the same free space count as one pool, since a move between them frees nothing.',
    unlisted.length > 0 &&
      `These have not been listed, so no volume leaves them: ${listed(unlisted.map(({ server, partition }) => `${server} ${partition}`))}.`,
    counts.length > 1 &&
      !areEven(Math.max(...counts), Math.min(...counts)) &&
      'Accesses stay uneven: the busy volumes cannot move, or would make another server too busy or too full.',
  ];
  draft.notes.push(...notes.filter((note) => note !== false), ...(yield* backupSetNotes(draft)));
  const rows = [...before].map(([server, count]) => ({ server, before: count, after: after.get(server) ?? count }));
  return { ...draft.finish(), accesses: accesses ? rows : undefined };
}

/** `counted` are the servers whose accesses are evened out too. */
function* evenOut(model: Model, tolerance: number, counted: string[]): Sliced<void> {
  for (let [round, hasChanged] = [0, true]; hasChanged && round < MOST_ROUNDS; round++) {
    hasChanged = yield* evenAccesses(model, counted);
    const permits = counted.length > 0 ? keepsAccessesEven(model, counted) : () => true;
    for (const group of groupsOf(model.disks)) if (yield* evenFill(model, group, tolerance, permits)) hasChanged = true;
  }
}

function accessesOf({ listings }: Server): number {
  return [...listings.values()].reduce((sum, { accessesToday }) => sum + accessesToday, 0);
}

/** Those whose accesses are known well enough to act on. */
function* countedServers(draft: Draft, servers: Server[]): Sliced<string[]> {
  const [known, unknown]: [string[], string[]] = [[], []];
  for (const server of servers) {
    const isKnown = server.listed?.whole === true && !(yield* hasNewcomers(server, toWall(now())));
    (isKnown ? known : unknown).push(server.name);
  }
  if (unknown.length > 0) {
    draft.notes.push(
      `The accesses of ${listed(unknown)} are left as they are. A count is too low for a day after a volume has moved ` +
        'there, or while the server cannot be listed.',
    );
  }
  return known;
}

/** Each load goes straight to where it ends. One that has no room yet waits for the steps that make some. */
function* addSteps(draft: Draft, loads: Load[]): Sliced<Load[]> {
  const added: Load[] = [];
  for (let waiting = loads, count = Infinity; waiting.length < count;) {
    const later: Load[] = [];
    yield* eachInBatches(waiting, (load) => (addStep(draft, load) ? added : later).push(load));
    [count, waiting] = [waiting.length, later];
  }
  return added;
}

function addStep(draft: Draft, load: Load): boolean {
  const [to, entry] = [load.reach.get(load.disk), draft.vldb.value.find(load.id)];
  if (!to || !entry || !draft.hasRoom(to, load)) return false;
  const about = { volume: entry.name, id: entry.rwId ?? load.id };
  const step =
    load.kind === 'rw'
      ? { kind: 'volume' as const, ...about, backup: entry.backupId !== undefined, clone: hasCloneBeside(entry) }
      : { kind: 'replica' as const, ...about };
  draft.add(step, load.from, to, load);
  return true;
}

function whyUneven({ disks, maxBytes }: Model, tolerance: number): string {
  const outcome = `Fill ends ${(spreadOf(disks) * 100).toFixed(1)} points apart.`;
  if (groupsOf(disks).every((group) => spreadOf(group) <= tolerance))
    return `${outcome} No volume may or can go between the fuller partitions and the emptier ones.`;
  const limit = Number.isFinite(maxBytes) ? `would pass the limit of ${formatBytes(maxBytes)}, ` : '';
  return `${outcome} What fills the fuller partitions ${limit}is too large, is kept there by the policy or its replicas, is in use, or is no volume.`;
}
