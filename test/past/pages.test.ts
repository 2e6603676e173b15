import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { seededRandom } from '../../lab/simulator/generate.js';
import { configSchema } from '../../src/app/schema.js';
import { DAY } from '../../src/clock.js';
import { samplesOf } from '../../src/metrics/samples.js';
import { partOfOrder } from '../../src/past/sort.js';
import { forecast } from '../../src/past/trend.js';
import { atOnce } from '../../src/sliced.js';
import { createApp } from '../../src/web/app.js';
import { withPlaces } from '../places/fixtures.js';
import { textOf } from '../web/known-cell.js';
import { log, makeWorld, MIB, wall, type Watcher } from './world.js';

const GROUPS = { cells: [{ groups: [{ name: 'users', regexp: '^user\\.' }, { regexp: '^proj\\.(?P<group>[^.]+)' }] }] };

async function serve({ report }: Watcher) {
  const source = {
    config: configSchema('/').parse({}),
    reports: () => [withPlaces(report as never)],
    status: () => ({ version: '9' }),
    history: () => [],
    downtime: () => [],
    firing: () => [],
  };
  const server = createServer(createApp(source as never, { lifecycle: false, log })).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const get = (path: string) => fetch(`http://127.0.0.1:${(server.address() as AddressInfo).port}/${path}`);
  const api = async (path: string) => (await get(`api/v1/${path}`)).json();
  return {
    api,
    raw: async (path: string) => (await get(path)).text(),
    text: async (path: string) => textOf(await (await get(path)).text()),
    names: async (query: string) => (await api(`volumes?${query}`)).volumes.map(({ name }) => name),
  };
}

test('the inventory filters, sorts and pages, and its CSV is safe in a spreadsheet', async () => {
  const world = await makeWorld(GROUPS);
  const oak = world.create('user.oak', '1a', { usedBytes: 95 * MIB, accessed: wall() - 200 * DAY });
  world.create('user.elm', '2a', { quotaBytes: 0, accessesToday: 9, accessed: wall() });
  const optics = world.create('proj.optics.data', '2b', {
    usedBytes: 50 * MIB,
    quotaBytes: 900 * MIB,
    replicas: ['1a'],
  });
  world.create('=cmd|"a,b"', '1b', { accessed: wall() - DAY });
  const watcher = await (await world.watch()).sweep({ save: true });
  world.move(optics, '3a').usedBytes += 5 * MIB;
  oak.usedBytes -= MIB;
  await watcher.sweep();
  const site = await serve(watcher);
  for (const [query, names] of Object.entries({
    'sort=used&limit=2': ['user.oak', optics.name],
    'sort=used&limit=2&after=1': [optics.name, 'user.elm'],
    'sort=quota&limit=1': [optics.name],
    'min_fill=90%25': ['user.oak'],
    'sort=accesses&limit=1': ['user.elm'],
    'sort=growth&limit=1': [optics.name],
    'sort=last-access&limit=2': ['user.oak', '=cmd|"a,b"'],
    'idle=180d': ['user.oak'],
    'server=10.0.0.1&partition=a': ['user.oak'],
    'group=optics&kind=all': [optics.name, `${optics.name}.backup`, `${optics.name}.readonly`],
    'match=user\\.(e|x)': ['user.elm'],
    'q=OAK.Backup&sort=name': ['user.oak'],
  }))
    expect([query, await site.names(query)]).toEqual([query, names]);
  const csv = (await site.raw('volumes?format=csv')).split('\n');
  expect(csv[0]).toMatch(/^name,id,server,partition,group,used_bytes,quota_bytes,files,last_access,/);
  expect(csv[1]).toMatch(/^"'=cmd\|""a,b""",\d+,fs1,\/vicepb,other,1048576,/);
  expect(csv[4]).toContain(`,${-MIB},rw,`);
  for (const [query, cure] of [
    ['idle=6', 'with its unit'],
    ['group=user', 'These are'],
    ['match=*.oak', 'write .*'],
    ['sort=size', 'one of name'],
  ])
    expect((await site.api(`volumes?${query}`)).error).toContain(cure);
});

test('the sums of groups count no clone, and have a bound on their series', async () => {
  const world = await makeWorld({ ...GROUPS, usage: { max_groups: 4 } });
  const made = [1, 2, 3, 4].map((size) =>
    world.create(`proj.p${size}`, '1a', { usedBytes: size * MIB, replicas: ['1a', '2a'] }),
  );
  const watcher = await (await world.watch()).sweep();
  Object.assign(made[0], { usedBytes: 99 * MIB, accessesToday: 7 });
  world.move(made[3], '3a').accessesToday = 2;
  await watcher.sweep();
  const values = (name: string) =>
    Object.fromEntries(samplesOf(name, [watcher.report as never]).map(({ labels, value }) => [labels.group, value]));
  expect(values('afs_group_used_bytes')).toEqual({ users: 0, p4: 4 * MIB, p3: 3 * MIB, other: 101 * MIB });
  expect(values('afs_group_accesses_total')).toEqual({ users: 0, p4: 2, p3: 0, other: 7 });
});

