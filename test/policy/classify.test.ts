import { expect, test } from 'vitest';
import { classifier } from '../../src/policy/classify.js';
import { parsePolicy } from '../../src/policy/policy.js';

test('gives every matching class in order, and a class with no regexp matches all', () => {
  const policy = parsePolicy('[users]\nregexp = user\\.\n[all]\n[temporary]\nregexp = .*\\.tmp$', 'p.ini');
  expect(classifier(policy)(['user.a', 'x.user.a', 'user.a.tmp'])).toEqual([[0, 1], [1], [0, 1, 2]]);
});

test('a pattern that sticks only on a real name is reported with its line and that name', () => {
  const policy = parsePolicy('[fine]\nregexp = x\n[bad]\nregexp = \\d\\D\\d(\\w+)+$', 'p.ini');
  const name = `1x1${'y'.repeat(50)}.`;
  expect(() => classifier(policy)(['x', name])).toThrow(
    `p.ini:4: the pattern "\\d\\D\\d(\\w+)+$" takes too long on the name "${name}"; rewrite it`,
  );
});
