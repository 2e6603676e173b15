import type { Server } from '../../src/cell/cell.js';
import { DAY } from '../../src/clock.js';
import { ChangeLog } from '../../src/past/change-log.js';
import { dayFile, dayOf, endOf } from '../../src/past/day-file.js';
import { F } from '../../src/past/ledger.js';
import type { Readings } from '../../src/past/readings.js';
import { recall } from '../../src/past/recall.js';
import { labelOf } from '../../src/past/sites.js';
import { summarise } from '../../src/past/summary.js';
import type { Tracker } from '../../src/past/tracker.js';
import { writeDay } from '../../src/past/write-day.js';
import { atOnce } from '../../src/sliced.js';

const WHOLE = { number: 1, of: 1 };
const ALL_READ = { isUnread: () => false, listingAt: () => true, diskOf: () => ({ whole: true }), listings: () => [] };

/**
 * Adds days before the one that the cell's folder has, in which its volumes grew to their present sizes, a few
 * changes, and a few volumes that are dormant. All of it is marked as made up. `daysAgo` runs from the oldest.
 */
export async function makeUpPast(dir: string, cell: string, daysAgo: number[]): Promise<void> {
  const { ledger, last } = await recall(dir, WHOLE, Date.now() / 1000);
  if (!last) throw new Error(`${dir} has no day to begin from`);
  // If midnight has passed since that day was written, the clock's yesterday would replace it.
  const wall = last.at;
  const rows = Array.from({ length: ledger.end }, (_, row) => row).filter((row) => ledger.get(row, F.used) >= 0);
  const present = Float64Array.from({ length: ledger.end }, (_, row) => ledger.get(row, F.used));
  const readings = ALL_READ as unknown as Readings;
  const tracker = { ledger } as Tracker;
  // The servers know of no access to these, so the made-up one stands until a real one comes.
  for (const row of rows.filter((one) => standsStill(one) && ledger.nameOf(one).startsWith('proj.')))
    if (!ledger.known(row, F.lastAccess)) ledger.set(row, F.lastAccess, Math.floor(wall - (400 + 20 * row) * DAY));
  // A day's file says when a partition was listed only if the cell still has its server.
  for (const { host } of ledger.sites.all) host.server = { space: new Map() } as Server;
  const { summary: today, lastChange } = last.parts[0].head;
  await writeDay(dir, dayFile(last.day, WHOLE), { cell, tracker, readings, summary: today, lastChange });

  ledger.began = `${wall - daysAgo[0] * DAY} made up`;
  for (const [index, ago] of daysAgo.entries()) {
    const day = dayOf(wall - ago * DAY);
    for (const row of rows) {
      const used = Math.max(2048, 1024 * Math.round((present[row] * shareAt(row, ago)) / 1024));
      ledger.set(row, F.opening, index === 0 ? used : ledger.get(row, F.used));
      ledger.grow(row, used - ledger.get(row, F.opening));
      ledger.set(row, F.used, used);
      ledger.set(row, F.readAt, endOf(day));
    }
    ledger.openedAt = endOf(dayOf(wall - (daysAgo[index - 1] ?? ago + 1) * DAY));
    const summary = { ...atOnce(summarise(ledger, readings, endOf(day))), madeUp: true };
    for (const site of summary.sites)
      site.replicaBytes = ledger.sites.labelled(`${site.server}:${site.partition}`).replicaBytes;
    await writeDay(dir, dayFile(day, WHOLE), { cell, tracker, readings, summary, lastChange: 0 });
  }

  const log = new ChangeLog(dir, WHOLE);
  const users = rows.filter((row) => ledger.nameOf(row).startsWith('user.'));
  const about = (row: number, ago: number) => {
    const { host, partition } = ledger.siteOf(row);
    const place = { server: host.name, partition };
    return { volume: ledger.nameOf(row), id: ledger.get(row, F.id), ...place, at: wall - ago * DAY, madeUp: true };
  };
  const [first, second = first, third = first] = users.length > 0 ? users : rows;
  const elsewhere = ledger.sites.all.find((site) => site.host !== ledger.siteOf(first).host) ?? ledger.siteOf(first);
  const quota = ledger.get(third, F.quota);
  log.add({ ...about(first, 16), kind: 'moved', from: labelOf(elsewhere), to: labelOf(ledger.siteOf(first)) });
  log.add({ ...about(second, 9), kind: 'renamed', from: 'user.guest', to: ledger.nameOf(second) });
  log.add({ ...about(first, 0.6), kind: 'deleted', volume: 'user.pine', id: 7, usedBytes: 3 * 2 ** 20, files: 41 });
  log.add({ ...about(third, 0.3), kind: 'quota', from: quota / 2, to: quota });
  await log.save();
}

function standsStill(row: number): boolean {
  return row % 4 === 3;
}

/** Each volume has a pace of its own, and grows on five days of seven. */
function shareAt(row: number, ago: number): number {
  const pace = standsStill(row) ? 0 : 0.002 + ((row * 7) % 10) / 500;
  const workdays = 5 * Math.floor(ago / 7) + Math.min(5, ago % 7);
  return 1 / (1 + pace * workdays);
}
