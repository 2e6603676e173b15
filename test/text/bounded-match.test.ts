import { expect, test } from 'vitest';
import { matcherOf, refuseSlowPattern } from '../../src/text/bounded-match.js';

const at = (regexp, where = 'here') => ({ regexp, where });
const matchAll = (patterns, names) => matcherOf(patterns)(names);

test('equal results are one array', () => {
  const results = matchAll([at(/^a/), at(/b$/)], ['ab', 'x', 'b', 'aab', '']);
  expect(results).toEqual([[0, 1], [], [1], [0, 1], []]);
  expect(results[3]).toBe(results[0]);
});

test('no patterns, or no names', () => {
  expect(matchAll([], ['a'])).toEqual([[]]);
  expect(matchAll([at(/a/)], [])).toEqual([]);
});

test('names the pattern that is stuck, and works afterwards', () => {
  const patterns = [at(/a/), at(/^(a+)+$/, 'include[1]'), at(/b/)];
  expect(() => matchAll(patterns, ['a', `${'a'.repeat(60)}!`])).toThrow(/^include\[1\]: .* on the name "a{60}!"/);
  expect(matchAll(patterns, ['aa'])).toEqual([[0, 1]]);
});

test('stops a pattern that is a little slow on each of many names', () => {
  expect(() => matchAll([at(/^(a+)+$/)], Array(20_000).fill(`${'a'.repeat(18)}!`))).toThrow('takes too long');
});

const takingMs = (ms) => ({
  source: 'slow',
  test() {
    for (const before = process.cpuUsage(); ;) {
      const { user, system } = process.cpuUsage(before);
      if (user + system >= ms * 1000) return true;
    }
  },
});

test('small batches hide no slow pattern', () => {
  const match = matcherOf([at(takingMs(1))]);
  expect(() => Array.from({ length: 40 }, () => match(Array(100).fill('a')))).toThrow('takes too long');
});

test('many tiny batches leave the budget for a later pause', () => {
  let pauses = 1;
  const pausing = {
    test(name) {
      if (name === 'b' && pauses-- > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
      return takingMs(0.5).test();
    },
  };
  const match = matcherOf([at(pausing)]);
  for (let batch = 0; batch < 800; batch++) match(['a']);
  expect(match(['b'])).toEqual([[0]]);
});

test('a pattern too large for the engine is a mistake, not a crash', () => {
  expect(() => matchAll([at(new RegExp('a'.repeat(100_000)))], ['a'])).toThrow('here: the pattern is too complex');
});

test('time spent waiting for the processor is not held against a pattern', () => {
  let pauses = 20;
  const descheduled = {
    test(name) {
      if (name === 'b' && pauses-- > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1000);
      return name !== 'c';
    },
  };
  expect(matchAll([at(descheduled)], ['a', 'b', 'c'])).toEqual([[0], [0], []]);
  expect(pauses).toBeLessThan(0);
});

test.each([/^(a+)+$/, /^proj\.(\d+)*x/, /^(\w|\d)+$/, /^(.*)*x/])('%s is refused before it meets a name', (regexp) => {
  expect(() => refuseSlowPattern(at(regexp))).toThrow('takes too long');
});

test.each([/^.+\..+\..+(sun|lin).+/, /^(\w+\.)+\w+$/, /^.*.*.*x/])('%s is let through', (regexp) => {
  expect(() => refuseSlowPattern(at(regexp))).not.toThrow();
});
