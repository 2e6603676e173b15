import { type DatabaseService, isNoEntry } from '../afs/rx/database-services.js';
import { type Cell, fileServers, type VldbReading } from '../cell/cell.js';
import { type Disagreement, vldbDisagreements } from '../cell/probe-results.js';
import { now } from '../clock.js';
import { detach } from '../text/detach.js';
import type { Poller } from './poller.js';

const MOST_FOLLOWED = 4;
const MOST_CRITICAL = 2;
const ROWS_SAMPLED = 8;

/**
 * Clients find volumes by lookups, and the audit goes by a listing. The two take different ways through the database,
 * and either can be damaged alone, so a few names are tried both ways.
 */
export async function compareWithListing(
  { cell, settings, context }: Poller,
  vlserver: DatabaseService,
): Promise<void> {
  const reading = cell.vldb;
  if (!reading || reading.isDoubtful) {
    vldbDisagreements.forget(cell);
    return;
  }
  const before = vldbDisagreements.get(cell) ?? [];
  const known = listedNames(reading, [
    ...settings.critical_volumes.slice(0, MOST_CRITICAL),
    ...before.map(({ name }) => name),
  ]);
  const names = new Map<string, boolean>([
    ...before.map(({ name }) => [name, known.has(name)] as const),
    ...settings.critical_volumes
      .slice(0, MOST_CRITICAL)
      .flatMap((name) => (known.has(name) ? [[name, true] as const] : [])),
    ...sampleOf(cell, reading, context.once ? MOST_FOLLOWED : 1),
  ]);
  const found: Disagreement[] = [];
  for (const [name, isListed] of names) {
    const result = await vlserver.lookUpVolume(name, context.config().collectors.probe.timeout);
    if (result !== 0 && !isNoEntry(result)) return;
    if (isListed === (result === 0)) continue;
    const seenAt = before.find((one) => one.name === name && one.isListed === isListed)?.seenAt ?? now();
    found.push({ name, isListed, seenAt, isConfirmed: reading.startedAt > seenAt });
  }
  // A single reading cannot ask again, and one volume may just have been made or removed.
  const isPlain =
    context.once && (found.length > 1 || found.some(({ name }) => settings.critical_volumes.includes(name)));
  vldbDisagreements.set(
    cell,
    found.slice(0, MOST_FOLLOWED).map((one) => ({ ...one, isConfirmed: one.isConfirmed || isPlain })),
  );
}

/** Searching a large listing by name takes milliseconds, so each answer is kept with its reading. */
const searched = new WeakMap<VldbReading, Map<string, boolean>>();

function listedNames(reading: VldbReading, names: string[]): Set<string> {
  const before = searched.get(reading);
  const answers = new Map(
    names.map((name) => [
      name,
      before?.get(name) ??
        (/^\d+$/.test(name) ? reading.value.find(Number(name)) : reading.value.named(name)) !== undefined,
    ]),
  );
  searched.set(reading, answers);
  return new Set(names.filter((name) => answers.get(name)));
}

/** Up to so many names that the listing has, and as many of volumes on the disks that it lacks. */
function sampleOf(cell: Cell, { value: table }: VldbReading, most: number): [string, boolean][] {
  const anyRow = (size: number): number => Math.floor(Math.random() * size);
  const listed = Array.from({ length: Math.min(most, table.size) }, () => table.at(anyRow(table.size)).name);
  const unlisted = fileServers(cell)
    .flatMap(({ listings }) => [...listings.values()])
    .flatMap(({ volumes }) =>
      Array.from({ length: Math.min(ROWS_SAMPLED, volumes.size) }, (_, row) =>
        volumes.at(volumes.size > ROWS_SAMPLED ? anyRow(volumes.size) : row),
      ),
    )
    // By its id, since an orphan's name may belong to another volume now.
    .filter(({ kind, id }) => kind === 'rw' && !table.find(id))
    .map(({ id }) => String(id));
  const first = anyRow(Math.max(1, unlisted.length - most + 1));
  return [
    ...listed.map((name): [string, boolean] => [detach(name), true]),
    ...unlisted.slice(first, first + most).map((id): [string, boolean] => [id, false]),
  ];
}
