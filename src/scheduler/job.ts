import type { Failure } from '../afs/failure.js';
import type { Run, Server } from '../cell/cell.js';
import { now, toWall } from '../clock.js';
import { schedulerLimits } from '../collectors/settings.js';
import type { PollSettings } from '../collectors/poller.js';
import { isWithin } from '../config/window.js';
import type { CellPoll, Collector, Cost, ServerPoll } from '../collectors/collector.js';
import { type HoldBack, whenQuiet } from './hold-back.js';
import type { Asked } from './run-timed.js';
import type { CellPoller } from './cell-poller.js';

/** One collector on one server, or on one cell. */
export interface Job {
  collector: Collector;
  poller: CellPoller;
  server?: Server;
}

export interface Outcome {
  failure?: Failure;
  /** The first command that it ran. */
  command?: string;
  /** How long its tools ran: waits for a slot or a quiet server are not counted. */
  seconds: number;
  /** When the wait for a quiet server was over. */
  startedAt: number;
}

export interface Urgency {
  maxWait: number;
  /** The answer may change while the job waits. */
  ignoresQuietHours: () => boolean;
}

export function runsOf({ server, poller }: Job): Map<string, Run> {
  return (server ?? poller.cell).runs;
}

/** Runs the job once, or until the signal aborts. It never rejects: a collector's fault costs that collector one run. */
export async function runJob(
  { collector, poller, server }: Job,
  urgency: Urgency,
  signal: AbortSignal,
): Promise<Outcome> {
  const outcome: Outcome = { seconds: 0, startedAt: now() };
  const { timeout } = poller.context.config().collectors[collector.name];
  const noted = async <A extends Asked<unknown>>(asking: Promise<A>): Promise<A> => {
    const asked = await asking;
    outcome.seconds += asked.seconds;
    outcome.command ??= asked.command;
    return asked;
  };
  const cellPoll: CellPoll = {
    poller,
    askDatabase: (command, abandoned = signal) => noted(poller.askDatabase(command, timeout, [signal, abandoned])),
    fileService: (of) => poller.clientOf(of).fileService(),
  };
  try {
    if (collector.scope === 'cell') {
      outcome.failure = await collector.collect(cellPoll);
    } else if (server) {
      const client = poller.clientOf(server);
      const pool = collector.cost ? 'listing' : 'poll';
      const poll: ServerPoll = {
        ...cellPoll,
        server,
        ask: (service, command, options) => noted(client.ask(service, command, { pool, timeout, signal, ...options })),
        runOnServer: (command) => noted(client.runOnServer(command, { timeout, signal })),
      };
      outcome.failure = await inTurn(collector.cost, { poller, server }, { ...urgency, signal }, () => {
        outcome.startedAt = now();
        return collector.collect(poll);
      });
    }
  } catch (error) {
    outcome.failure = { reason: 'other', message: error instanceof Error ? error.message : String(error) };
  }
  return outcome;
}

export function isQuietHour({ collectors }: PollSettings): boolean {
  return schedulerLimits(collectors).listings.quiet_hours.some((hours) => isWithin(hours, toWall(now())));
}

function inTurn<T>(
  cost: Cost | undefined,
  { poller, server }: { poller: CellPoller; server: Server },
  { signal, ...urgency }: Urgency & { signal: AbortSignal },
  collect: () => Promise<T>,
): Promise<T> {
  const client = poller.clientOf(server);
  const { listing, scan } = client.turns;
  const { pools } = poller.context;
  // A silent server fails at once, so it need not queue behind the listings of others.
  if (cost === undefined || (cost === 'listing' && server.up.get('volserver') === false)) return collect();
  if (cost === 'scan') return scan(() => pools.turn('scan', collect));

  const limits = (): ReturnType<typeof schedulerLimits> => schedulerLimits(poller.context.config().collectors);
  const rules: HoldBack = {
    ask: (service, command) =>
      client.ask(service, command, { pool: 'poll', timeout: limits().holdBackLooks.timeout, signal }),
    maxWait: () => Math.min(urgency.maxWait, limits().listings.max_wait),
    inQuietHours: () => !urgency.ignoresQuietHours() && isQuietHour(poller.context.config()),
    turn: (task) => pools.turn('listing', () => (signal.throwIfAborted(), task())),
  };
  return listing(() => whenQuiet(server, rules, collect));
}
