import { setTimeout } from 'node:timers/promises';
import type { Answer, Command } from '../afs/command.js';
import type { CellPoll } from './collector.js';
import type { Currency, Poller } from './poller.js';

const STALLED_MS = 3000;

/**
 * Asks the VLDB. If a database server falls silent once vos has started, vos waits minutes for it: that run is then
 * ended, and the others are asked. `begin` makes a fresh command, and `progress` rises as it is read.
 */
export async function askLiveDatabase<T>(
  { poller, askDatabase }: CellPoll,
  begin: () => Command<T>,
  progress: () => number = () => 0,
): Promise<Answer<T> & Currency> {
  const over = new AbortController();
  const racing = [askDatabase(begin(), over.signal), stalledBySilence(poller, progress, over.signal)];
  const first = await Promise.race(racing).finally(() => over.abort());
  return first ?? askDatabase(begin());
}

async function stalledBySilence(poller: Poller, progress: () => number, signal: AbortSignal): Promise<undefined> {
  const servers = [...poller.cell.servers.values()].filter(
    ({ holdsDatabases, up }) => holdsDatabases && up.get('vlserver') !== false,
  );
  for (;;) {
    const before = progress();
    await setTimeout(STALLED_MS, undefined, { signal });
    if (progress() !== before) continue;
    await Promise.all(servers.map((server) => poller.checkService(server, 'vlserver')));
    if (progress() === before && servers.some(({ up }) => up.get('vlserver') === false)) return undefined;
  }
}
