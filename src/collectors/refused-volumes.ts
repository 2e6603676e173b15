import { errorOf, type FileService } from '../afs/rx/file-service.js';
import {
  refusedBeforeRestart,
  type RefusedVolume,
  type Suspect,
  type VolumeProbes,
  volumeProbes,
} from '../cell/probe-results.js';
import { idAt, isInUse, volumeOf } from '../cell/vldb-table.js';
import { now } from '../clock.js';
import type { ServerPoll } from './collector.js';
import { lookUp, probeVolume } from './look-up.js';
import type { Server } from '../cell/cell.js';
import { Slot } from '../cell/slot.js';

/** Each refused volume costs a lookup in the VLDB, and more than this many would add nothing to the alert. */
const MOST_REFUSED = 6;
/** In intervals of the probe. */
const LOOK_UP_EVERY = 5.5;
/** In intervals of the probe. A volume that serves again is probed for this long, so that a relapse shows at once. */
const WATCHED_FOR = 9;
const NOT_HERE = [103, 111];

const mended = new Slot<Server, (Suspect & { servesSince: number })[]>();

/** Probes the suspects, and keeps those that are refused although the VLDB sends clients to them. */
export async function findRefusedVolumes(poll: ServerPoll, suspects: Suspect[]): Promise<void> {
  const { server } = poll;
  const service = await poll.fileService(server);
  const found: RefusedVolume[] = [];
  const served = new Map<string, number>();
  const known = (): RefusedVolume[] => volumeProbes.get(server)?.refused ?? [];
  for (const suspect of suspects.filter(({ id }) => !known().some((one) => one.id === id))) {
    if (!service) break;
    const result = await probeVolume(poll, server, service, suspect.id);
    // Whatever holds this call would hold the next one too.
    if (result === undefined) break;
    if (result === 0) served.set(suspect.partition, (served.get(suspect.partition) ?? 0) + 1);
    else if (known().length + found.length < MOST_REFUSED) found.push(...(await confirm(poll, suspect, result)));
  }
  addRefused(server, found, served);
}

/** Probes the refused volumes until they are seen to serve, or the VLDB is seen to send nobody there. */
export async function probeRefusedVolumes(poll: ServerPoll, service: FileService): Promise<void> {
  const { server } = poll;
  const { interval } = poll.poller.context.config().collectors.probe;
  await probeMendedVolumes(poll, service, now() - WATCHED_FOR * interval);
  const outcomes = new Map<number, RefusedVolume[]>();
  for (const volume of volumeProbes.get(server)?.refused ?? []) {
    const result = await probeVolume(poll, server, service, volume.id);
    if (result === undefined) break;
    if (result === 0)
      mended.set(server, [...(mended.get(server) ?? []), { ...volume, servesSince: now() }].slice(-MOST_REFUSED));
    const isSame = errorOf(result) === volume.error && now() - volume.lookedUpAt < LOOK_UP_EVERY * interval;
    if (!isSame) outcomes.set(volume.id, result === 0 ? [] : await confirm(poll, volume, result, [volume]));
  }
  // A closer look may have added to them meanwhile.
  const latest = volumeProbes.get(server);
  if (!latest || outcomes.size === 0) return;
  volumeProbes.set(server, { ...latest, refused: latest.refused.flatMap((one) => outcomes.get(one.id) ?? one) });
}

async function probeMendedVolumes(poll: ServerPoll, service: FileService, cutoff: number): Promise<void> {
  const { server, poller } = poll;
  const refused = volumeProbes.get(server)?.refused ?? [];
  const recalled = refusedBeforeRestart.get(poller.cell);
  const candidates = recalled?.get(server.name)?.map((one) => ({ ...one, servesSince: now() })) ?? mended.get(server);
  const watched = (candidates ?? [])
    .slice(0, MOST_REFUSED)
    .filter(({ id, servesSince }) => servesSince > cutoff && !refused.some((one) => one.id === id));
  mended.set(server, watched);
  for (const volume of watched) {
    const result = await probeVolume(poll, server, service, volume.id);
    if (result === undefined) return;
    if (result !== 0) addRefused(server, await confirm(poll, volume, result));
  }
  recalled?.delete(server.name);
}

/** The regular probes and a closer look can find the same volume at once. */
function addRefused(server: Server, found: RefusedVolume[], served?: VolumeProbes['served']): void {
  const before = volumeProbes.get(server);
  const known = before?.refused ?? [];
  const refused = [...known, ...found.filter(({ id }) => !known.some((one) => one.id === id))].slice(0, MOST_REFUSED);
  volumeProbes.set(server, { refused, served: served ?? before?.served ?? new Map() });
}

/** The volume, if the VLDB still has it there. `otherwise` stands if the VLDB cannot be asked. */
async function confirm(
  poll: ServerPoll,
  { id, partition }: Suspect,
  code: number,
  otherwise: RefusedVolume[] = [],
): Promise<RefusedVolume[]> {
  const { server, poller } = poll;
  const answer = await lookUp(poll, String(id));
  // A volume that is not here may have moved since the last reading of the VLDB.
  if (!answer.ok && (otherwise.length > 0 || NOT_HERE.includes(code))) return otherwise;
  const entry = answer.ok ? answer.value : poller.cell.vldb?.value.find(id);
  const sites = entry?.sites.filter((site) => isInUse(site) && idAt(entry, site) === id) ?? [];
  const here = sites.find(({ host }) => poller.cell.aliases.get(host.toLowerCase()) === server);
  if (!entry || !here) return [];
  const hasTransaction = server.transactions?.value.some(({ volumeId }) => volumeId === id) ?? false;
  return [
    {
      id,
      name: volumeOf(entry, id).name,
      partition:
        sites.find((site) => site.host === here.host && site.partition === partition)?.partition ?? here.partition,
      error: errorOf(code) ?? '',
      hasOtherSite: sites.length > 1,
      lookedUpAt: now(),
      isAtWork: entry.lock !== undefined || hasTransaction,
    },
  ];
}
