import type { Failure } from '../afs/failure.js';
import type { VldbEntry } from '../afs/parsers/listvldb.js';
import { errorOf } from '../afs/rx/file-service.js';
import type { Server } from '../cell/cell.js';
import type { CriticalVolume, ProbedSite } from '../cell/critical-volume.js';
import { clientsThatHang } from '../cell/held-calls.js';
import { isPrompt } from '../cell/server-health.js';
import { keepsRestarting } from '../cell/users-calls.js';
import { idAt, isInUse } from '../cell/vldb-table.js';
import { now } from '../clock.js';
import type { CellCollector, CellPoll } from './collector.js';
import { lookUp, probeVolume } from './look-up.js';
import { probe } from './probe.js';
import { probeDatabases } from './database-probes.js';
import { databaseProbes, vldbDisagreements } from '../cell/probe-results.js';

/** In intervals of the probe. A site that fails may have been moved or removed, or be in the middle of a release. */
const LOOK_UP_EVERY = 1.5;

/** When each cell's entries were last taken from a reading of the whole VLDB, or looked up for want of one. */
const refreshedAt = new WeakMap<object, number>();

/** Probes the database servers, and every site of each critical volume. It is the cell-wide part of the `probe` collector. */
export const criticalVolumes: CellCollector<'probe'> = {
  name: probe.name,
  defaults: probe.defaults,
  scope: 'cell',
  services: [],
  runsLast: true,
  appliesTo: ({ context, settings }) => !context.once || settings.critical_volumes.length > 0,
  async collect(poll) {
    const [failure] = await Promise.all([probeCriticalVolumes(poll), probeDatabases(poll.poller)]);
    return failure;
  },
  forget(cell, cutoff) {
    if (cutoff !== Infinity) return;
    cell.criticalVolumes.clear();
    vldbDisagreements.forget(cell);
    for (const server of cell.servers.values()) databaseProbes.forget(server);
  },
};

async function probeCriticalVolumes(poll: CellPoll): Promise<Failure | undefined> {
  const { cell, settings, context } = poll.poller;
  const lookUpAfter = context.once ? 0 : LOOK_UP_EVERY * context.config().collectors.probe.interval;
  for (const name of cell.criticalVolumes.keys()) {
    if (!settings.critical_volumes.includes(name)) cell.criticalVolumes.delete(name);
  }
  if (context.shard.number !== 1) return undefined;
  const failure = await findEntries(poll);
  for (const volume of cell.criticalVolumes.values()) {
    let sites = await probeSites(poll, volume.entry);
    const isInDoubt = !volume.entry || sites.some(({ result }) => result?.cause === 'volume');
    if (isInDoubt && now() - (volume.readAt ?? -Infinity) >= lookUpAfter) {
      const before = JSON.stringify(volume.entry);
      await refresh(poll, volume.name);
      if (JSON.stringify(volume.entry) !== before) sites = await probeSites(poll, volume.entry);
    }
    volume.sites = sites;
  }
  return failure;
}

/** From the `vldb` collector's reading, which costs nothing, or else by name at that collector's interval. */
async function findEntries(poll: CellPoll): Promise<Failure | undefined> {
  const { cell, settings, context } = poll.poller;
  const { enabled, interval } = context.config().collectors.vldb;
  const last = refreshedAt.get(settings) ?? -Infinity;
  if (enabled) {
    if (!cell.vldb || cell.vldb.at <= last) return undefined;
    const { value: table, startedAt, at, isDoubtful } = cell.vldb;
    for (const name of settings.critical_volumes) {
      const entry = table.named(name);
      const { readAt } = cell.criticalVolumes.get(name) ?? {};
      // A copy of the VLDB that may be out of date is used only if nothing else is known of the volume.
      if (isDoubtful ? entry && readAt === undefined : startedAt > (readAt ?? -Infinity))
        store(poll, name, entry, startedAt);
    }
    refreshedAt.set(settings, at);
  } else if (now() - last >= interval) {
    const failures = await Promise.all(settings.critical_volumes.map((name) => refresh(poll, name)));
    if (failures.some(Boolean)) return failures.find(Boolean);
    refreshedAt.set(settings, now());
  }
  return undefined;
}

async function refresh(poll: CellPoll, name: string): Promise<Failure | undefined> {
  const answer = await lookUp(poll, name);
  if (!answer.ok) return answer.failure;
  store(poll, name, answer.value, now());
  return undefined;
}

/** A name that the VLDB never had is passed over: many cells have no root.afs. */
function store({ poller: { cell } }: CellPoll, name: string, entry: VldbEntry | undefined, readAt: number): void {
  const known: CriticalVolume | undefined = cell.criticalVolumes.get(name);
  if (known) Object.assign(known, { entry, readAt });
  else if (entry) cell.criticalVolumes.set(name, { name, entry, readAt, sites: [] });
}

async function probeSites(poll: CellPoll, entry: VldbEntry | undefined): Promise<ProbedSite[]> {
  const sites = (entry?.sites ?? []).filter(isInUse).flatMap((site) => {
    const id = entry && idAt(entry, site);
    return id === undefined ? [] : { ...site, id };
  });
  const readKind = sites.some(({ kind }) => kind === 'ro') ? 'ro' : 'rw';
  return Promise.all(
    sites.map(async (site) => ({
      ...site,
      isReadByClients: site.kind === readKind,
      result: await probeSite(poll, site),
    })),
  );
}

async function probeSite(poll: CellPoll, { host, id }: { host: string; id: number }): Promise<ProbedSite['result']> {
  const server = poll.poller.cell.aliases.get(host);
  const service = server && (await poll.fileService(server));
  if (!server || !service) return undefined;
  const serverError = server.up.get('fileserver') === false ? errorOf(undefined) : server.probes.at(-1)?.error;
  if (serverError !== undefined) return { error: serverError, cause: 'server' };
  const result = await probeVolume(poll, server, service, id);
  if (result === 0) return {};
  // Another shard watches this server, and only that one can tell its silence from a missing route.
  if (result === undefined && !server.services.has('fileserver')) return undefined;
  const { interval } = poll.poller.context.config().collectors.probe;
  return { error: errorOf(result), cause: isFaultOfServer(server, result, interval) ? 'server' : 'volume' };
}

/** A server that keeps restarting fails calls to any volume. If it keeps other calls waiting, silence says nothing of this one. */
function isFaultOfServer(server: Server, result: number | undefined, interval: number): boolean {
  const keepsOthersWaiting = !isPrompt(server.probes) || clientsThatHang(server, interval).length > 1;
  return keepsRestarting(server, interval) || (result === undefined && keepsOthersWaiting);
}