test("a deleted volume's page says when it went, where it was and how large, and a change has the latest name", async () => {
  const world = await makeWorld();
  const [made] = [world.create('old', '2b', { usedBytes: 7 * MIB }), world.create('other', '2b')];
  const watcher = await (await world.watch()).sweep();
  for (const act of [() => (made.quotaBytes = 0), () => (made.name = 'new'), () => world.remove(made)]) {
    act();
    await watcher.sweep();
  }
  const site = await serve(watcher);
  for (const name of ['new', 'old', 'new.backup', made.id])
    expect(await site.text(`volume?name=${name}`)).toMatch(
      /deleted from fs2:\/vicepb, with 7 MiB in 100 files\. It was last seen at \d{4}/,
    );
  expect((await site.api('changes?volume=old')).changes).toMatchObject(
    ['deleted', 'renamed', 'quota'].map((kind) => ({ kind, volume: 'new' })),
  );
  world.create('new', '1a');
  await watcher.sweep();
  expect((await site.api('volume?name=new')).past).not.toHaveProperty('deleted');
});

test('weeks of growth give a date, moves are no growth, and a few days give none', async () => {
  const world = await makeWorld(GROUPS);
  const growing = world.create('user.oak', '1a', { quotaBytes: 500 * MIB });
  const moved = Array.from({ length: 16 }, (_, at) => world.create(`proj.x.${at}`, '3a', { usedBytes: 20 * MIB }));
  let watcher = await (await world.watch()).sweep({ save: true });
  for (const [day, one] of moved.entries()) {
    world.pass(DAY);
    growing.usedBytes += 10 * MIB;
    world.move(one, '2a');
    if (day % 5 === 0) watcher = await world.watch();
    await watcher.sweep({ save: true });
    if (day !== 5) continue;
    const early = await serve(watcher);
    expect(JSON.stringify(await early.api('usage'))).not.toContain('fullAt');
    expect(await early.text('usage')).toContain('too little history for a date: 6 days');
  }
  const site = await serve(watcher);
  const { servers, groups, growers } = await site.api('usage');
  const daysLeft = ({ fullAt }) => Math.round((Date.parse(fullAt) / 1000 - wall()) / DAY);
  expect(servers).toMatchObject([
    { name: 'fs1', growthBytes: 160 * MIB, outlook: 'filling' },
    { name: 'fs2', usedBytes: 320 * MIB, growthBytes: 0, outlook: 'not_growing' },
    { name: 'fs3', growthBytes: 0 },
  ]);
  expect([servers[0].firstFull.partition, daysLeft(servers[0].firstFull), servers[1].firstFull]).toEqual([
    '/vicepa',
    84,
    undefined,
  ]);
  expect(await site.text('usage')).toMatch(/First to fill fs1 \/vicepa about \d{4}/);
  expect(growers).toMatchObject([{ name: 'user.oak', growthBytes: 160 * MIB }]);
  expect(daysLeft(groups.find(({ name }) => name === 'users'))).toBe(34);
  expect(daysLeft((await site.api('usage?server=fs1')).partitions[0])).toBe(84);
  expect(daysLeft((await site.api('usage?volume=user.oak')).subjects[0])).toBe(34);
  expect(await site.text('report?since=23h')).toMatch(
    /1 moved.*user\.oak grew by 10 MiB.*the group users is full about.*fs1:\/vicepa is full about/,
  );

  // A new pattern takes the volume that grew from `users`, and leaves `x` as it was.
  const rules = [{ name: 'oaks', regexp: 'user\\.oak' }, ...GROUPS.cells[0].groups];
  world.config.cells[0].groups = configSchema('/').parse({ cells: [{ groups: rules }] }).cells[0].groups;
  world.create('user.elm', '1a');
  const regrouped = await (await serve(await (await world.watch()).sweep())).api('usage');
  expect(Object.fromEntries(regrouped.groups.map(({ name, outlook }) => [name, outlook]))).toEqual({
    x: 'not_growing',
    oaks: 'too_little_history',
    users: 'too_little_history',
  });
});

test('one step is no trend, and a weekly one is', () => {
  const over = (grown: (day: number) => number) =>
    forecast(
      Array.from({ length: 29 }, (_, day) => ({ at: day * DAY, usedBytes: 0, grownBytes: grown(day) })),
      1e6,
    );
  expect(over((day) => (day > 14 ? 5e5 : 0)).outlook).toBe('not_growing');
  expect(over((day) => 7000 * Math.floor(day / 7))).toMatchObject({ outlook: 'filling', bytesPerDay: 1000 });
});

test('a part of the order is that of a plain sort', () => {
  const random = seededRandom(1);
  // In the last, every sampled item is a small one.
  for (const keyAt of [() => Math.floor(random() * 50), (at: number) => -at, (at: number) => (at % 5) + random()]) {
    const keys = Array.from({ length: 20_000 }, (_, at) => keyAt(at));
    const compare = (a: number, b: number) => keys[a] - keys[b] || a - b;
    const sorted = [...keys.keys()].sort(compare);
    for (const [from, to] of [
      [0, 1],
      [0, 50],
      [9000, 9050],
      [19_990, 20_040],
      [30_000, 30_050],
      [0, Infinity],
    ]) {
      const part = atOnce(partOfOrder(Uint32Array.from(keys.keys()), compare, from, to));
      expect(part.join()).toBe(sorted.slice(from, to).join());
    }
  }
});
