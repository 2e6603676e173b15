import fc from 'fast-check';
import { expect, test } from 'vitest';
import { track, fingerprintOf, worst } from '../../src/notify/tracked-alert.js';
import { overQuota, page } from './fixtures.js';

test('the worst few are the head of the sorted list', () => {
  const property = fc.property(fc.array(fc.integer({ min: -20, max: 20 }), { size: 'large' }), (values) => {
    const alerts = values.map((badness, n) => track({ ...page(`fs${n}`), badness }));
    expect(worst(alerts, 3)).toEqual(alerts.toSorted((a, b) => b.badness - a.badness).slice(0, 3));
  });
  fc.assert(property, { seed: 1 });
});

test('similar keys have different fingerprints', () => {
  expect(new Set(overQuota(100_000).map(fingerprintOf)).size).toBe(100_000);
});
