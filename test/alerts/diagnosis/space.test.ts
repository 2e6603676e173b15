import { expect, test, vi } from 'vitest';
import { prepareDiagnoses } from '../../../src/alerts/diagnosis/index.js';
import { VolumeTable } from '../../../src/cell/volume-table.js';
import { now } from '../../../src/clock.js';
import { BATCH } from '../../../src/sliced.js';
import { volume } from '../../cell/volumes.js';
import { GIB, setUsed, setVolumes, smallCell } from './fixtures.js';

const HERE = { server: 'fs1', partition: '/vicepa' };
const sized = (id: number, gib: number, rest = {}) => volume(id, { usedBytes: gib * GIB, ...rest });

function fullCell(volumes = [sized(1, 60), sized(2, 27), sized(3, 10)], options = {}) {
  const world = smallCell(options);
  setUsed(world.fs1, 97);
  setUsed(world.fs2, 10);
  setVolumes(world.fs1, volumes, { ago: 3600 });
  world.matchVldb();
  return { ...world, run: () => world.diagnose('AFSPartitionFull', HERE) };
}

test('it gives the time left, the largest and fastest volumes, and a move', () => {
  const { fs1, run } = fullCell([sized(1, 60), sized(2, 21), sized(3, 10)]);
  setVolumes(fs1, [sized(1, 60), sized(2, 27), sized(3, 10), sized(4, 60, { kind: 'bk', parentId: 1 })]);
  const history = Array.from({ length: 61 }, (_, n) => ({ at: now() + 60 * (n - 60), value: (91 + n / 10) * GIB }));
  fs1.usedHistory.set('/vicepa', history);
  expect(run()).toEqual({
    facts: [
      '3 GiB free of 100 GiB. Full in 30m at its trend, 6 GiB an hour.',
      'Largest volumes: v1 (60 GiB), v2 (27 GiB), v3 (10 GiB).',
      'Growing fastest: v2 (6 GiB an hour).',
      'The move below brings it to 87%.',
    ],
    commands: [
      'vos move -id v3 -fromserver fs1 -frompartition /vicepa -toserver fs2 -topartition /vicepa -cell example.org',
    ],
  });
});

test('a replica counts only where its parent is not', () => {
  const replica = (id: number, parentId: number) => sized(id, 40, { kind: 'ro', parentId });
  expect(fullCell([sized(1, 50), replica(2, 1), replica(8, 7)]).run().facts).toContain(
    'Largest volumes: v1 (50 GiB), v8 (40 GiB).',
  );
});

test('it says when the volumes are not what fills it, and when the moves are not enough', () => {
  const { facts } = fullCell([sized(1, 2), sized(2, 1)]).run();
  expect(facts.slice(2)).toEqual([
    expect.stringContaining('its volumes hold only 3 GiB'),
    'The moves below bring it to 94%, which is not enough: it needs more space, or more moves.',
  ]);
});

test('with nowhere to move to it gives the commands of the runbook', () => {
  const { fs2, run } = fullCell();
  setUsed(fs2, 85);
  expect(run().facts.at(-1)).toMatch(/^No move is offered. Its large/);
  expect(run().commands[0]).toMatch(/^vos partinfo -server fs1/);
});

test('a move is -live when a clone would not fit', () => {
  const { fs1, run } = fullCell([sized(1, 60), sized(2, 20, { files: 5_000_000 })]);
  setUsed(fs1, 99);
  expect(run().commands).toEqual([expect.stringMatching(/-id v2 .* -live -cell example.org$/)]);
  expect(run().facts.at(-1)).toContain('-live. The volume is then busy');
});

test.each(['-toserver', 'a;b', '$(x)'])('a volume named %s is moved by its id', (name) => {
  const { commands } = fullCell([sized(7, 20, { name })], { auth: 'localauth' }).run();
  expect(commands).toEqual([expect.stringMatching(/^vos move -id 7 -fromserver .* -localauth$/)]);
});

