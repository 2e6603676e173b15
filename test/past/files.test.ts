import { mkdir, readdir, readFile, rm, stat, truncate, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { projectPath } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { configSchema } from '../../src/app/schema.js';
import { DAY } from '../../src/clock.js';
import { dayOf } from '../../src/past/day-file.js';
import { COLUMN_NAMES, GROUP_ROWS } from '../../src/past/parquet.js';
import { daysTooOld } from '../../src/past/thin.js';
import { makeWorld, MIB, wall } from './world.js';

const MANUAL = await readFile(projectPath('docs/past-files.md'), 'utf8');
const today = () => `volumes-${dayOf(wall())}.parquet`;

async function query(dir: string, sql: string) {
  const options = { threads: '1', autoinstall_known_extensions: 'false', file_search_path: dir };
  const instance = await DuckDBInstance.create(':memory:', options);
  const connection = await instance.connect();
  try {
    return (await connection.runAndReadAll(sql)).getRowsJson();
  } finally {
    connection.closeSync();
    instance.closeSync();
  }
}

test("DuckDB reads the files, and the manual's columns and queries are right", async () => {
  const world = await makeWorld({ cells: [{ groups: [{ name: 'users', regexp: 'user\\.' }] }] });
  const oak = world.create('user.oak', '1a', { replicas: ['2a'], accessed: wall() });
  world.create('proj.é', '2a', { accessed: wall() - 500 * DAY, usedBytes: 3 * 2 ** 40 });
  const watcher = await (await world.watch()).sweep({ save: true });
  world.pass(DAY);
  oak.usedBytes += 2 ** 30;
  await watcher.sweep({ save: true });
  const [chargeback, growers, dormant] = [...MANUAL.matchAll(/```sql\n(.*?)```/gs)].map(([, sql]) => sql);
  const run = (sql: string) => query(world.dir, sql);
  expect((await run(chargeback)).map((row) => row.slice(2))).toContainEqual(['other', 3072]);
  const lateGroup = `(VALUES (DATE '2027-01-01', 'old'), ('2027-01-02', 'old'), ('2027-01-02', 'new')) AS days(day, "group"),
    (SELECT 2^32 AS used_bytes, 'rw' AS kind, 'online' AS state)`;
  expect(await run(chargeback.replace("'volumes-*.parquet'", lateGroup))).toEqual([
    ['2027-01', 2, 'old', 4],
    ['2027-01', 2, 'new', 2],
  ]);
  expect(await run(growers)).toEqual([['user.oak', 1]]);
  expect((await run(dormant)).map(([name]) => name)).toEqual(['proj.é']);
  expect((await run(`DESCRIBE FROM '${today()}'`)).map(([name]) => name)).toEqual(COLUMN_NAMES);
  for (const name of COLUMN_NAMES) expect(MANUAL).toContain(`\`${name}\``);
  expect(await run(`SELECT kind, count(*)::INT FROM '${today()}' GROUP BY 1 ORDER BY 1`)).toEqual([
    ['bk', 2],
    ['ro', 1],
    ['rw', 2],
  ]);

  await watcher.sweep({ down: [2], save: true });
  expect(await run(`SELECT name, stale, day_complete FROM '${today()}' WHERE kind = 'rw' ORDER BY id`)).toEqual([
    ['user.oak', false, false],
    ['proj.é', true, false],
  ]);
});

test('a cell of several row groups is read back whole', async () => {
  const world = await makeWorld();
  const count = GROUP_ROWS + 10;
  for (let at = 0; at < count; at++) world.create(`v${at}`, '1a', { usedBytes: 1024 * (at + 2) });
  await (await world.watch()).sweep({ save: true });
  expect(await query(world.dir, `SELECT count(DISTINCT id)::INT FROM '${today()}'`)).toEqual([[2 * count]]);
  const { past } = await world.watch();
  expect(past.ledger.size).toBe(count);
  for (const { id, usedBytes } of world.volumes.slice(GROUP_ROWS - 1, GROUP_ROWS + 1))
    expect(await past.archive.sizesOf(id, dayOf(wall()))).toMatchObject([{ usedBytes }]);
});

test.each([
  ['cut short', (path: string) => truncate(path, 300)],
  ['empty', (path: string) => truncate(path, 0)],
  ['overwritten in the middle', async (path: string) => writeFile(path, (await readFile(path)).fill(7, 100, 900))],
])('after a file that is %s, and half a line of the log, each change is still found once', async (_, damage) => {
  const world = await makeWorld();
  const made = ['a', 'b', 'c'].map((name) => world.create(name, '1a'));
  const watcher = await (await world.watch()).sweep({ save: true });
  world.pass(DAY);
  world.remove(made[0]);
  await watcher.sweep({ save: true });
  const torn = today();
  await damage(join(world.dir, torn));
  await writeFile(join(world.dir, 'changes.jsonl'), '{"number":2,"ki', { flag: 'a' });
  await writeFile(join(world.dir, `${torn}.tmp-0123ab`), 'half');
  world.pass(DAY);
  world.remove(made[1]);
  const again = await world.watch();
  expect(again.past.warnings.join()).toContain(torn);
  await again.sweep({ save: true });
  expect((await world.watch()).told()).toEqual(['deleted a', 'deleted b']);
  expect((await readdir(world.dir)).filter((name) => name.startsWith(torn))).toEqual([`${torn}.damaged`]);
});

test('while nothing can be written the changes are still found, and they are saved afterwards', async () => {
  const world = await makeWorld();
  const [gone] = [world.create('gone', '1a'), world.create('kept', '1a')];
  const watcher = await (await world.watch()).sweep({ save: true });
  await rm(world.dir, { recursive: true });
  await writeFile(world.dir, '');
  world.remove(gone);
  await watcher.sweep({ save: true });
  expect([watcher.told(), watcher.past.warnings]).toEqual([
    ['deleted gone'],
    [expect.stringContaining('cannot be saved')],
  ]);
  await rm(world.dir);
  await watcher.sweep({ save: true });
  expect([(await world.watch()).told(), watcher.past.warnings]).toEqual([['deleted gone'], []]);
});

test('a folder that is removed gets the changes and the day back, with no new reading', async () => {
  const world = await makeWorld();
  const [gone] = [world.create('gone', '1a'), world.create('kept', '1a')];
  const watcher = await (await world.watch()).sweep();
  world.remove(gone);
  await watcher.sweep({ save: true });
  await rm(world.dir, { recursive: true });
  await waitFor(() => watcher.past.settle().then(() => readdir(world.dir)), {
    until: (names) => names.includes(today()),
  });
  expect((await world.watch()).told()).toEqual(['deleted gone']);
});

test.each([
  ['is set aside whole', false, 2],
  ['holds nothing up once it has been removed', true, 1],
])("a later release's log %s", async (_, isRemoved, logs) => {
  const world = await makeWorld();
  await mkdir(world.dir, { recursive: true });
  await writeFile(join(world.dir, 'changes.jsonl'), '{"format":2}\n');
  const watcher = await (await world.watch()).sweep();
  if (isRemoved) await rm(join(world.dir, 'changes.jsonl'));
  world.create('new', '1a');
  await watcher.sweep();
  expect((await readdir(world.dir)).filter((name) => name.startsWith('changes'))).toHaveLength(logs);
  expect(watcher.past.warnings).toEqual([]);
});

test('old days are thinned to the first whole one of each month, but not on the word of a clock that leapt', () => {
  const days = Array.from({ length: 800 }, (_, at) => ({
    day: dayOf(Date.parse('2025-01-01') / 1000 + at * DAY),
    isComplete: true,
  }));
  days.find(({ day }) => day === '2026-06-01').isComplete = false;
  const { usage } = configSchema('/').parse({});
  const kept = (now: string) => {
    const old = daysTooOld(days, now, usage);
    return days.map(({ day }) => day).filter((day) => !old.includes(day));
  };
  const left = kept('2027-03-11');
  expect([left[0], left.length, left.at(-36)]).toEqual(['2025-04-01', 23 + 36, '2027-02-04']);
  expect(left.filter((day) => day.startsWith('2026-06'))).toEqual(['2026-06-02']);
  expect(kept('2037-01-01')).toEqual(left);
});

test('over max_size the oldest days go, and never the newest', async () => {
  const world = await makeWorld({ usage: { max_size: '20K' } });
  world.create('a', '1a', { usedBytes: MIB });
  const watcher = await world.watch();
  for (let day = 0; day < 8; day++) {
    world.pass(DAY);
    await watcher.sweep({ save: true });
  }
  const files = await Promise.all((await readdir(world.dir)).map((name) => stat(join(world.dir, name))));
  expect(files.reduce((sum, { size }) => sum + size, 0)).toBeLessThanOrEqual(20 * 1024);
  expect(files.length).toBeGreaterThan(1);
  world.config.usage.max_size = 1;
  await watcher.sweep({ save: true });
  expect(await readdir(world.dir)).toEqual([today()]);
});

test.each([
  [{ usage: { keep_monthly: '24m' } }, '"m" means minutes'],
  [{ usage: { max_size: 10 } }, 'a size with its unit'],
  [{ cells: [{ groups: [{ regexp: 'user\\.' }] }] }, 'give a "name"'],
  [{ reports: [{ at: '07:00', receiver: 'ops' }] }, 'add one of type email'],
])('%j is refused with its cure', (written, cure) => {
  expect(configSchema('/').safeParse(written).error.issues[0].message).toContain(cure);
});
