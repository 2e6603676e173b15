import { setTimeout } from 'node:timers/promises';
import type { Answer } from '../afs/command.js';
import { PORTS } from '../afs/ports.js';
import { type RxHeading, rxHeading } from '../afs/parsers/rxdebug.js';
import { status, type Transaction } from '../afs/parsers/status.js';
import type { Server, WaitReason } from '../cell/cell.js';
import { isListing } from '../cell/transactions.js';
import { now, toWall } from '../clock.js';
import type { ServerPoll } from '../collectors/collector.js';
import { volserverHeading, volserverStatus } from '../collectors/in-flight.js';

const LOOK_EVERY_MS = 1000;
const SLOWEST_LOOK_MS = 15_000;
/**
 * These apply if there is no earlier look to compare with: the time between two counts of calls, and the age up to
 * which a transaction is new.
 */
const FIRST_LOOK_MS = 25;
const YOUNG_SECONDS = 10;
/** A batch of backups or moves pauses between its steps, so one quiet second is not its end. */
const QUIET_LOOKS = 3;
/** After this many seconds, a steady trickle of calls is taken for other monitors. */
const STRICT_FOR = 10;
const TRICKLE = 3;

/** What a volume server was doing at one moment. */
interface Look {
  at: number;
  calls?: number;
  transactions?: Set<number>;
  /** Since the look before. */
  newCalls?: number;
  hasNewTransaction?: boolean;
  isBeingListed?: boolean;
}

const lastLooks = new WeakMap<Server, Look>();

export interface HoldBack {
  ask: ServerPoll['ask'];
  maxWait: () => number;
  inQuietHours: () => boolean;
  /** Runs the task once a listing may start, as far as the exporter's own limits go. */
  turn: <T>(task: () => Promise<T>) => Promise<T>;
}

/**
 * Runs a listing when the volume server has no other work. A listing opens each volume in turn, and a backup, move or
 * release that wants the same volume at that moment fails.
 *
 * It looks at the server's count of calls and its transactions. If it sees no work, the listing starts. Otherwise the
 * listing is held back until three looks in a row are quiet and nobody else is listing, or until `max_wait`. Time in
 * quiet hours does not count towards that.
 */
export async function whenQuiet<T>(server: Server, rules: HoldBack, list: () => Promise<T>): Promise<T> {
  const { waits } = server;
  let last = lastSeen(server);
  let heldFor = 0;
  let quietLooks = QUIET_LOOKS;

  const obstacle = async (): Promise<WaitReason | undefined> => {
    if (rules.inQuietHours()) return 'quiet_hours';
    if (heldFor >= rules.maxWait()) {
      if (heldFor > 0) waits.forced++;
      return undefined;
    }
    const before = last;
    last = await look(server, rules.ask, before);
    lastLooks.set(server, last);
    quietLooks = hasWorked(server, before, last, heldFor) ? 0 : quietLooks + 1;
    if (quietLooks < QUIET_LOOKS) return 'busy';
    return last.isBeingListed ? 'other_listing' : undefined;
  };

  try {
    for (;;) {
      // The server is looked at only once the listing has its slot, since the wait for a slot can be long.
      const outcome = await rules.turn(async () => {
        const reason = await obstacle();
        if (reason !== undefined) return { reason };
        waits.current = undefined;
        return { result: await list() };
      });
      if (outcome.reason === undefined) return outcome.result;

      if (!waits.current) waits.count++;
      waits.current = { reason: outcome.reason, since: waits.current?.since ?? now() };
      const pausedAt = now();
      await setTimeout(pause(outcome.reason, heldFor, quietLooks));
      waits.seconds += now() - pausedAt;
      if (outcome.reason !== 'quiet_hours') heldFor += now() - pausedAt;
    }
  } finally {
    waits.current = undefined;
  }
}

// The pause is random, so that two exporters fall out of step. It grows while a long job goes on.
function pause(reason: WaitReason, heldFor: number, quietLooks: number): number {
  const backOff = quietLooks === 0 || reason === 'other_listing' ? Math.min(SLOWEST_LOOK_MS, heldFor * 50) : 0;
  return backOff + (reason === 'other_listing' ? Math.random() / 2 : 1) * LOOK_EVERY_MS;
}

/**
 * The newer of the last look and the last regular poll. Over a longer time, our own calls would look like other work.
 */
function lastSeen(server: Server): Look {
  const { rx, transactions } = server;
  const [threads, looked] = [rx.get('volserver'), lastLooks.get(server)];
  if (looked && looked.at > (threads?.at ?? -Infinity)) return looked;
  return {
    at: threads?.at ?? 0,
    calls: threads?.value.calls,
    transactions: transactions && new Set(transactions.value.map(({ id }) => id)),
  };
}

/** If there is no earlier count of the server's calls, this counts them twice. */
async function look(server: Server, ask: ServerPoll['ask'], before: Look): Promise<Look> {
  const askHeading = (): Promise<Answer<RxHeading>> =>
    ask('volserver', (host) => rxHeading(host, PORTS.volserver, { stats: false }));
  const counted = volserverHeading.joinOr(server, askHeading).then(async (first) => {
    if (!first.ok || before.calls !== undefined) return { earlierCalls: before.calls, heading: first };
    await setTimeout(FIRST_LOOK_MS);
    return { earlierCalls: first.value.calls, heading: await askHeading() };
  });
  const [{ earlierCalls, heading }, open] = await Promise.all([
    counted,
    volserverStatus.joinOr(server, () => ask('volserver', status)),
  ]);
  const calls = heading.ok ? heading.value.calls : undefined;
  const transactions = open.ok ? open.value.filter((one) => !isListing(one)) : undefined;
  const isNew = ({ id, created = 0 }: Transaction): boolean =>
    before.transactions ? !before.transactions.has(id) : Math.abs(toWall(now()) - created) < YOUNG_SECONDS;
  return {
    at: now(),
    calls,
    newCalls: calls === undefined || earlierCalls === undefined ? undefined : calls - earlierCalls,
    transactions: transactions && new Set(transactions.map(({ id }) => id)),
    hasNewTransaction: transactions?.some(isNew),
    isBeingListed: open.ok && open.value.some(isListing),
  };
}

/** A transaction that was there before, such as a long dump, holds one volume and is no reason to wait. */
function hasWorked(server: Server, before: Look, after: Look, heldFor: number): boolean {
  if (after.hasNewTransaction) return true;
  // Allow for the calls of two monitors. A partinfo or a listvol makes one call and one for each partition, and a
  // status makes one.
  const monitors = 2 * (2 * Math.max(server.space.size, 3) + 3);
  const allowed = heldFor < STRICT_FOR ? monitors : monitors * TRICKLE * Math.max(1, after.at - before.at);
  return (after.newCalls ?? 0) > allowed;
}
