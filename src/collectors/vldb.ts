import type { Command } from '../afs/command.js';
import { listvldb } from '../afs/listvldb.js';
import { type Lock, unlessBefore } from '../cell/cell.js';
import { syncStatus } from '../cell/databases.js';
import { detach } from '../text/detach.js';
import { VldbTable } from '../cell/vldb-table.js';
import { MINUTE, now } from '../clock.js';
import { inSlices } from '../sliced.js';
import type { CellCollector } from './collector.js';
import type { Poller } from './poller.js';
import { askLiveDatabase } from './ask-live-database.js';
import { serverRegistration } from './in-flight.js';

const MOST_LOCKS_FOLLOWED = 20_000;
/** Seconds until the next reading, once there may be a current copy to read. */
const AFTER_DOUBT = 60;

export const vldb: CellCollector<'vldb'> = {
  name: 'vldb',
  defaults: { interval: 5 * MINUTE, timeout: 5 * MINUTE },
  tool: 'vos',
  scope: 'cell',
  services: ['vlserver'],
  againWithin: ({ cell }) =>
    cell.vldb?.isDoubtful && syncStatus(cell, 'vlserver')?.hasQuorum ? AFTER_DOUBT : undefined,
  async collect(poll) {
    const { cell, discovery, context } = poll.poller;
    const startedAt = now();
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
    discovery.vldbHosts = [...table.hosts];
    await discovery.update();
    cell.vldb = { value: table, startedAt, at, isDoubtful: answer.isDoubtful };
    if (!answer.isDoubtful) cell.locks = followLocks(table, cell.locks, at);
    context.onNews(cell);
    return undefined;
  },
  forget(cell, cutoff) {
    cell.vldb = unlessBefore(cell.vldb, cutoff);
  },
};

/** The names of the locked entries, by a reading of its own. */
export async function lockedNow(poller: Poller): Promise<Set<string> | undefined> {
  const locked = new Set<string>();
  const command = listvldb(({ name, lock }) => lock !== undefined && locked.add(name));
  return (await poller.askDatabase(command, poller.context.config().collectors.vldb.timeout)).ok ? locked : undefined;
}

// A lock has no time of its own.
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
