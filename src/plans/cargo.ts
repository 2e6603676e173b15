// What is on the places that are to be emptied: what can be carried away, and what cannot.
import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';
import { type Cell, fileServers, type Server, serverName } from '../cell/cell.js';
import { areaText, isWithin } from '../cell/draining.js';
import { idAt } from '../cell/vldb-table.js';
import type { KnownVolume } from '../cell/volume-table.js';
import { nameOf } from '../checks/availability.js';
import { homeOf } from '../checks/disks.js';
import { batchesOf, type Sliced } from '../sliced.js';
import { largeBatchesOf } from './batches.js';
import type { Draft } from './draft.js';
import { cloneBeside, isCopyable, isMidRelease, MOST_SITES } from './movable.js';
import type { Position, Unplaced } from './plan.js';
import { allowance, type Spot } from './spots.js';

type Obstacle = Pick<Unplaced, 'reason' | 'why'>;

/** One site that must go. A read-only site that was never released has no volume. */
export interface Part {
  site: Site;
  from: Position;
  volume?: KnownVolume;
}

/** An entry, with those of its sites that must go and can. */
export interface Cargo {
  entry: VldbEntry;
  home?: Part;
  /** The read-only site beside `home`. */
  clone?: Part;
  replicas: Part[];
  allowed: Spot[];
}

export interface Survey {
  cargoes: Cargo[];
  stuck: Unplaced[];
}

export function* survey(draft: Draft): Sliced<Survey> {
  const { cell, settings } = draft.ground;
  const found: Survey = { cargoes: [], stuck: [] };
  const allowedFor = allowance(cell, settings.policy, draft.open);
  // Entries share their sites, so each is judged once.
  const verdicts = new Map<Site, boolean>();
  const mustGo = (site: Site): boolean => {
    if (!verdicts.has(site)) verdicts.set(site, isWithin(cell, draft.areas, positionAt(cell, site)));
    return site.kind !== 'bk' && verdicts.get(site) === true;
  };
  for (const batch of largeBatchesOf(draft.vldb.value)) {
    const entries = batch.filter(({ sites }) => sites.some(mustGo));
    const lists = entries.length > 0 ? allowedFor(entries.map(({ name }) => name)) : [];
    entries.forEach((entry, at) => {
      const parts = movableParts(cell, entry, entry.sites.filter(mustGo), found.stuck);
      const [home, clone] = [homeOf(entry), cloneBeside(entry)].map((site) => parts.find((part) => part.site === site));
      const replicas = parts.filter((part) => part !== home && part !== clone);
      if (parts.length > 0) found.cargoes.push({ entry, home, clone, replicas, allowed: lists[at] ?? [] });
    });
    yield;
  }
  for (const server of fileServers(cell)) yield* findStrays(draft, server, found.stuck);
  return found;
}

export function positionAt(cell: Cell, { host, partition }: Site): Position {
  return { server: serverName(cell, host), partition };
}

export function volumeAt(cell: Cell, entry: VldbEntry, site: Site): KnownVolume | undefined {
  return cell.aliases
    .get(site.host)
    ?.listings.get(site.partition)
    ?.volumes.find(idAt(entry, site) ?? 0);
}

export function unplacedPart(entry: VldbEntry, { site, from }: Part, obstacle: Obstacle): Unplaced {
  const volume = site.kind === 'rw' ? entry.name : `${entry.name}.readonly`;
  return { volume, id: idAt(entry, site) ?? entry.rwId ?? 0, ...from, ...obstacle };
}

function movableParts(cell: Cell, entry: VldbEntry, sites: Site[], stuck: Unplaced[]): Part[] {
  const parts = sites.map((site) => ({ site, from: positionAt(cell, site), volume: volumeAt(cell, entry, site) }));
  const obstacles = new Map(parts.map((part) => [part.site, obstacleTo(cell, entry, part)]));
  // A volume and the clone beside it share their blocks, so they go together or not at all.
  const pair = [homeOf(entry), cloneBeside(entry)];
  const shared = pair.map((site) => site && obstacles.get(site)).find((obstacle) => obstacle !== undefined);
  return parts.filter((part) => {
    const inherited = shared && pair.includes(part.site) ? { ...shared, why: STAYS_WITH_TWIN } : undefined;
    const obstacle = obstacles.get(part.site) ?? inherited;
    if (obstacle) stuck.push(unplacedPart(entry, part, obstacle));
    return !obstacle;
  });
}

