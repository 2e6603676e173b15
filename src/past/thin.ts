import { readdir, rename, rm, stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { Shard } from '../cell/shard.js';
import { DAY } from '../clock.js';
import type { Archive } from './archive.js';
import { logName } from './change-log.js';
import { isSameShard, readFileName, startOf } from './day-file.js';
import type { UsageSettings } from './settings.js';

/** After a longer gap the clock may be wrong, so ages count from before the gap until a second day bears it out. */
const LONGEST_GAP = 366 * DAY;
const SET_ASIDE = /\.(damaged|unread)(-\d+)?$/;

/** The days that go for their age. Of each month, the first day on which no server was missing stays. */
export function daysTooOld(
  days: { day: string; isComplete: boolean }[],
  today: string,
  { keep_daily, keep_monthly }: Pick<UsageSettings, 'keep_daily' | 'keep_monthly'>,
): string[] {
  const previous = days.findLast(({ day }) => day < today)?.day ?? today;
  const from = startOf(startOf(today) - startOf(previous) > LONGEST_GAP ? previous : today);
  const ofMonth = new Map<string, (typeof days)[number]>();
  for (const one of days) {
    const kept = ofMonth.get(one.day.slice(0, 7));
    if (!kept || (!kept.isComplete && one.isComplete)) ofMonth.set(one.day.slice(0, 7), one);
  }
  return days.flatMap((one) => {
    const age = from - startOf(one.day);
    const isKept = age <= keep_daily || (age <= keep_monthly && ofMonth.get(one.day.slice(0, 7)) === one);
    return isKept ? [] : one.day;
  });
}

/** Removes old days of one cell, and then the oldest of all cells while they take more than `max_size`. */
export async function thin(archive: Archive, shard: Shard, today: string, settings: UsageSettings): Promise<void> {
  const { dir } = archive;
  const days = await archive.days();
  const files = await archive.files();
  // Each shard goes by the dates alone, so that all keep the same day of a month.
  const isPartial = (day: string): boolean =>
    files.every((file) => file.shard.of === 1) && days.some((one) => one.day === day && one.summary.missing.length > 0);
  const all = [...new Set(files.map(({ day }) => day))].map((day) => ({ day, isComplete: !isPartial(day) }));
  const old = new Set(daysTooOld(all, today, settings));
  for (const { name } of files.filter(({ day }) => old.has(day))) await rm(join(dir, name), { force: true });

  // A torn file would make a query over the whole folder fail.
  for (const { name, isDamaged } of archive.faults) {
    const isOwn = isSameShard(readFileName(name)?.shard ?? shard, shard);
    if (isDamaged && isOwn) await rename(join(dir, name), join(dir, `${name}.damaged`)).catch(() => undefined);
  }
  for (const name of await readdir(dir)) {
    const { day = today } = readFileName(name.replace(SET_ASIDE, '')) ?? {};
    if (name.endsWith('.damaged') && startOf(today) - startOf(day) > settings.keep_daily)
      await rm(join(dir, name), { force: true });
  }
  await capSize(dirname(dir), settings.max_size);
}

/** Removes the writes that a kill cut short. Only the holder of the shard's lock may. */
export async function removeLeftovers(dir: string, shard: Shard): Promise<void> {
  for (const name of await readdir(dir).catch(() => [])) {
    const [, target] = /^(.*)\.tmp-[\da-f]+$/.exec(name) ?? [];
    const owner = target === logName(shard) ? shard : readFileName(target ?? '')?.shard;
    if (owner && isSameShard(owner, shard)) await rm(join(dir, name), { force: true });
  }
}

async function capSize(root: string, most: number): Promise<void> {
  const spare: { path: string; day: string; size: number }[] = [];
  let total = 0;
  for (const folder of await readdir(root, { withFileTypes: true })) {
    const names = folder.isDirectory() ? await readdir(join(root, folder.name)).catch(() => []) : [];
    const files = names.sort().flatMap((name) => readFileName(name) ?? []);
    // A restart needs each shard's newest file.
    const current = files.filter(({ shard }) => shard.of === files.at(-1)?.shard.of);
    const newest = new Set(new Map(current.map(({ shard, name }) => [shard.number, name])).values());
    for (const name of names) {
      const path = join(root, folder.name, name);
      const size = (await stat(path).catch(() => undefined))?.size ?? 0;
      const day = readFileName(name.replace(SET_ASIDE, ''))?.day;
      total += size;
      if (day !== undefined && !newest.has(name) && day !== files.at(-1)?.day) spare.push({ path, day, size });
    }
  }
  let lastDay = '';
  for (const { path, day, size } of spare.sort((a, b) => startOf(a.day) - startOf(b.day))) {
    if (total <= most && day !== lastDay) break;
    await rm(path, { force: true });
    [total, lastDay] = [total - size, day];
  }
}
