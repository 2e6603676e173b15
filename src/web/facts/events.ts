import type { Cell } from '../../cell/cell.js';
import { crashesOn, wordsFor } from '../../cell/crashes.js';
import { eventsOn, logsReadings, logsRecords } from '../../cell/logs.js';
import { entryName } from '../../cell/vldb-table.js';
import { nameOf } from '../../checks/availability.js';
import { MINUTE, toWall } from '../../clock.js';
import type { LoggedEvent, Refusal } from '../../logs/digest.js';
import { EVENT_KINDS, type EventKind, isEventKind } from '../../logs/event-kinds.js';
import type { CellReport } from '../../metrics/report.js';
import type { Sliced } from '../../sliced.js';
import { InputError, quote } from '../../text/input-error.js';
import type { Source } from '../source.js';
import { chosenCells, pageOf, type Paging, serverCalled, type ServerIn, serversOf } from './selection.js';
import { steadyTime, wallTime } from './time.js';

const EVENTS_A_PAGE = 100;
const OF_A_VOLUME = 20;
/** bos is asked only now and then, so BosLog tells of a crash up to this much earlier. */
const NOTICED_WITHIN = 10 * MINUTE;

export interface EventFacts {
  cell: string;
  server: string;
  kind: EventKind;
  at: string;
  summary: string;
  /** How many like lines it stands for, and when the first of them came. */
  count: number;
  firstAt: string;
  /** The log and its last such line. They are absent for a crash that bos told of. */
  log?: string;
  line?: string;
  volume?: string;
  id?: number;
  partition?: string;
  client?: string;
}

export interface EventList extends Paging {
  /** Newest first. */
  events: EventFacts[];
  /** How many events of each kind the chosen servers and volume have. */
  kinds: Partial<Record<EventKind, number>>;
  /** The chosen servers whose logs are not being read. */
  unfollowed: string[];
}

export interface RefusalFacts extends Pick<Refusal, 'reason' | 'operation' | 'count' | 'address' | 'user'> {
  server: string;
  at: string;
}

export interface VolumeEvents {
  events: EventFacts[];
  /** Newest first. Absent if no server of the cell has an audit log that is followed. */
  refusals?: RefusalFacts[];
}

export function* eventList(source: Source, query: URLSearchParams): Sliced<EventList> {
  const reports = chosenCells(source, query);
  const [server, kind, volume] = ['server', 'kind', 'volume'].map((key) => query.get(key)?.trim() || undefined);
  if (kind !== undefined && !isEventKind(kind)) {
    throw new InputError(`kind: expected one of ${EVENT_KINDS.join(', ')}, got ${quote(kind)}.`);
  }
  const servers = server === undefined ? serversOf(reports) : [serverCalled(reports, server)];
  const kinds: EventList['kinds'] = {};
  const chosen: { time: number; facts: () => EventFacts }[] = [];
  for (const found of servers) {
    const ids = volume === undefined ? undefined : idsOf(found.report.cell, volume);
    for (const one of happenings(found, ids)) {
      kinds[one.kind] = (kinds[one.kind] ?? 0) + 1;
      if (one.kind === (kind ?? one.kind)) chosen.push(one);
    }
    yield;
  }
  const [shown, paging] = pageOf(
    chosen.sort((a, b) => b.time - a.time),
    query,
    EVENTS_A_PAGE,
  );
  const unfollowed = servers.flatMap((one) => (logsReadings.get(one.server) ? [] : one.server.name));
  return { ...paging, events: shown.map(({ facts }) => facts()), kinds, unfollowed };
}

/** The latest events of one server, newest first. */
export function eventsOf(found: ServerIn, most: number): EventFacts[] {
  return latest(happenings(found), most);
}

/** What the logs say of a volume and its clones. */
export function volumeEvents(report: CellReport, nameOrId: string): VolumeEvents {
  const [servers, ids] = [serversOf([report]), idsOf(report.cell, nameOrId)];
  const audited = servers.flatMap(({ server }) => {
    const refusals = logsRecords.get(server)?.refusals;
    return refusals ? { server: server.name, refusals } : [];
  });
  const refusals = audited
    .flatMap(({ server, refusals: all }) => all.flatMap((one) => (ids.includes(one.id) ? { ...one, server } : [])))
    .sort((a, b) => b.at - a.at)
    .slice(0, OF_A_VOLUME)
    .map(({ server, at, reason, operation, count, address, user }) => ({
      server,
      at: wallTime(at),
      reason,
      operation,
      count,
      address,
      user,
    }));
  return {
    events: latest(
      servers.flatMap((found) => happenings(found, ids)),
      OF_A_VOLUME,
    ),
    refusals: audited.length > 0 ? refusals : undefined,
  };
}

/** Its facts are made only if it is shown, since a large cell has tens of thousands. */
interface Happening {
  kind: EventKind;
  time: number;
  facts: () => EventFacts;
}

function latest(all: Happening[], most: number): EventFacts[] {
  return all
    .sort((a, b) => b.time - a.time)
    .slice(0, most)
    .map(({ facts }) => facts());
}

function happenings(found: ServerIn, volumeIds?: number[]): Happening[] {
  const logged = eventsOn(found.server)
    .filter(({ volumeId }) => !volumeIds || (volumeId !== undefined && volumeIds.includes(volumeId)))
    .map((event) => ({ kind: event.kind, time: event.at, facts: () => factsOf(found, event) }));
  return volumeIds ? logged : [...logged, ...unloggedCrashes(found)];
}

/** BosLog says more of a crash, but its follower may have stopped, or may not be able to read it. */
function unloggedCrashes({ report, server }: ServerIn): Happening[] {
  const loggedAt = eventsOn(server).find(({ kind }) => kind === 'process_exit')?.at ?? -Infinity;
  const crashes = crashesOn(report.cell, server).filter(
    ({ noticedAt }) => toWall(noticedAt) - loggedAt > NOTICED_WITHIN,
  );
  return crashes.map((crash) => {
    const [{ program, cause }, at] = [wordsFor(crash), steadyTime(crash.noticedAt)];
    const facts = {
      cell: report.cell.name,
      server: server.name,
      kind: 'process_exit',
      at,
      count: 1,
      firstAt: at,
    } as const;
    return {
      kind: facts.kind,
      time: Date.parse(at) / 1000,
      facts: () => ({ ...facts, summary: `${program} crashed, with ${cause}` }),
    };
  });
}

function factsOf({ report: { cell }, server }: ServerIn, event: LoggedEvent): EventFacts {
  const { kind, summary, at, firstAt, count, log, line, volumeId: id, partition, client } = event;
  const known = id === undefined ? undefined : nameOf(cell, server, id);
  const volume = known?.kind ? known.name : (event.volume ?? known?.name);
  const subject = volume ?? client ?? partition;
  return {
    ...{ cell: cell.name, server: server.name, kind, at: wallTime(at) },
    summary: subject === undefined ? summary : `${summary}: ${subject}`,
    ...{ count, firstAt: wallTime(firstAt), log, line, volume, id, partition, client },
  };
}

function idsOf({ vldb }: Cell, nameOrId: string): number[] {
  const id = /^\d{1,10}$/.test(nameOrId) ? Number(nameOrId) : undefined;
  const entry = id === undefined ? vldb?.value.named(entryName(nameOrId)) : vldb?.value.find(id);
  return [id, entry?.rwId, entry?.roId, entry?.backupId, entry?.cloneId].filter((one) => one !== undefined);
}
