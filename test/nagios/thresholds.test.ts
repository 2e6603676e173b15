import { expect, test } from 'vitest';
import { alertNamed } from '../../src/alerts/catalogue/index.js';
import { withPluginThresholds } from '../../src/nagios/thresholds.js';
import { compare } from '../../src/alerts/measures.js';
import { defaultSettings } from '../../src/alerts/spec.js';

function firesAt(name: string, critical: string, values: number[]) {
  const spec = alertNamed(name);
  const [{ threshold }] = withPluginThresholds(spec, defaultSettings(spec), { critical }).levels;
  return values.filter((value) => compare(value, spec.comparison, threshold));
}

test.each([
  ['AFSPartitionFull', '0:85', [0.84, 0.85, 0.851], [0.851]],
  ['AFSPartitionFull', '~:85%', [0.84, 0.85, 0.851], [0.851]],
  ['AFSPartitionFull', ':85', [0.84, 0.85, 0.851], [0.851]],
  ['AFSPartitionFull', '@85:', [0.84, 0.85, 0.851], [0.85, 0.851]],
  ['AFSPartitionFull', '85', [0.84, 0.85, 0.851], [0.85, 0.851]],
  ['AFSBlockedConnections', '0:0', [0, 1], [1]],
  ['AFSBlockedConnections', '0:8', [7, 8, 9], [9]],
  ['AFSPartitionFillingUp', '1h:', [3599, 3600, 3601], [3599]],
  ['AFSPartitionFillingUp', '@0:3600', [3599, 3600, 3601], [3599, 3600]],
  ['AFSPartitionFillingUp', '@3600', [3599, 3600, 3601], [3599, 3600]],
])('%s with -c %s, of %j, fires at %j', (name, range, values, expected) =>
  expect(firesAt(name, range, values)).toEqual(expected),
);

test.each([
  ['AFSPartitionFull', '10:85', 'too high'],
  ['AFSPartitionFull', '@0:85', 'too high'],
  ['AFSPartitionFull', ':', 'too high'],
  ['AFSPartitionFull', '0:1:2', 'too high'],
  ['AFSPartitionFull', '0:120', 'a percentage'],
  ['AFSPartitionFillingUp', '0:3600', 'too low'],
])('%s with -c %s is refused', (name, range, words) => expect(() => firesAt(name, range, [])).toThrow(words));
