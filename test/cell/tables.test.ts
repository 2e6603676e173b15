import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { VldbEntry } from '../../src/afs/parsers/listvldb.js';
import { countsAt, packUsage } from '../../src/cell/usage.js';
import { VldbTable } from '../../src/cell/vldb-table.js';
import { VolumeTable } from '../../src/cell/volume-table.js';
import { atOnce, BATCH, batchesOf } from '../../src/sliced.js';

const RUNS = { seed: 1, numRuns: 60 };
const maybe = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { nil: undefined });
const word = fc.integer({ min: 0, max: 2 ** 32 - 2 });
const id = fc.oneof(fc.integer({ min: 1, max: 40 }), fc.integer({ min: 1, max: 2 ** 32 - 1 }));
const text = (maxLength: number) => fc.string({ unit: fc.constantFrom(...'ab."\\é😀'), maxLength });
const rowsWith = (all: { name: string }[], part: string) =>
  all.flatMap(({ name }, row) => (name.includes(part) ? row : []));

const knownVolume = fc.record({
  id,
  name: text(6),
  kind: fc.constantFrom('rw' as const, 'ro' as const, 'bk' as const),
  parentId: id,
  online: fc.boolean(),
  needsSalvage: fc.boolean(),
  usedBytes: fc.maxSafeNat(),
  quotaBytes: fc.maxSafeNat(),
  files: maybe(word),
  accessesToday: maybe(word),
  accessesTotal: maybe(fc.maxSafeNat()),
  accessRate: maybe(fc.double({ min: 0, noNaN: true })),
  growthRate: maybe(fc.double({ noNaN: true })),
  created: word,
  copied: word,
  updated: word,
  backedUp: word,
  accessed: word,
  hasBackup: fc.boolean(),
});

test('a volume table answers as a sorted array does', () => {
  const volumes = fc.uniqueArray(knownVolume, { selector: (one) => one.id, maxLength: 30 });
  const property = fc.property(volumes, id, text(2), (given, sought, part) => {
    const [table, plain] = [atOnce(VolumeTable.pack(given, (one) => one)), given.toSorted((a, b) => a.id - b.id)];
    expect([...table]).toEqual(plain);
    expect([...batchesOf(table)].flat()).toEqual(plain);
    expect(plain.map((one) => table.find(one.id))).toEqual(plain);
    expect(table.has(sought)).toBe(plain.some((one) => one.id === sought));
    expect([...table.rowsNamed(part)]).toEqual(rowsWith(plain, part));
  });
  fc.assert(property, RUNS);
});

function sealed(entries: VldbEntry[]): VldbTable {
  const table = new VldbTable();
  for (const entry of entries) table.add(entry);
  return atOnce(table.seal());
}

const idsOf = ({ rwId, roId, backupId, cloneId }: VldbEntry) => [rwId, roId, backupId, cloneId].filter(Boolean);

test('a VLDB table answers as an array does, and an id that two entries claim goes to the later', () => {
  const site = fc.record({
    host: fc.constantFrom('10.0.0.1', 'fs2.example.org'),
    partition: fc.constantFrom('/vicepa', '/vicepb'),
    kind: fc.constantFrom('rw' as const, 'ro' as const),
    release: maybe(fc.constantFrom('not_released', 'old_release')),
  });
  const entry = fc.record({
    name: text(6),
    rwId: maybe(id),
    roId: maybe(id),
    backupId: maybe(id),
    cloneId: maybe(id),
    sites: fc.array(site, { maxLength: 3 }),
    lock: maybe(fc.constantFrom('move', 'release')),
  }) as fc.Arbitrary<VldbEntry>;
  const property = fc.property(fc.array(entry, { maxLength: 30 }), id, text(2), (plain, sought, part) => {
    const table = sealed(plain);
    expect([...batchesOf(table)].flat()).toEqual(plain);
    for (const one of [sought, ...plain.flatMap(idsOf)]) {
      expect(table.find(one!)).toEqual(plain.findLast((other) => idsOf(other).includes(one)));
    }
    expect([...table.rowsNamed(part)]).toEqual(rowsWith(plain, part));
    expect(table.hosts).toEqual(new Set(plain.flatMap(({ sites }) => sites.map(({ host }) => host))));
  });
  fc.assert(property, RUNS);
});

test.each([BATCH, 2 * BATCH + 1, 4096, 9000])('a VLDB table of %i entries finds each across its blocks', (size) => {
  const plain = Array.from({ length: size }, (_, at) => ({ name: `v${at}`, rwId: 2 ** 29 + 3 * at, sites: [] }));
  const table = sealed(plain);
  expect(plain.map(({ rwId }) => table.find(rwId)?.name)).toEqual(plain.map(({ name }) => name));
  expect([table.find(2 ** 29 + 1), table.find(0)]).toEqual([undefined, undefined]);
  expect([...table.rowsNamed('04')]).toEqual(rowsWith(plain, '04'));
});

test('usage keeps each row, and sums past 32 bits', () => {
  const volumes = [1, 2].map((one) => ({ id: one, counts: [2 ** 32 - 1, one] }));
  const usage = packUsage(volumes, 2);
  expect([usage.sums, [...countsAt(usage, 1)]]).toEqual([[2 ** 33 - 2, 3], volumes[1].counts]);
});
