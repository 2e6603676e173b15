import { listaddrs } from '../afs/listaddrs.js';
import { isResolved, watchedServers } from '../cell/cell.js';
import { type CellCollector, failureOf } from './collector.js';
import { askLiveDatabase } from './ask-live-database.js';

/** In intervals of the probe. */
const WHILE_A_SERVER_IS_DOWN = 1.5;
const RETRY = 30;

// It forgets nothing: with the databases down, the file servers need watching more than ever.
export const discovery: CellCollector = {
  name: 'discovery',
  scope: 'cell',
  services: ['vlserver'],
  againWithin({ cell, context }) {
    const watched = watchedServers(cell);
    // It may have a new address, or have been retired. That must be known before its page is due.
    if (watched.some(({ up }) => up.get('fileserver') === false))
      return WHILE_A_SERVER_IS_DOWN * context.config().collectors.probe.interval;
    return cell.runs.get('discovery')?.failure || !watched.every(isResolved) ? RETRY : undefined;
  },
  async collect(poll) {
    const { poller } = poll;
    if (!poller.vosFlags) await poller.learnFlags();
    const answer = await askLiveDatabase(poll, listaddrs);
    if (answer.ok) poller.discovery.register(answer.value);
    await poller.discovery.findDatabases();
    await poller.discovery.update({ askAgain: poller.cell.runs.has('discovery') });
    return failureOf(answer);
  },
};