const STAYS_WITH_TWIN = 'A volume and the clone beside it move together, and the other of the two cannot be moved.';

function obstacleTo(cell: Cell, entry: VldbEntry, { site, volume }: Part): Obstacle | undefined {
  const server = cell.aliases.get(site.host);
  const listing = server?.listings.get(site.partition);
  if (isMidRelease(entry)) {
    const why =
      'A release of it runs or has failed, and finishing that may publish changes. Plan again once its owner has released it.';
    return { reason: 'unfinished_release', why };
  }
  if (site.kind === 'ro' && entry.sites.length >= MOST_SITES) {
    const why = `Its entry has ${MOST_SITES} sites, and the VLDB takes no new one beside them. Remove one replica first.`;
    return { reason: 'replicas', why };
  }
  if (site.release === 'not_released') return undefined;
  if (server?.up.get('volserver') === false)
    return { reason: 'unread', why: 'Its server does not answer, and a move needs both servers.' };
  if (!listing) return { reason: 'unread', why: 'Its partition is missing, or has not been listed.' };
  const state = listing.unlisted.get(idAt(entry, site) ?? 0)?.state;
  if (state === 'unattachable' || volume?.needsSalvage)
    return { reason: 'unavailable', why: 'It needs salvage. Salvage it, and plan again.' };
  if (!volume) {
    const why = state
      ? 'It was busy when its partition was listed, so its size is not known. Plan again.'
      : 'The VLDB has it here, but the last listing does not. If it is new, plan again; if not, see AFSVLDBInconsistent.';
    return { reason: 'unread', why };
  }
  if (!volume.online)
    return {
      reason: 'unavailable',
      why: 'It is off-line, and a move would put it on-line. Find out why it is off-line.',
    };
  if (site.kind === 'ro' && !isCopyable(entry))
    return { reason: 'name', why: 'vos cannot copy a replica of this name. Rename the volume, and plan again.' };
  return undefined;
}

/** Volumes on the disk that the VLDB does not have there. No step touches them. */
function* findStrays({ ground: { cell }, areas, vldb }: Draft, server: Server, stuck: Unplaced[]): Sliced<void> {
  for (const { partition, volumes, unlisted } of server.listings.values()) {
    const from = { server: server.name, partition };
    if (!isWithin(cell, areas, from)) continue;
    // A move deletes the backup volume even if the entry does not mention it.
    const judge = (id: number, ownerId = id): void => {
      const entry = vldb.value.find(ownerId);
      const kind = ownerId === entry?.roId ? 'ro' : 'rw';
      const sites = entry?.sites.filter((site) => site.kind === kind) ?? [];
      if (sites.some((site) => site.partition === partition && cell.aliases.get(site.host) === server)) return;
      const elsewhere = sites.map((site) => areaText(positionAt(cell, site))).join(', ');
      const why = elsewhere
        ? `The VLDB has it on ${elsewhere}, not here. Unless it has just been moved, see AFSVLDBInconsistent.`
        : 'It is on the disk but not in the VLDB, so it may be the only copy. See AFSVLDBInconsistent.';
      stuck.push({ volume: nameOf(cell, server, id).name, id, ...from, reason: 'not_in_vldb', why });
    };
    for (const batch of batchesOf(volumes)) {
      for (const { id, kind, parentId, name } of batch)
        judge(id, kind === 'bk' && name.endsWith('.backup') ? parentId : id);
      yield;
    }
    for (const id of unlisted.keys()) if (!volumes.has(id)) judge(id);
  }
}
