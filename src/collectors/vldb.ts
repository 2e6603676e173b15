import type { Command } from '../afs/command.js';
import { listvldb } from '../afs/parsers/listvldb.js';
import { type Cell, type Lock, unlessBefore } from '../cell/cell.js';
import { syncStatus } from '../cell/databases.js';
import { detach } from '../text/detach.js';
import { VldbTable } from '../cell/vldb-table.js';
import { MINUTE, now } from '../clock.js';
import { inSlices } from '../sliced.js';
import type { CellCollector } from './collector.js';
import type { Poller } from './poller.js';
import { askLiveDatabase } from './ask-live-database.js';
import { serverRegistration } from './in-flight.js';
import { lostEntries } from '../cell/probe-results.js';

const MOST_LOCKS_FOLLOWED = 20_000;
/** Seconds until the next reading, once there may be a current copy to read. */
const AFTER_DOUBT = 60;
/** A VLDB that has changed is read again this many probes later, if reading takes no more than this share of the time. */
const AFTER_CHANGE = { intervals: 3, share: 0.01 };

export const vldb: CellCollector<'vldb'> = {
  name: 'vldb',
  defaults: { interval: 5 * MINUTE, timeout: 5 * MINUTE },
  tool: 'vos',
  scope: 'cell',
  services: ['vlserver'],
  againWithin({ cell, context }) {
    if (cell.vldb?.isDoubtful && syncStatus(cell, 'vlserver')?.hasQuorum) return AFTER_DOUBT;
    if (!cell.vldb || cell.vldb.version === (versionOf(cell) ?? cell.vldb.version)) return undefined;
    const { interval } = context.config().collectors.probe;
    return Math.max(AFTER_CHANGE.intervals * interval, (cell.vldb.at - cell.vldb.startedAt) / AFTER_CHANGE.share);
  },
  async collect(poll) {
    const { cell, discovery, context } = poll.poller;
    const startedAt = now();
    const version = versionOf(cell);
    let table = new VldbTable();
    const begin = (): Command<number> => {
      const own = (table = new VldbTable());
      return listvldb((entry) => own === table && own.add(entry));
    };
    const answer = await askLiveDatabase(poll, begin, () => table.size);
    if (!answer.ok) return answer.failure;
    const at = now();
    await inSlices(table.seal());
    // An entry gives only a server's first address. Asked there alone, a healthy server may seem down.
    await serverRegistration.ended(cell);
    // A server that has not registered is known only by the volumes it holds.
    const isDoubtful = answer.isDoubtful === true || lostEntries(cell) !== undefined;
    if (table.size > 0 && !lostEntries(cell)) discovery.vldbHosts = [...table.hosts];
    await discovery.update();
    cell.vldb = { value: table, startedAt, at, version: version ?? versionOf(cell), isDoubtful };
    if (!isDoubtful) cell.locks = followLocks(table, cell.locks, at);
    context.onNews(cell);
    return undefined;
  },
  forget(cell, cutoff) {
    cell.vldb = unlessBefore(cell.vldb, cutoff);
  },
};

function versionOf(cell: Cell): string | undefined {
  return syncStatus(cell, 'vlserver')?.version.join('.');
}

/** The names of the locked entries, by a reading of its own. */
export async function lockedNow(poller: Poller): Promise<Set<string> | undefined> {
  const locked = new Set<string>();
  const command = listvldb(({ name, lock }) => lock !== undefined && locked.add(name));
  return (await poller.askDatabase(command, poller.context.config().collectors.vldb.timeout)).ok ? locked : undefined;
}

// The VLDB does not say since when an entry is locked, so this keeps the time at which each lock was first seen.
function followLocks(table: VldbTable, before: Map<string, Lock>, at: number): Map<string, Lock> {
  const locks = new Map<string, Lock>();
  for (const [row, operation] of table.locks) {
    if (locks.size === MOST_LOCKS_FOLLOWED) break;
    const name = detach(table.at(row).name);
    const earlier = before.get(name);
    locks.set(name, earlier?.operation === operation ? earlier : { operation, since: at });
  }
  return locks;
}
