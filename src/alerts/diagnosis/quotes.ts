/** The lines of the servers' logs that bear on an alert. They are facts only, and never get into a command. */
import { type Cell, type Server, watchedServers } from '../../cell/cell.js';
import { eventsOn } from '../../cell/logs.js';
import { entryName } from '../../cell/vldb-table.js';
import { nameOf } from '../../checks/availability.js';
import { DAY, MINUTE } from '../../clock.js';
import type { LoggedEvent } from '../../logs/digest.js';
import { EVENT_KINDS, type Topic, traitsOfKind } from '../../logs/event-kinds.js';
import type { Labels } from '../../metrics/samples.js';
import { counted, formatDuration, printable } from '../../text/format.js';
import { placeOf } from '../one-page.js';
import type { AlertSpec, Placed } from '../spec.js';
import type { Case } from './case.js';

const MOST_QUOTED = 4;
/** A volume stays as its last trouble left it, while a server's troubles are written again as long as they last. */
const WITHIN = { volume: DAY, server: 20 * MINUTE };

export interface EventOn {
  server: Server;
  event: LoggedEvent;
}

export function quotesFor(spec: AlertSpec, { labels, report: { cell }, server }: Case): string[] {
  const isAdvice = spec.levels.every(({ severity }) => severity === 'info');
  const bearsOn = !isAdvice && relevanceFor(placeOfAlert(spec, labels), labels, cell);
  if (!bearsOn) return [];
  const since = Date.now() / 1000 - WITHIN[labels.volume === undefined ? 'server' : 'volume'];
  const found = eventsIn(server ? [server] : watchedServers(cell), since).filter(bearsOn);
  return quoted(cell, found, MOST_QUOTED);
}

/** Each severity of an alert may have a place of its own. */
export function placeOfAlert(spec: AlertSpec, { severity }: Labels): Placed {
  return placeOf(spec, spec.levels.find((level) => level.severity === severity) ?? spec.levels[0]);
}

/** Whether an alert about the whole server has lines to quote that are of more than one client. */
export function hasTroubleInLogs(server: Server): boolean {
  return eventsIn([server], Date.now() / 1000 - WITHIN.server).some(
    ({ event }) =>
      traitsOfKind(event.kind).topic !== undefined &&
      event.kind !== 'callback_failed' &&
      event.kind !== 'inappropriate_access',
  );
}

export function eventsIn(servers: Server[], since: number): EventOn[] {
  return servers.flatMap((server) => eventsOn(server).flatMap((event) => (event.at >= since ? { server, event } : [])));
}

/** The most telling kinds first, and the latest of each kind before a second of any. */
export function quoted(cell: Cell, found: EventOn[], most: number): string[] {
  const seen = new Map<string, number>();
  return found
    .toSorted((a, b) => b.event.at - a.event.at)
    .map((one) => {
      const earlier = seen.get(one.event.kind) ?? 0;
      seen.set(one.event.kind, earlier + 1);
      return { ...one, rank: earlier * EVENT_KINDS.length + EVENT_KINDS.indexOf(one.event.kind) };
    })
    .sort((a, b) => a.rank - b.rank)
    .slice(0, most)
    .map(({ server, event: { log, at, count, line, volumeId } }) => {
      const volume = volumeId === undefined ? '' : `, of ${nameOf(cell, server, volumeId).name}`;
      const like = count > 1 ? ` (the last of ${counted(count, 'line')} like it)` : '';
      const age = formatDuration(Date.now() / 1000 - at);
      return printable(`${log} on ${server.name} said ${age} ago${volume}: "${line}"${like}.`);
    });
}

/** It goes by what the alert is about, which its labels and its place tell. */
function relevanceFor({ at, below }: Placed, labels: Labels, cell: Cell): ((found: EventOn) => boolean) | false {
  const among =
    (...topics: Topic[]) =>
    ({ event }: EventOn): boolean =>
      topics.some((topic) => topic === traitsOfKind(event.kind).topic);
  const { volume, id, partition, process, collector } = labels;
  if (volume !== undefined || id !== undefined) {
    const entry = cell.vldb?.value.named(entryName(volume ?? ''));
    const ids = [Number(id), entry?.rwId, entry?.roId, entry?.backupId, entry?.cloneId];
    return ({ event }) => event.volumeId !== undefined && ids.includes(event.volumeId);
  }
  if (partition !== undefined && at !== 'fileserver') {
    const isThere = ({ server, event }: EventOn): boolean =>
      event.partition === undefined
        ? event.volumeId !== undefined && server.listings.get(partition)?.volumes.has(event.volumeId) === true
        : event.partition === partition;
    return (found) => among('disk')(found) && isThere(found);
  }
  if (process !== undefined) {
    return (found) => among('process', 'disk', 'database', 'service')(found) && found.event.client === undefined;
  }
  if (at === 'databases' || at === 'quorum') return among('database');
  if (labels.server === undefined) return labels.service !== undefined && among('database');
  if (collector !== undefined || (at ?? below) === undefined) return false;
  // Every server has clients that it cannot call back. They can make its calls hang, but never silence it.
  return (found) =>
    among('disk', 'process', 'service', 'database')(found) &&
    (at === 'fileserver' || found.event.kind !== 'callback_failed');
}
