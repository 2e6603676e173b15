import { expect, test } from 'vitest';
import { canaryReadings } from '../../../src/cell/canary.js';
import { CALL_KINDS, noteCallCounts } from '../../../src/cell/users-calls.js';
import { now } from '../../../src/clock.js';
import { smallCell } from './fixtures.js';

test.each([
  ['has no canaries', [], undefined, true],
  ['has none on this server', ['canary.*'], [], true],
  ['has canaries that are not yet read', ['canary.*'], undefined, false],
])('when writes fail at a site that %s, the diagnosis recommends them or not', (_, patterns, readings, recommends) => {
  const { fs1, report, diagnose } = smallCell();
  report.settings.canary_volumes = patterns;
  if (readings) canaryReadings.set(fs1, readings);
  for (const calls of [0, 10]) {
    const kinds = Object.fromEntries(CALL_KINDS.map((kind) => [kind, { calls, succeeded: 0 }]));
    const value = { startedAt: 1, kinds, stats: { operations: new Map() } };
    noteCallCounts(fs1, { value, at: now() - 10 + calls }, 60);
  }
  const facts = diagnose('AFSCallsFailing', { server: 'fs1' }).facts.join('\n');
  expect(facts).toContain('10 of 10 writes');
  expect(facts.includes('With a canary volume')).toBe(recommends);
});
