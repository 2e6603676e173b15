import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Volume } from '../../src/afs/parsers/listvol.js';
import { planMoves } from '../../src/plans/make-room.js';
import { allowedSpots, rankSpots, type Spot, spotsOf } from '../../src/plans/spots.js';
import { totalSpace } from '../../src/checks/pools.js';
import { GIB, setUsed, setVolumes, smallCell } from '../alerts/diagnosis/fixtures.js';
import { volume } from '../cell/volumes.js';

const sized = (id: number, gib: number, rest = {}) => volume(id, { usedBytes: gib * GIB, ...rest });
const servers = (spots: Spot[]) => spots.map(({ server }) => server);

function cellWith(volumes: Volume[], used = [97, 0, 0], policy?: string) {
  const world = smallCell({ policy });
  const { cell, fs1, fs2, fs3, report } = world;
  [fs1, fs2, fs3].forEach((server, at) => setUsed(server, used[at]));
  setVolumes(fs1, volumes);
  world.matchVldb();
  const from = () => ({ server: fs1, partition: '/vicepa', volumes: [...fs1.listings.get('/vicepa')!.volumes] });
  const plan = (gib: number) => planMoves(cell, from(), gib * GIB, { policy: report.settings.policy, fullAt: 0.9 });
  return { ...world, plan, moved: (gib: number) => plan(gib).map((move) => `${move.volume.name} ${move.to.server}`) };
}

test('a server counts only while its file and volume servers answer', () => {
  const { cell, fs1, fs2 } = cellWith([]);
  fs1.up.set('fileserver', false);
  fs2.up.delete('volserver');
  expect(servers(spotsOf(cell))).toEqual(['fs3']);
});

test('a server that does not serve, or a lost partition, is no place for a volume', () => {
  const { cell, fs1, fs2 } = cellWith([]);
  fs1.serving = false;
  fs2.availability.set('/vicepa', { value: 'absent', at: 0 });
  expect(servers(spotsOf(cell))).toEqual(['fs3']);
});

test('a diagnosis sends nothing to a place that is draining, and says so if no other is left', () => {
  const { report, diagnose } = cellWith([sized(1, 20)]);
  const run = () => diagnose('AFSPartitionFull', { server: 'fs1', partition: '/vicepa' });
  expect(run().commands[0]).toContain('-toserver fs2');
  report.settings.draining = [{ server: '192.0.2.2' }];
  expect(run().commands[0]).toContain('-toserver fs3');
  report.settings.draining = [{ server: 'fs2' }, { server: 'fs3', partition: '/vicepa' }];
  expect(run().facts).toContain('These are draining, and take no volume: fs2, fs3:/vicepa.');
});

test.each([
  ['AFSPolicyViolation', 'no_local_clone', '/vicepa', []],
  ['AFSVLDBInconsistent', 'replica_beside_parent', '/vicepb', ['fs1 /vicepb ro']],
])('%s for %s adds no site to a place that is draining', (alert, reason, partition, replicas) => {
  const { report, diagnose, setVldb } = cellWith([sized(1, 20)]);
  setVldb([{ name: 'v1', rwId: 1, roId: 2, sites: ['fs1 /vicepa rw', ...replicas] }]);
  const run = () => diagnose(alert, { server: 'fs1', partition, reason, volume: 'v1', id: '2' });
  expect(run().facts.join()).not.toContain('draining');
  report.settings.draining = [{ server: 'fs1', partition: '/vicepa' }];
  expect(run().facts.at(-1)).toContain('fs1:/vicepa is draining, so it gets no new site.');
  expect(run().commands.join()).not.toMatch(/addsite|release/);
});

test('spots rank by free space, discounted by commitment, and must stay under the threshold', () => {
  const { cell, fs2 } = cellWith([], [90, 10, 20]);
  expect(servers(rankSpots(spotsOf(cell), 0, 0.9))).toEqual(['fs2', 'fs3']);
  expect(servers(rankSpots(spotsOf(cell), 70 * GIB, 0.9))).toEqual(['fs2']);
  setVolumes(fs2, [sized(1, 10, { quotaBytes: 300 * GIB })]);
  expect(servers(rankSpots(spotsOf(cell), 0, 0.9))).toEqual(['fs3', 'fs2']);
});

test("a name goes to its class's sites, and one with no class to those that no class lists", () => {
  const { cell, report } = cellWith([], undefined, '[a]\nregexp = a$\nsite = 192.0.2.2:a\n[any]\nregexp = any\n');
  const lists = allowedSpots(cell, report.settings.policy, spotsOf(cell), ['a', 'a.readonly', 'any', 'other']);
  expect(lists.map(servers)).toEqual([['fs2'], ['fs2'], ['fs1', 'fs2', 'fs3'], ['fs1', 'fs3']]);
});

