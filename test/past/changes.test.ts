import { expect, test } from 'vitest';
import { seededRandom } from '../../lab/simulator/generate.js';
import { diagnoseDeletions } from '../../src/alerts/diagnosis/deletions.js';
import { configSchema } from '../../src/app/schema.js';
import { canarySelection } from '../../src/cell/canary.js';
import { createServer } from '../../src/cell/cell.js';
import { noteDigest } from '../../src/cell/logs.js';
import { countOwnAccesses, leaveOutOwnAccesses } from '../../src/cell/own-accesses.js';
import { DAY, HOUR, MINUTE } from '../../src/clock.js';
import type { Change } from '../../src/past/change.js';
import { deletionsOf } from '../../src/past/deletions.js';
import { F } from '../../src/past/ledger.js';
import { atOnce } from '../../src/sliced.js';
import { changeList } from '../../src/web/facts/changes.js';
import { inventory } from '../../src/web/facts/inventory.js';
import { morningReport } from '../../src/web/facts/report.js';
import { list, readVldb } from '../checks/cell-builder.js';
import { run } from '../web/known-cell.js';
import { type Made, makeWorld, MIB, siteName, wall, type Watcher } from './world.js';

const SITES = ['1a', '1b', '2a', '2b', '3a', '3b'];
const SEEDS = Array.from({ length: Number(process.env.PAST_SEEDS ?? 4) }, (_, at) => at + 1);

const lineOf = ({ kind, id, server, partition, from, to }: Change) =>
  `${kind} ${id} ${from === undefined ? `${server}:${partition}` : `${from} ${to}`}`;

test.each(SEEDS)(
  'random acts, read in any order, with outages and kills, are each found once: seed %i',
  async (seed) => {
    const random = seededRandom(seed * 7919);
    const pick = <T>(items: T[]) => items[Math.floor(random() * items.length)];
    const world = await makeWorld();
    for (let count = 0; count < 20; count++) world.create(`old.${count}`, pick(SITES));
    let watcher = await (await world.watch()).sweep({ save: true });
    const made: string[] = [];
    let serial = 0;
    const acts: ((one: Made) => string | undefined)[] = [
      () => ((one) => `created ${one.id} ${siteName(one.home)}`)(world.create(`new.${serial++}`, pick(SITES))),
      (one) => (one.replicas.length > 0 ? undefined : (world.remove(one), `deleted ${one.id} ${siteName(one.home)}`)),
      (one) => `renamed ${one.id} ${one.name} ${(one.name = `named.${serial++}`)}`,
      (one) =>
        `moved ${one.id} ${siteName(one.home)} ${siteName(world.move(one, pick(SITES.filter((site) => site !== one.home))).home)}`,
      (one) => `quota ${one.id} ${one.quotaBytes} ${(one.quotaBytes += MIB)}`,
      (one) => `restored ${one.id} ${siteName(world.restore(one, { quotaBytes: MIB, files: 1 }).home)}`,
      (one) => (one.files < 100 ? undefined : `shrunk ${one.id} ${one.files} ${(one.files = 3)}`),
      (one) => {
        const site = pick(SITES);
        const had = one.replicas.includes(site);
        one.replicas = had ? one.replicas.filter((other) => other !== site) : [...one.replicas, site];
        return `replica_${had ? 'removed' : 'added'} ${one.id} ${siteName(site)}`;
      },
      (one) => void (one.usedBytes += MIB),
    ];
    const readSome = async () => {
      for (let count = Math.floor(random() * 4); count > 0; count--) {
        const server = pick([1, 2, 3]);
        pick([() => watcher.list(server), () => watcher.list(server), () => watcher.lose(server), watcher.readVldb])();
        await watcher.past.settle({ save: random() < 0.1 });
        if (random() < 0.08) watcher = await world.watch();
      }
    };
    for (let round = 0; round < 8; round++) {
      for (const one of world.volumes.filter(() => random() < 0.3)) {
        made.push(...[pick(acts)(one)].filter(Boolean));
        await readSome();
      }
      await watcher.sweep();
      if (random() < 0.3) world.pass(DAY);
    }
    watcher = await (await world.watch()).sweep();
    expect(watcher.past.changes.map(lineOf).sort()).toEqual(made.sort());
    const total = world.volumes.reduce((sum, { usedBytes }) => sum + usedBytes, 0);
    expect(watcher.past.summary.groups).toMatchObject([{ volumes: world.volumes.length, usedBytes: total }]);
  },
);

