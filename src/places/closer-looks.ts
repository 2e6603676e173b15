import type { Server } from '../cell/cell.js';
import { clientRates } from '../cell/clients.js';
import { Slot } from '../cell/slot.js';
import type { CheckRunner } from '../checks/check-runner.js';
import { recheckDoubts } from '../checks/rechecker.js';
import { now } from '../clock.js';
import { measureClients } from '../collectors/peers.js';
import { findRefusedVolumes } from '../collectors/refused-volumes.js';
import { walkConnections, walksCheaply } from '../collectors/walk.js';
import type { CellPoller } from '../scheduler/cell-poller.js';
import type { Scheduler } from '../scheduler/scheduler.js';
import { misdirectedTo, suspectVolumes } from './suspicions.js';

export interface Means {
  poller: CellPoller;
  checkRunner: CheckRunner;
  scheduler: Pick<Scheduler, 'runEarly' | 'runUnscheduled'>;
}

interface Look {
  /** The least seconds between two looks at one server. It doubles up to `longest` while the suspicion lasts. */
  every: number;
  longest?: number;
  /** False if it could not be taken now. */
  take(means: Means, server: Server): boolean | Promise<unknown>;
}

/** Everything that the exporter asks out of turn, and the budget of each. */
export const LOOKS = {
  volumes: {
    every: 15,
    longest: 30,
    take: ({ scheduler, poller, checkRunner }, server) =>
      scheduler.runUnscheduled('probe', server, async (poll) => {
        const misdirected = misdirectedTo(server, poller.cell, checkRunner.findings);
        await findRefusedVolumes(poll, await suspectVolumes(server, misdirected));
      }),
  },
  space: { every: 10, longest: 30, take: ({ scheduler }, server) => scheduler.runEarly('partinfo', server) },
  listing: { every: 120, longest: 300, take: ({ scheduler }, server) => scheduler.runEarly('listvol', server) },
  /** Users are blocked, and the diagnosis cannot wait for quiet hours to end. */
  urgent_listing: {
    every: 300,
    take: ({ scheduler }, server) => scheduler.runEarly('listvol', server, { evenInQuietHours: true }),
  },
  vldb: { every: 30, longest: 300, take: ({ scheduler, poller }) => scheduler.runEarly('vldb', poller) },
  /** One user's own errors can ask for this all day, so its budget is far smaller than that of `vldb`. */
  entries: { every: 300, longest: 1800, take: ({ scheduler, poller }) => scheduler.runEarly('vldb', poller) },
  // A call must be met twice, and a walk can miss it, so a longer wait would make the page late.
  held_calls: { every: 30, take: findHeldCalls },
  /** The tool's walk slows users, so it never gets this larger budget. */
  hung_calls: {
    every: 10,
    take: (means, server) => walksCheaply(means.poller, server, 'fileserver') && findHeldCalls(means, server),
  },
  /** A single reading has no rates of clients. A running exporter has them from its regular walks. */
  clients: {
    every: 300,
    take: ({ scheduler }, server) =>
      !clientRates.get(server) && scheduler.runUnscheduled('peers', server, measureClients),
  },
  /** It has a budget of its own, so that a busy client never delays the listing that a fault calls for. */
  busy_volumes: { every: 120, longest: 300, take: ({ scheduler }, server) => scheduler.runEarly('listvol', server) },
  /** Whoever ends noauth mode should not wait minutes for the all-clear. */
  access: { every: 30, take: ({ scheduler }, server) => scheduler.runEarly('access', server) },
  mismatches: {
    every: 60,
    take: ({ scheduler, checkRunner }, server) =>
      scheduler.runUnscheduled('availability', server, (poll) => recheckDoubts(poll, checkRunner)),
  },
} satisfies Record<string, Look>;

function findHeldCalls({ scheduler, poller }: Means, server: Server): Promise<void> {
  // Both looks can be wanted at the same moment.
  const every = poller.context.config().collectors.probe.interval / 2;
  return scheduler.runUnscheduled('rxdebug', server, async (poll) => {
    await walkConnections(poll, 'fileserver', { every, isUnhurried: true });
  });
}

export type LookName = keyof typeof LOOKS;

/** The default interval of the probe. Budgets shrink with a shorter one, but only so far. */
const USUAL_INTERVAL = 10;
const LEAST_PACE = 0.2;

interface Spent {
  takenAt: number;
  wantedAt: number;
  wait: number;
  count: number;
  isRunning: boolean;
}

const spent = new Slot<Server, Map<LookName, Spent>>();

/** How many closer looks of each kind a server has had. */
export function looksTaken(server: Server): [LookName, number][] {
  return (Object.keys(LOOKS) as LookName[]).map((name) => [name, spent.get(server)?.get(name)?.count ?? 0]);
}

/** Takes the look now if its budget allows. Ask as often as it is wanted. It settles when the look has ended. */
export async function lookCloser(name: LookName, server: Server, means: Means): Promise<void> {
  const look: Look = LOOKS[name];
  const { interval } = means.poller.context.config().collectors.probe;
  const pace = Math.min(1, Math.max(LEAST_PACE, interval / USUAL_INTERVAL));
  const [every, longest] = [look.every * pace, (look.longest ?? look.every) * pace];
  const all = spent.get(server) ?? new Map<LookName, Spent>();
  const own = all.get(name) ?? { takenAt: -Infinity, wantedAt: -Infinity, wait: 0, count: 0, isRunning: false };
  spent.set(server, all.set(name, own));

  const isNewSuspicion = now() - own.wantedAt > every;
  own.wantedAt = now();
  if (isNewSuspicion) own.wait = 0;
  if (own.isRunning || now() - own.takenAt < Math.max(every, own.wait)) return;
  const taking = look.take(means, server);
  if (taking === false) return;
  Object.assign(own, { takenAt: now(), wait: Math.min(longest, 2 * own.wait || every), count: own.count + 1 });
  own.isRunning = true;
  await Promise.resolve(taking).finally(() => (own.isRunning = false));
}
