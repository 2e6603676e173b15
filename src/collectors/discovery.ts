import { auristorAdvice } from '../afs/runner/auristor.js';
import type { Answer } from '../afs/command.js';
import { listaddrs } from '../afs/parsers/listaddrs.js';
import { isResolved, watchedServers } from '../cell/cell.js';
import { syncSites } from '../cell/databases.js';
import { MINUTE } from '../clock.js';
import { type CellCollector, type CellPoll, failureOf } from './collector.js';
import { askLiveDatabase } from './ask-live-database.js';
import { serverRegistration } from './in-flight.js';
import { lostEntries } from '../cell/probe-results.js';

/** In intervals of the probe. */
const WHILE_A_SERVER_IS_DOWN = 1.5;
const RETRY = 30;

// A failed run keeps the known servers, since the file servers must still be watched while the databases are down.
export const discovery: CellCollector<'discovery'> = {
  name: 'discovery',
  defaults: { interval: 5 * MINUTE, timeout: 30 },
  tool: 'vos',
  scope: 'cell',
  services: ['vlserver'],
  rerunsOnReload: true,
  againWithin({ cell, context }) {
    const watched = watchedServers(cell);
    // It may have a new address, or have been retired. That must be known before its page is due.
    if (watched.some(({ up }) => up.get('fileserver') === false || up.get('vlserver') === false))
      return WHILE_A_SERVER_IS_DOWN * context.config().collectors.probe.interval;
    return cell.runs.get('discovery')?.failure || !watched.every(isResolved) ? RETRY : undefined;
  },
  async collect(poll) {
    const { cell, discovery: known, settings } = poll.poller;
    const answer = await serverRegistration.offer(cell, readRegistered(poll));
    if (cell.runs.has('discovery')) known.askDnsAgain();
    await known.findDatabases();
    await known.update();
    if (known.databases.length > 0) return failureOf(answer);
    const advice = auristorAdvice(settings.config_dir, cell.name) ?? 'list them under db_servers';
    return {
      reason: 'other',
      message: `neither CellServDB nor DNS gives a database server of ${cell.name}, so none is watched: ${advice}`,
    };
  },
};

async function readRegistered(poll: CellPoll): Promise<Answer<unknown>> {
  const { poller } = poll;
  if (!poller.vosFlags) await poller.learnFlags();
  const answer = await askLiveDatabase(poll, listaddrs);
  const { cell, discovery: known } = poller;
  // Two sync sites may each know servers that the other does not.
  const isDisputed = known.registered.length > 0 && (syncSites(cell, 'vlserver')?.length ?? 0) > 1;
  // A VLDB that has lost its entries has lost its servers too, and they have not been retired.
  const isEmptied = known.registered.length > 0 && answer.ok && (answer.value.length === 0 || !!lostEntries(cell));
  if (answer.ok && !isDisputed && !isEmptied) known.register(answer.value);
  return answer;
}
