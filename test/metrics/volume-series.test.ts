import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Volume } from '../../src/afs/parsers/listvol.js';
import { createCell, createServer } from '../../src/cell/cell.js';
import type { SeriesRules } from '../../src/metrics/selection.js';
import { SeriesWriter } from '../../src/metrics/volume-series.js';
import { atOnce } from '../../src/sliced.js';
import { list, volume } from '../cell/volumes.js';
import { parseScrape } from '../../lab/support/scrape.js';

const pattern = (regexp: RegExp) => ({ regexp, where: 'volumes' });
const many = (count: number, make: (id: number) => Partial<Volume>) =>
  Array.from({ length: count }, (_, at) => volume(at + 1, make(at + 1)));

/** A server of three partitions. Each sweep gives the ids that then have series. */
function watch(changes: Partial<SeriesRules>, cell = createCell('sim.test')) {
  const rules = { max: 10, include: [], exclude: [], quotaRatio: 0.93, accessesToday: 100_000, ...changes };
  const server = Object.assign(createServer('fs1'), { services: new Set(['fileserver' as const]) });
  cell.servers.set(server.name, server);
  const writer = new SeriesWriter(cell);
  function sweep(all: Volume[]) {
    ['/vicepa', '/vicepb', '/vicepc'].forEach((partition, at) => {
      const volumes = all.filter(({ id }) => id % 3 === at);
      server.listings.set(partition, list({ partition, volumes }, server.listings.get(partition)));
    });
    const partitions = atOnce(writer.write(rules)).get(server)!;
    const idsIn = (name: string) =>
      parseScrape(partitions.map(({ text }) => String(text.get(name))).join(''))
        .samples.map(({ labels }) => Number(labels.id))
        .sort((a, b) => a - b);
    const omitted = partitions.reduce((sum, one) => sum + one.omitted, 0);
    return { ids: idsIn('afs_volume_used_bytes'), omitted, idsIn };
  }
  return { sweep, writer };
}

test('as many volumes have series as max and exclude allow, and the rest are counted', () => {
  const values = fc.record({
    name: fc.constantFrom('in', 'out', 'in.out', 'other'),
    usedBytes: fc.nat(1000),
    quotaBytes: fc.nat(1000),
    accessesToday: fc.nat(150_000),
    online: fc.boolean(),
  });
  const sweeps = fc.array(fc.array(values, { maxLength: 25, size: 'max' }), { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.nat(20), sweeps, (max, all) => {
    const { sweep } = watch({ max, include: [pattern(/^in/)], exclude: [pattern(/out$/)] });
    for (const given of all) {
      const { ids, omitted } = sweep(many(given.length, (id) => given[id - 1]));
      const named = (name: string) => ids.filter((id) => given[id - 1].name === name).length;
      expect(ids).toHaveLength(Math.min(max, given.filter(({ name }) => !name.endsWith('out')).length));
      expect(named('in')).toBe(Math.min(max, given.filter(({ name }) => name === 'in').length));
      expect([named('out'), named('in.out'), omitted]).toEqual([0, 0, given.length - ids.length]);
    }
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

const NOTABLE: Record<number, Partial<Volume>> = {
  91: { name: 'keep' },
  92: { online: false },
  93: { needsSalvage: true },
  94: { accessesToday: 100_001 },
  95: { usedBytes: 95, quotaBytes: 100 },
  96: { accessesToday: 50_000 },
  97: { usedBytes: 2 ** 40, quotaBytes: 0 },
  98: { usedBytes: 80, quotaBytes: 100 },
};

test.each([
  [0, []],
  [1, [91]],
  [5, [91, 92, 93, 94, 95]],
  [8, [91, 92, 93, 94, 95, 96, 97, 98]],
])('max %i: included, then in trouble, then busiest, largest and nearest quota', (max, ids) => {
  const volumes = many(100, (id) => ({ accessesToday: 10, quotaBytes: 10_000, ...NOTABLE[id] }));
  const chosen = watch({ max, include: [pattern(/^keep/)] }).sweep(volumes);
  expect(chosen.ids).toEqual(ids);
  expect(chosen.idsIn('afs_omitted_volume_accesses_today')).toEqual(max < 5 ? [94, 95] : []);
});

/** Volumes whose size wobbles by a tenth and whose load by a factor of four, with a midnight every 48 sweeps. */
function noisyCell(count: number) {
  let state = 1;
  const random = () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
  const natures = Array.from({ length: count }, () => ({
    size: 2 ** (20 + 14 * random()),
    share: 0.8 * random(),
    load: 500 * random() ** 6,
    today: 0,
  }));
  const at = (sweep: number) =>
    many(count, (id) => {
      const nature = natures[id - 1];
      nature.today = (sweep % 48 === 0 ? 0 : nature.today) + Math.round(nature.load * 2 ** (2 * random() - 1));
      const usedBytes = Math.round(nature.size * (0.9 + 0.2 * random()));
      return { usedBytes, quotaBytes: Math.round(nature.size / nature.share), accessesToday: nature.today };
    });
  return { natures, at };
}

test('series stay through noise and midnights, yet a volume that turns busy gets in at once', () => {
  const cell = noisyCell(3000);
  const { sweep } = watch({ max: 300 });
  let { ids } = sweep(cell.at(0));
  let newcomers = 0;
  for (let at = 1; at <= 100; at++) {
    const before = new Set(ids);
    ({ ids } = sweep(cell.at(at)));
    newcomers += ids.filter((id) => !before.has(id)).length;
  }
  expect(newcomers).toBeLessThanOrEqual(15);

  const quiet = cell.natures.findIndex(({ load }, at) => load < 1 && !ids.includes(at + 1));
  cell.natures[quiet].load = 5000;
  expect(sweep(cell.at(101)).ids).toContain(quiet + 1);
});

test('the volumes that had series before a restart keep them', () => {
  const cell = createCell('sim.test');
  const volumes = new Map([50, 60].map((id) => [id, { today: 1, total: 1 }]));
  cell.savedAccesses.set('fs1 /vicepa', { today: 2, total: 2, volumes });
  expect(watch({ max: 2 }, cell).sweep(many(100, () => ({}))).ids).toEqual([50, 60]);
});

test('a pattern that is too slow is named, no volume has series, and trouble still shows', () => {
  const { sweep, writer } = watch({ exclude: [pattern(/^(a+)+$/)] });
  const volumes = many(9, (id) => (id === 8 ? { name: `${'a'.repeat(60)}!`, accessesToday: 200_000 } : {}));
  for (const { ids, omitted, idsIn } of [sweep(volumes), sweep(volumes)]) {
    expect([ids, omitted, idsIn('afs_omitted_volume_accesses_today')]).toEqual([[], 9, [8]]);
  }
  expect(writer.fault?.error.message).toContain('takes too long');
});