test('the smallest volume that is enough moves; failing one, the largest and then again', () => {
  const { moved } = cellWith([sized(1, 40), sized(2, 30), sized(3, 12), sized(4, 5)]);
  expect(moved(10)).toEqual(['v3 fs2']);
  expect(moved(44)).toEqual(['v1 fs2', 'v4 fs3']);
});

test('a volume stays if its move would fail or free nothing', () => {
  const volumes = [1, 2, 3, 4, 5, 6].map((id) => sized(id, 1));
  const { fs1, moved, setVldb } = cellWith([...volumes, sized(7, 1, { online: false }), sized(8, 1, { kind: 'ro' })]);
  const entry = (rwId: number, ...sites: string[]) => ({ name: `v${rwId}`, rwId, sites });
  const home = 'fs1 /vicepa rw';
  setVldb([
    entry(1, home, 'fs2 /vicepa ro'),
    { ...entry(2, home), lock: 'backup' },
    entry(3, home, 'fs1 /vicepa ro'),
    entry(4, 'fs2 /vicepa rw'),
    ...[6, 7, 8].map((id) => entry(id, home)),
  ]);
  fs1.transactions = { value: [{ volumeId: 6 }] as never, at: 0 };
  expect(moved(50)).toEqual(['v1 fs2']);
});

test.each([
  ['it needs salvage', ({ fs1 }) => setVolumes(fs1, [sized(1, 20, { needsSalvage: true })])],
  ['its backup clone is being dumped', ({ fs1 }) => (fs1.transactions = { value: [{ volumeId: 3 }], at: 0 })],
  ['the VLDB was read from a copy that may be old', ({ cell }) => (cell.vldb.isDoubtful = true)],
])('no move is planned while %s', (_, spoil) => {
  const world = cellWith([sized(1, 20)]);
  world.setVldb([{ name: 'v1', rwId: 1, backupId: 3, sites: ['fs1 /vicepa rw'] }]);
  expect(world.moved(10)).toEqual(['v1 fs2']);
  spoil(world);
  expect(world.moved(10)).toEqual([]);
});

test('a plan moves each volume once, to an allowed site that it does not fill, and no more than it must', () => {
  const gib = (max: number) => fc.integer({ min: 1, max });
  const cases = fc.tuple(fc.array(gib(50), { maxLength: 14 }), gib(100), gib(100), gib(60));
  const property = fc.property(cases, ([sizes, used2, used3, wanted]) => {
    const volumes = sizes.map((size, at) => sized(at + 1, size));
    const { plan } = cellWith(volumes, [97, used2, used3], '[odd]\nregexp = .*[13579]$\nsite = fs3:a\n');
    const moves = plan(wanted);
    const total = (some: typeof moves) => some.reduce((sum, move) => sum + move.volume.usedBytes / GIB, 0);
    expect(new Set(moves.map((move) => move.volume.id)).size).toBe(moves.length);
    expect(total(moves.slice(0, -1))).toBeLessThan(wanted);
    for (const { volume: moving, to } of moves) {
      expect(to.server).toBe(moving.id % 2 ? 'fs3' : 'fs2');
      expect(
        (moving.id % 2 ? used3 : used2) + total(moves.filter((move) => move.to.server === to.server)),
      ).toBeLessThan(90);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test('a volume never goes to a server that has its replica on another partition', () => {
  const { moved, setVldb } = cellWith([sized(1, 20)], [97, 0, 50]);
  const replicatedOn = (...sites: string[]) => setVldb([{ name: 'v1', rwId: 1, sites: ['fs1 /vicepa rw', ...sites] }]);
  replicatedOn('192.0.2.2 /vicepb ro');
  expect(moved(10)).toEqual(['v1 fs3']);
  replicatedOn('fs2 /vicepb ro', 'fs3 /vicepb ro');
  expect(moved(10)).toEqual([]);
});

test.each([
  [
    'two datasets of one pool',
    [
      [560_000, 50_000],
      [51_000, 50_000],
    ],
    [561_000, 50_000],
  ],
  [
    'two folders of one file system',
    [
      [560_000, 50_000],
      [560_000, 50_000],
    ],
    [560_000, 50_000],
  ],
  [
    'two disks',
    [
      [560_000, 50_000],
      [560_000, 90_000],
    ],
    [1_120_000, 140_000],
  ],
  [
    'two empty disks',
    [
      [560_000, 560_000],
      [560_000, 560_000],
    ],
    [1_120_000, 1_120_000],
  ],
])('the space of %s', (_, partitions, [size, free]) => {
  const inBytes = ([sizeK, freeK]: number[]) => ({ sizeBytes: sizeK * 1024, freeBytes: freeK * 1024 });
  expect(totalSpace(partitions.map((one) => ({ partition: '', ...inBytes(one) })))).toEqual(inBytes([size, free]));
});