async function watched(config?: object) {
  const world = await makeWorld(config);
  const made = ['1a', '1a', '2a', '2a', '3b'].map((site, at) => world.create(`v${at}`, site));
  return { world, made, watcher: await (await world.watch()).sweep({ save: true }) };
}

const volumesOf = ({ past }: Watcher) => past.groupSeries.samples[0].volumes;

test('an emptied VLDB, a disk that is not mounted and a server that is down change nothing, nor does their return', async () => {
  const { world, made, watcher } = await watched();
  for (const fault of [{ inVldb: false }, { onDisk: false }]) {
    for (const one of made.slice(0, 4)) Object.assign(one, fault);
    await (await watcher.sweep()).sweep({ save: true });
    expect(volumesOf(watcher)).toBe(5);
    for (const one of made) Object.assign(one, { inVldb: true, onDisk: true });
    await watcher.sweep();
  }
  await watcher.sweep({ down: [2], save: true });
  expect([watcher.past.summary.missing, volumesOf(watcher)]).toEqual([['fs2'], 5]);
  expect((await (await (await world.watch()).sweep({ down: [1, 2] })).sweep()).told()).toEqual([]);
});

test('a server that is down at the first start, or is excluded for a while, brings no new volumes', async () => {
  const world = await makeWorld();
  for (const site of ['1a', '2a', '3a']) world.create(`on.${site}`, site);
  const first = await (await world.watch({ servers: [1, 2] })).sweep({ down: [2], save: true });
  expect(first.past.groupSeries.samples).toMatchObject([{ volumes: 1, unread: 1 }]);
  for (const servers of [[1, 2, 3], [1], [1, 2, 3]]) {
    const watcher = await (await (await world.watch({ servers })).sweep()).sweep({ save: true });
    expect([watcher.told(), volumesOf(watcher)]).toEqual([[], servers.length]);
  }
});

test('a server that was emptied and turned off is missing for a day, and not for ever', async () => {
  const { world, made, watcher } = await watched();
  world.move(made[4], '1b');
  await (await watcher.sweep()).sweep({ down: [3] });
  expect(watcher.past.summary.missing).toEqual(['fs3']);
  world.pass(DAY + HOUR);
  await watcher.sweep({ down: [2, 3] });
  expect(watcher.past.summary.missing).toEqual(['fs2']);
});

test('new patterns and a new name give a volume its group at once, and are no growth', async () => {
  const { made, watcher } = await watched();
  const { groups } = configSchema('/').parse({ cells: [{ groups: [{ name: 'low', regexp: 'v[01]' }] }] }).cells[0];
  watcher.report.settings = { ...watcher.report.settings, groups };
  await watcher.past.settle();
  const sums = () => watcher.past.summary.groups.map(({ name, volumes, grownBytes }) => [name, volumes, grownBytes]);
  expect(sums()).toEqual([
    ['other', 3, 0],
    ['low', 2, 0],
  ]);
  made[4].name = 'v11';
  await watcher.sweep();
  expect([sums(), watcher.told()]).toEqual([
    [
      ['other', 2, 0],
      ['low', 3, 0],
    ],
    ['renamed v11'],
  ]);
});

test('a VLDB that is in doubt is not believed, and a busy volume is still there', async () => {
  const { world, made, watcher } = await watched();
  world.remove(made[0]);
  watcher.list(1);
  readVldb(watcher.cell, []);
  watcher.cell.vldb.isDoubtful = true;
  await watcher.past.settle();
  expect(watcher.told()).toEqual([]);
  made[2].inVldb = false;
  list(
    watcher.cell,
    { '2a': [{ busy: made[2].id }, { unattachable: made[3].id }] },
    { time: { startedAt: 2e9, at: 2e9 } },
  );
  watcher.readVldb();
  await watcher.past.settle();
  expect(watcher.told()).toEqual(['deleted v0']);
});

