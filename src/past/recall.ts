import { readdir } from 'node:fs/promises';
import type { Shard } from '../cell/shard.js';
import { Archive, type Day, type Part } from './archive.js';
import { ChangeLog, shardOfLog } from './change-log.js';
import type { Change } from './change.js';
import { isSameShard } from './day-file.js';
import { type Entry, F, Ledger } from './ledger.js';

/** What a process begins with. */
export interface Recalled {
  ledger: Ledger;
  log: ChangeLog;
  /** The logs of other shards, which are only read. */
  otherLogs: ChangeLog[];
  /** Absent if no files are kept. */
  archive?: Archive;
  /** The day that the ledger was read from. */
  last?: Day;
  /** Why the folder could not be read. */
  fault?: string;
}

export function nothingRecalled(shard: Shard, wall: number): Recalled {
  return { ledger: new Ledger(wall), log: new ChangeLog('', shard), otherLogs: [] };
}

/**
 * The newest day that can be read, brought up to date by the changes that were logged after it was written. So each
 * change is found once, however the last process ended. It throws if the folder itself cannot be read.
 */
export async function recall(dir: string, shard: Shard, wall: number): Promise<Recalled> {
  const archive = new Archive(dir, shard);
  const files = await archive.files();
  let last: Day | undefined;
  let ledger: Ledger | undefined;
  while (!ledger) {
    [last] = await archive.days(1);
    // What this shard knew before a time with another number of shards has been told of by those.
    if (shard.of > 1 && files.some((file) => file.shard.of !== shard.of && file.day > (last?.day ?? '')))
      last = undefined;
    ledger = await ledgerOf(archive, last, wall);
  }

  const names = await readdir(dir).catch(() => []);
  const others = shard.of > 1 ? [] : names.flatMap((name) => shardOfLog(name) ?? []).filter(({ of }) => of > 1);
  const log = new ChangeLog(dir, shard);
  const otherLogs = others.map((one) => new ChangeLog(dir, one));
  const later: [Change, Entry | undefined][] = [];
  for (const one of [log, ...otherLogs]) {
    const { lastChange = Infinity } = last?.parts.find((part) => isSameShard(part.shard, one.shard))?.head ?? {};
    await one.read((change, entry) => change.number > lastChange && !change.madeUp && later.push([change, entry]));
    if (lastChange < Infinity) one.lastNumber = Math.max(one.lastNumber, lastChange);
  }
  if (otherLogs.length > 0) later.sort(([a], [b]) => a.at - b.at);
  for (const [change, entry] of later) replay(ledger, change, entry);
  return { ledger, log, otherLogs, archive, last };
}

/** Undefined if one of the day's files proves damaged. The archive then leaves it out. */
async function ledgerOf(archive: Archive, day: Day | undefined, wall: number): Promise<Ledger | undefined> {
  const ledger = new Ledger(wall);
  if (!day || day.summary.madeUp) return ledger;
  for (const part of day.parts) {
    takeHead(ledger, part);
    if (!(await archive.readInto(ledger, part))) return undefined;
  }
  const heads = day.parts.map(({ head }) => head);
  const [only] = heads.length === 1 ? heads : [];
  ledger.began = day.summary.began;
  ledger.patterns = day.summary.patterns;
  ledger.openedAt = Math.min(...heads.map(({ openedAt }) => openedAt));
  ledger.day = day.day;
  ledger.takenAt = day.at;
  ledger.knowsMembers = day.parts.some(({ shard, head }) => shard.number === 1 && head.knowsMembers);
  const [vldb] = heads.flatMap((head) => head.vldb ?? []).sort((a, b) => a.at - b.at);
  ledger.vldb = vldb && { ...vldb, isWhole: only?.vldb?.isWhole ?? false };
  return ledger;
}

function takeHead(ledger: Ledger, { head }: Part): void {
  const { sites } = ledger;
  for (const host of head.hosts) Object.assign(sites.named(host.name), host);
  for (const [label, at] of head.listedAt) sites.labelled(label).listedAt = at;
  for (const { server, partition, grownBytes, replicaBytes } of head.summary.sites)
    Object.assign(sites.on(sites.named(server), partition), { grownBytes, replicaBytes });
  for (const { name, grownBytes } of head.summary.groups) {
    const group = ledger.indexOfGroup(name);
    ledger.grownByGroup[group] = (ledger.grownByGroup[group] ?? 0) + grownBytes;
  }
  for (const [id, earliest] of head.unannounced) ledger.unannounced.set(id, earliest);
  for (const { name, id, replicas } of head.remnants)
    ledger.remnants.set(name, { id, replicas: sites.indexOfList(replicas.map((label) => sites.labelled(label))) });
}

function replay(ledger: Ledger, { kind, id = -1, volume = '', server = '' }: Change, entry: Entry | undefined): void {
  const row = ledger.rowOf(id);
  const before = row === undefined ? NaN : ledger.get(row, F.used);
  if (entry) {
    const opening = row === undefined ? NaN : ledger.get(row, F.opening);
    const own = ledger.put(entry);
    if (!Number.isNaN(opening)) ledger.set(own, F.opening, opening);
    ledger.grow(own, ledger.get(own, F.used) - (kind === 'created' ? 0 : before));
    ledger.unannounced.delete(id);
    if (ledger.vldb) ledger.vldb.highestId = Math.max(ledger.vldb.highestId, id);
  } else if (kind === 'server_added' || kind === 'server_removed') {
    ledger.sites.named(server).isMember = kind === 'server_added';
  } else if (row === undefined) {
    ledger.remnants.delete(volume);
  } else if (kind === 'deleted') {
    ledger.grow(row, -before);
    ledger.remove(row);
  }
}
