import { setTimeout as sleep } from 'node:timers/promises';
import type { Command } from '../afs/command.js';
import type { Failure } from '../afs/failure.js';
import { type RxPeer, rxPeers } from '../afs/parsers/peers.js';
import { PORTS } from '../afs/ports.js';
import { type Cell, fileServers, type Server } from '../cell/cell.js';
import { clientRates, heavyClient, loadOf, nextWalks, ratesOf, resumeAt, type Walks } from '../cell/clients.js';
import { Slot } from '../cell/slot.js';
import { MINUTE, now } from '../clock.js';
import { isFileServer, type ServerCollector, type ServerPoll } from './collector.js';

/** How many peers a second are read on average while the load is steady. The servers share the cell's figure. */
const PEERS_A_SECOND = { ofACell: 200, least: 5, most: 20 };
const LONGEST_REST = 10 * MINUTE;
/** How many tables of over so many peers are walked at a time in one cell. A server whose load has risen goes first. */
const AT_A_TIME = { largerThan: 100, usually: 3, afterRise: 8 };
/** rxdebug does not pause, so it may take only this share of the time. */
const TOOL_SHARE = 0.02;
/** The load has changed if it differs by this factor, and by this many packets a second. */
const CHANGE = { factor: 1.5, packets: 100 };
/** In packets a second. */
const HEAVY = 100;
/** Between the two walks of a single reading, in seconds. */
const QUICK_SPAN = 2;

interface Pace {
  walks?: Walks;
  /** How long the last walk took, if rxdebug made it. */
  toolSeconds: number;
  /** The server's data packets in both directions at the last run, and their rate at the last walk. */
  packets?: { count: number; at: number };
  loadAtWalk?: number;
  /** The last span took in a change of the load, so its rates are too low or too high. */
  owesWalk?: boolean;
}

const paces = new Slot<Server, Pace>();
const largeWalks = new Slot<Cell, number>();

const peersOf = (host: string, from = 0): Command<RxPeer[]> => rxPeers(host, PORTS.fileserver, from);

/** Finds a file server's busiest clients. A large table is walked seldom, unless the server's load changes. */
export const peers: ServerCollector<'peers'> = {
  name: 'peers',
  // A site that has turned `rxdebug` off does not want debug packets.
  defaults: ({ rxdebug }) => ({
    interval: Math.min(30, 3 * rxdebug.interval),
    timeout: MINUTE,
    ...(!rxdebug.enabled && { enabled: false }),
  }),
  tool: 'rxdebug',
  scope: 'server',
  services: ['fileserver'],
  // A rate takes two walks, for which a single reading has no time.
  appliesTo: (server, { context }) => isFileServer(server) && !context.once,
  async collect(poll) {
    const pace = paceOf(poll.server);
    const load = followLoad(poll.server, pace);
    const hasChanged = load !== undefined && pace.loadAtWalk !== undefined && differ(load, pace.loadAtWalk);
    pace.loadAtWalk ??= load;
    const { cell } = poll.poller;
    if (!isDue(pace, hasChanged, cell)) return undefined;
    const isLarge = (pace.walks?.peers.size ?? 0) > AT_A_TIME.largerThan;
    const hasRisen = hasChanged && load > (pace.loadAtWalk ?? 0);
    if (isLarge && (largeWalks.get(cell) ?? 0) >= AT_A_TIME[hasRisen ? 'afterRise' : 'usually']) return undefined;
    Object.assign(pace, { loadAtWalk: load ?? pace.loadAtWalk, owesWalk: hasChanged });
    const count = (more: number): void => largeWalks.set(cell, (largeWalks.get(cell) ?? 0) + (isLarge ? more : 0));
    count(1);
    return walk(poll, pace, true).finally(() => count(-1));
  },
  forget(server, cutoff) {
    for (const slot of [clientRates, paces]) slot.forget(server, cutoff);
    if (!clientRates.get(server)) heavyClient.forget(server);
  },
};

/** Finds the busiest clients now, for a single reading. */
export async function measureClients(poll: ServerPoll): Promise<void> {
  const pace = paceOf(poll.server);
  const quick: ServerPoll = { ...poll, ask: (service, command) => poll.ask(service, command, { timeout: QUICK_SPAN }) };
  // Both must read the same peers, so the second does not go on where the first stopped.
  if (await walk(quick, pace, false)) return;
  await sleep(QUICK_SPAN * 1000);
  await walk(quick, pace, false);
}

/** The least seconds between two walks of so many peers, while the server's load is steady. */
export function restAfter(peerCount: number, serverCount: number): number {
  const { ofACell, least, most } = PEERS_A_SECOND;
  return Math.min(LONGEST_REST, peerCount / Math.min(most, Math.max(least, ofACell / serverCount)));
}

function paceOf(server: Server): Pace {
  const pace = paces.get(server) ?? { toolSeconds: 0 };
  if (!paces.get(server)) paces.set(server, pace);
  return pace;
}

/** In data packets a second since the last run, from what the rxdebug collector has read. */
function followLoad({ rx }: Server, pace: Pace): number | undefined {
  const reading = rx.get('fileserver');
  const { dataPacketsRead: read, dataPacketsSent: sent } = reading?.value.stats ?? {};
  if (!reading || read === undefined || sent === undefined || reading.at === pace.packets?.at) return undefined;
  const before = pace.packets;
  pace.packets = { count: read + sent, at: reading.at };
  return before && ((read + sent - before.count) >>> 0) / (reading.at - before.at);
}

function differ(load: number, other: number): boolean {
  const [low, high] = [Math.min(load, other), Math.max(load, other)];
  return high >= CHANGE.factor * low && high - low >= CHANGE.packets;
}

function isDue({ walks, toolSeconds, owesWalk }: Pace, hasChanged: boolean, cell: Cell): boolean {
  if (!walks) return true;
  const rested = now() - walks.at;
  if (rested < toolSeconds / TOOL_SHARE) return false;
  if (hasChanged || owesWalk || walks.spans.length === 0 || resumeAt(walks) > 0) return true;
  return rested >= restAfter(walks.peers.size, fileServers(cell).length);
}

async function walk({ server, poller, ask }: ServerPoll, pace: Pace, mayResume: boolean): Promise<Failure | undefined> {
  const [at, from] = [now(), mayResume ? resumeAt(pace.walks) : 0];
  // A walk is slow on purpose, so it must not make the server look slow.
  const answer = await ask('fileserver', (host) => peersOf(host, from), { pool: 'probe' });
  if (!answer.ok && !answer.partial) return answer.failure;
  const wasOverRx = poller.isCheap(server, 'fileserver', peersOf);
  pace.toolSeconds = wasOverRx ? 0 : Math.min(now() - at, QUICK_SPAN);
  const found = answer.ok ? answer.value : (answer.partial ?? []);
  pace.walks = nextWalks(pace.walks, { found, at, reachedEnd: answer.ok, isResumable: mayResume && wasOverRx });
  paces.set(server, pace);
  const rates = ratesOf(pace.walks);
  if (!rates) return undefined;
  clientRates.set(server, rates);
  const heaviest = rates.clients.find((client) => loadOf(client) >= HEAVY)?.address;
  if (heaviest === undefined) heavyClient.forget(server);
  else if (heavyClient.get(server) !== heaviest) heavyClient.set(server, heaviest);
  return undefined;
}