test('a server with a new name and address has moved nothing; one that comes or goes is a change', async () => {
  const { made, watcher } = await watched();
  const { cell } = watcher;
  made[0].replicas = ['2a'];
  await watcher.sweep();
  const second = Object.assign(cell.servers.get('fs2'), { name: 'other', addresses: ['10.0.0.2', '10.9.9.9'] });
  const fourth = Object.assign(createServer('fs4'), { uuid: 'uuid4', addresses: ['10.0.0.4'] });
  cell.servers.delete('fs2');
  cell.servers.set('other', second).set('fs4', fourth);
  await watcher.sweep();
  cell.servers.delete('fs4');
  cell.runs.set('discovery', run());
  await watcher.sweep();
  expect(watcher.told()).toEqual(['replica_added v0', 'server_added fs4', 'server_removed fs4']);
});

test('a restore elsewhere is one change, as is a removal of files that takes several listings', async () => {
  const { world, made, watcher } = await watched();
  world.restore(made[0], { home: '3a', files: 1, quotaBytes: 0 });
  for (const files of [70, 45, 20, 2]) {
    made[1].files = files;
    await watcher.sweep();
  }
  expect(watcher.past.changes).toMatchObject([
    { kind: 'restored', from: 'fs1:/vicepa', to: 'fs3:/vicepa' },
    { kind: 'shrunk', from: 100, to: 45 },
  ]);
});

test('a move away and back is no change, and a restore that keeps the date of creation is one', async () => {
  const { world, made, watcher } = await watched();
  world.move(made[0], '1a');
  world.restore(made[1], { created: made[1].created, updated: made[1].updated + 1 });
  expect((await watcher.sweep()).told()).toEqual(['restored v1']);
});

test('replicas that outlive their volume are followed, across a restart too', async () => {
  const { world, made, watcher } = await watched();
  made[0].replicas = ['2a'];
  await watcher.sweep();
  made[0].headless = true;
  await watcher.sweep({ save: true });
  world.remove(made[0]);
  expect((await (await world.watch()).sweep()).told()).toEqual([
    'replica_added v0',
    'deleted v0',
    'replica_removed v0',
  ]);
});

test('of two shards, one tells of a move between them', async () => {
  const world = await makeWorld();
  const [moving] = [world.create('moving', '1a'), world.create('staying', '3a')];
  const start = () =>
    Promise.all([[1, 2], [3]].map((servers, at) => world.watch({ shard: { number: at + 1, of: 2 }, servers })));
  for (const shard of await start()) await shard.sweep({ save: true });
  world.move(moving, '3a');
  world.create('new', '3b');
  const shards = await start();
  for (const shard of shards) await (await shard.sweep()).sweep({ save: true });
  expect(shards.map((shard) => [shard.told(), volumesOf(shard)])).toEqual([
    [['moved moving'], 0],
    [['created new'], 3],
  ]);
  expect((await (await world.watch()).sweep()).told()).toEqual(['moved moving', 'created new']);
});

test('who made a change is asked until it is known, and a stored name shows only where names may', async () => {
  const { world, made, watcher } = await watched({ cells: [{ logs_url: 'http://{server}:17001' }] });
  let mayShowUsers = true;
  world.config.cells[0].logs_url.mayShowUsers = () => mayShowUsers;
  world.pass(MINUTE);
  const actedAt = wall();
  const logged = (...deeds: object[]) => {
    const all = deeds.map((deed, serial) => ({ serial, address: '192.0.2.7', user: 'ann', at: actedAt, ...deed }));
    noteDigest(watcher.cell.servers.get('fs1'), { now: wall(), audit: { deeds: all, refusals: [] } } as never, true);
  };
  world.remove(made[0]);
  made[1].quotaBytes = MIB;
  made[2].name = 'renamed';
  await watcher.sweep();
  expect(watcher.past.changes.map(({ by }) => by)).toEqual([undefined, undefined, undefined]);
  logged(
    { action: 'delete_entry', id: made[0].id },
    // It came while the last listing ran, after that had passed the volume.
    { action: 'set_info', id: made[1].id, at: actedAt - 2 * MINUTE, user: undefined },
    { action: 'replace_entry', id: made[2].id, at: actedAt - HOUR },
  );
  await watcher.past.settle();

  const again = await (await world.watch()).sweep();
  const makers = () =>
    Object.fromEntries(
      atOnce(changeList(again.source, new URLSearchParams())).changes.map(({ kind, by }) => [kind, by]),
    );
  expect(makers()).toEqual({ deleted: 'ann from 192.0.2.7', quota: '192.0.2.7', renamed: undefined });
  const sent = JSON.stringify([
    await morningReport(again.source, { since: 0 }),
    diagnoseDeletions({ report: again.report } as never),
  ]);
  expect([sent.match(/192\.0\.2\.7/g).length, sent.includes('ann')]).toEqual([3, false]);
  mayShowUsers = false;
  expect(makers().deleted).toBe('192.0.2.7');
});

