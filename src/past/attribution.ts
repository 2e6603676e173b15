import type { Cell } from '../cell/cell.js';
import { whoChanged } from '../cell/who-changed.js';
import { DAY, HOUR, MINUTE, toWall } from '../clock.js';
import type { Sliced } from '../sliced.js';
import type { ChangeLog } from './change-log.js';
import type { Change, Maker } from './change.js';

/** A log may be read later than the change is found, so the question is put again for this long. */
const ASKED_FOR = HOUR;
const FOLLOWERS_LAG = 1;
const MOST_ASKED = 10_000;
const LONGEST_NAME = 200;
/** A listing is dated by its end, and may have passed the volume this much earlier. */
const LONGEST_LISTING = 10 * MINUTE;
/** Each question goes through every server's record. */
const QUESTIONS_A_SLICE = 16;

/** Adds who made them to the recent changes, as far as the audit logs tell. It gives how many it asked about. */
export function* attribute(cell: Cell, log: ChangeLog, wall: number, isOneReading: boolean): Sliced<number> {
  // Until each log has been read again, an earlier call of someone else's would look like the only one.
  const readUntil = Math.min(...[...cell.servers.values()].map(({ runs }) => toWall(runs.get('logs')?.at ?? Infinity)));
  const recent = log.changes.slice(-MOST_ASKED);
  let asked = 0;
  for (const change of recent) {
    if (change.by !== undefined || change.madeUp || change.at < wall - ASKED_FOR) continue;
    if (!isOneReading && change.at > readUntil - FOLLOWERS_LAG) break;
    if (++asked % QUESTIONS_A_SLICE === 0) yield;
    const maker = makerOf(cell, change, recent);
    if (maker) log.attribute(change, maker);
  }
  return asked;
}

function makerOf(cell: Cell, change: Change, all: readonly Change[]): Maker | undefined {
  const { kind, id, volume: name, at: until, after = until - DAY } = change;
  const ids = kind === 'replica_removed' && id !== undefined ? [replicaId(cell, id), id] : [id];
  const windows = [after, after - LONGEST_LISTING].flatMap((since) => ids.map((one) => ({ since, id: one })));
  for (const window of windows) {
    const { since } = window;
    const seen = { kind, name, until, ...window };
    const by = whoChanged(cell, seen, { withNames: false });
    if (by === undefined) continue;
    // A call from before the volume's last change was found may be the one that made that change.
    const isEarlier = (other: Change): boolean => other.at >= since && other.at < until && other.id === id;
    if (since < after && all.some(isEarlier)) return undefined;
    const byName = whoChanged(cell, seen)?.slice(0, LONGEST_NAME);
    return { by, byName: byName === by ? undefined : byName };
  }
  return undefined;
}

/** `vos remove` of a replica names that id. The entry may drop it with the last replica, and it is then the usual one. */
function replicaId({ vldb }: Cell, id: number): number {
  return vldb?.value.find(id)?.roId ?? (vldb?.value.find(id + 1) ? id : id + 1);
}
