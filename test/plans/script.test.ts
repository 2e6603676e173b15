import { execa } from 'execa';
import { expect, test } from 'vitest';
import { GIB, groundOf } from '../../lab/support/model-cell.js';
import { planEvacuation } from '../../src/plans/evacuate.js';
import { scriptOf } from '../../src/plans/script/script.js';
import { atOnce } from '../../src/sliced.js';

function script(...names: string[]) {
  const partitions = ['fs1:/vicepa', 'fs2:/vicepa'].map((site) => ({ site, size: 100 * GIB }));
  const volumes = names.map((name, at) => ({
    name,
    bytes: 10 * GIB,
    home: 'fs1:/vicepa',
    backup: true,
    offline: at > 0,
  }));
  return scriptOf(atOnce(planEvacuation(groundOf({ partitions, volumes }), [{ server: 'fs1' }])));
}

test('it opens with the totals, the fill before and after, and what it leaves', () => {
  expect(script('user.ann', 'user.bo').split('\n').slice(0, 10)).toEqual([
    '#!/bin/sh',
    '# Empty fs1 in example.org.',
    '# It moves 1 read/write volume: 10 GiB in 1 step. 1 volume cannot be placed.',
    '#',
    '# Partition       Size  Before  After',
    '# fs1 /vicepa  100 GiB     20%    10%  to be emptied',
    '# fs2 /vicepa  100 GiB      0%    10%',
    '#',
    '# Not placed:',
    expect.stringContaining('#   user.bo on fs1 /vicepa: It is off-line'),
  ]);
});

test('any name stays one word of text, in a step and in a comment', async () => {
  const name = `it's $(echo x) "y"\necho z`;
  const stubbed = script(name, `${name}2`).replace(/^start "\$@"$/m, 'end() { :; }; move_volume() { printf %s "$2"; }');
  expect((await execa('sh', { input: stubbed })).stdout).toBe(name);
});

test('it changes nothing without vos, and has no release in it', async () => {
  const text = script('user.ann');
  const { stderr, exitCode } = await execa('/bin/sh', { input: text, env: { PATH: '/nowhere' }, reject: false });
  expect({ stderr, exitCode }).toEqual({ stderr: 'vos is not on the PATH. Nothing was changed.', exitCode: 2 });
  expect(text).not.toMatch(/(change|change_at|ask) release/);
});

test('a plan with nothing to do needs no vos', async () => {
  expect((await execa('/bin/sh', { input: script(), env: { PATH: '/nowhere' } })).stdout).toBe(
    'There is nothing to move.',
  );
});