test('what is unknown is said to be', () => {
  const { fs1, run } = fullCell();
  fs1.listings.clear();
  expect(run().facts).toEqual([
    '3 GiB free of 100 GiB. Its growth is not known yet.',
    'Its volumes have not been listed.',
  ]);
  fs1.space.clear();
  expect(run().facts).toEqual([expect.stringContaining('cannot be read now')]);
});

test('a policy pattern that is too slow costs the diagnosis, not the alert', () => {
  const { report, run } = fullCell([sized(1, 20, { name: `${'a'.repeat(60)}!` })], { policy: '[all]\n' });
  report.settings.policy!.classes[0].pattern = /^(a+)+$/;
  expect(run().facts).toEqual([expect.stringMatching(/^No diagnosis: policy.ini:1: .* takes too long/)]);
});

test('a large partition is unpacked a batch at a time, ahead of the diagnoses', () => {
  const count = 10 * BATCH;
  const volumes = Array.from({ length: count }, (_, n) => volume(n + 1, { usedBytes: ((n * 7919) % count) * 1024 }));
  const { report, run, diagnose } = fullCell(volumes);
  const unpack = vi.spyOn(VolumeTable.prototype, 'at');
  const work = prepareDiagnoses([{ name: 'AFSPartitionFull', labels: { cell: 'example.org', ...HERE } }], [report], {});
  while (!work.next().done) {
    expect(unpack.mock.calls.length).toBeLessThanOrEqual(BATCH);
    unpack.mockClear();
  }
  const names = volumes.toSorted((a, b) => b.usedBytes - a.usedBytes).map(({ name }) => name);
  expect(run().facts[1].match(/v\d+/g)).toEqual(names.slice(0, 5));
  diagnose('AFSBlockedConnections', { server: 'fs1', service: 'fileserver' });
  expect(unpack).not.toHaveBeenCalled();
  unpack.mockRestore();
});

test.each([
  [[90, 94, 97], 'Full in 26s at the rate of the last 1m, 420 GiB an hour.'],
  [[90, 97, 97], 'It grew by 7 GiB in the last 1m, and has stopped.'],
  [[97, 97, 97], 'It has not grown in the last 1m.'],
])('with no trend yet, %j GiB gives: %s', (used, outlook) => {
  const { fs1, run } = fullCell();
  fs1.usedHistory.set(
    '/vicepa',
    used.map((gib, at) => ({ at: 30 * at, value: gib * GIB })),
  );
  expect(run().facts[0]).toBe(`3 GiB free of 100 GiB. ${outlook}`);
});

test('no move is offered without a VLDB, or by a copy of it that may be old', () => {
  const { cell, run } = fullCell();
  cell.vldb.isDoubtful = true;
  expect(run().facts.at(-1)).toMatch(/^No move is offered without a current VLDB/);
  cell.vldb = undefined;
  expect(run().commands.join()).not.toContain('vos move');
});

test('two full partitions are not both sent to room that holds only one', () => {
  const { fs2, fs3, diagnose, matchVldb } = fullCell([sized(1, 77), sized(2, 20)]);
  setUsed(fs2, 60);
  setUsed(fs3, 97);
  setVolumes(fs3, [sized(3, 77), sized(4, 20)]);
  matchVldb();
  const moves = ['fs1', 'fs3'].flatMap((server) => diagnose('AFSPartitionFull', { ...HERE, server }).commands);
  expect(moves.filter((line) => line.startsWith('vos move'))).toEqual([expect.stringContaining('-toserver fs2')]);
});

test('a move within a pool is not offered', () => {
  const { fs1, fs2, run } = fullCell([sized(1, 96), sized(2, 1)]);
  fs2.space.clear();
  const dataset = (freeBytes: number) => ({
    at: now(),
    value: { partition: '/vicepb', sizeBytes: freeBytes + 2 ** 20, freeBytes },
  });
  fs1.space.set('/vicepb', dataset(3 * GIB));
  expect(run().facts.at(-1)).toMatch(/^No move is offered. Its large/);
  fs1.space.set('/vicepb', { ...dataset(4 * GIB), at: now() + 1 });
  expect(run().commands).toEqual([expect.stringMatching(/-id v2 .* -toserver fs1 -topartition .vicepb/)]);
});