test('a probe does not make a dormant volume look used, even through a later clone, but a user does', async () => {
  const world = await makeWorld();
  const long = wall() - 400 * DAY;
  const dormant = world.create('dormant', '1a', { accessed: long, updated: long });
  world.create('fresh', '1a');
  let watcher = await (await world.watch()).sweep();
  const idle = async () =>
    (await inventory(watcher.source, new URLSearchParams('idle=1y'))).volumes.map(({ name }) => name);
  countOwnAccesses(watcher.cell.servers.get('fs1').ownAccesses, dormant.id, 1);
  dormant.accessed = wall();
  await watcher.sweep({ save: true });
  watcher = await (await world.watch()).sweep();
  expect(await idle()).toEqual(['dormant']);
  Object.assign(dormant, { accessed: wall() + 5, accessesToday: 1 });
  await watcher.sweep();
  expect(await idle()).toEqual([]);
});

const lastAccessOf = ({ past: { ledger } }: Watcher, { id }: Made) => ledger.get(ledger.rowOf(id), F.lastAccess);

test('the probes of a critical volume are no access after a kill or a midnight, and one read by a user is', async () => {
  const world = await makeWorld({ cells: [{ critical_volumes: ['probed'] }] });
  const long = wall() - 400 * DAY;
  const probed = world.create('probed', '1a', { accessed: long });
  let watcher = await (await world.watch()).sweep();
  let onServer = 0;
  const access = () => (world.pass(5), onServer++, (probed.accessed = wall()));
  const own = () => watcher.cell.servers.get('fs1').ownAccesses;
  const probe = () => (countOwnAccesses(own(), probed.id, 1), access());
  const listing = async (afterItsTurn?: () => void) => {
    const listed = { ...probed, accessesToday: onServer };
    afterItsTurn?.();
    leaveOutOwnAccesses([listed as never], own());
    Object.assign(probed, listed);
    await watcher.sweep({ save: true });
  };
  const kill = async () => (probe(), (watcher = await world.watch()));
  const midnight = () => (onServer = 0);
  for (const event of [probe, kill, probe, probe, midnight, probe, probe]) {
    await event();
    await listing(event === probe ? undefined : probe);
    expect([event.name, lastAccessOf(watcher, probed)]).toEqual([event.name, long]);
  }
  access();
  await listing();
  expect(lastAccessOf(watcher, probed)).toBe(probed.accessed);
});

test('an access counts though its listing was never compared, or a canary pattern that is ignored matches', async () => {
  const { made, watcher } = await watched({ cells: [{ canary_volumes: ['v1'] }] });
  canarySelection.set(watcher.cell, { sites: new Map(), unmatched: [], tooWide: ['v1'] } as never);
  countOwnAccesses(watcher.cell.servers.get('fs1').ownAccesses, made[0].id, 1);
  const used = made.slice(0, 2).map((one) => Object.assign(one, { accessed: wall(), accessesToday: 1 }));
  watcher.list(1);
  await watcher.sweep();
  expect(used.map((one) => lastAccessOf(watcher, one))).toEqual(used.map(({ accessed }) => accessed));
});

test('a weekly purge becomes usual, and one accident does not', () => {
  const end = 1_800_000_000;
  const burst = (ago: number, count: number) =>
    Array.from({ length: count }, (_, at) => ({ kind: 'deleted', at: end - ago + at }) as Change);
  const usual = (...bursts: Change[][]) => deletionsOf(bursts.flat(), 1000, 0, end).usual;
  expect(usual(burst(14 * DAY, 200), burst(7 * DAY, 180))).toBe(180);
  expect(usual(burst(7 * DAY, 200), burst(3 * HOUR, 200))).toBe(0);
  expect(deletionsOf([...burst(2 * HOUR, 5), ...burst(600, 30)], 60, end, end)).toMatchObject({
    recent: { length: 30 },
    usual: 0,
  });
});
