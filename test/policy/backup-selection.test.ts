import { expect, test } from 'vitest';
import { backupSiteMatches, compileSelection } from '../../src/policy/backup-selection.js';

const NAMES = ['user.ann', 'user.ann.tmp', 'userx', 'proj.a+', 'proj.aa'];

test.each([
  [{}, NAMES],
  [{ exclude: true }, []],
  [{ prefix: ['user.'] }, ['user.ann', 'user.ann.tmp']],
  [{ prefix: ['^user.'], xprefix: ['^.*\\.tmp$'] }, ['user.ann', 'userx']],
  [{ prefix: ['user'], xprefix: ['userx'], exclude: true }, ['userx', 'proj.a+', 'proj.aa']],
  [{ xprefix: ['user'] }, ['proj.a+', 'proj.aa']],
  [{ xprefix: ['proj'], exclude: true }, ['proj.a+', 'proj.aa']],
  [{ prefix: ['^proj.a+'] }, ['proj.a+']],
  [{ prefix: ['^proj.a\\{2\\}'] }, ['proj.aa']],
  [{ prefix: ['^(user|proj)'] }, []],
  [{ prefix: ['^userx\\|tmp'] }, ['user.ann.tmp', 'userx']],
])('%j selects %j', (selection, expected) => {
  const selected = compileSelection({ prefix: [], xprefix: [], exclude: false, ...selection })(NAMES);
  expect(NAMES.filter((_, index) => selected[index])).toEqual(expected);
});

test.each([
  ['^[a', 'xprefix: cannot use the pattern "^[a"'],
  ['^\\(a\\)*\\1', 'always matches once'],
  ['^\\(a*\\)*$', 'takes too long'],
])('refuses %s', (pattern, message) => {
  expect(() => compileSelection({ prefix: [], xprefix: [pattern], exclude: false })).toThrow(message);
});

test.each([
  ['rw:here:b', true, 'b', true],
  ['rw:away:b ro:here:b', true, undefined, false],
  ['rw:away:c ro:away:b', false, 'b', false],
  ['rw:away:c ro:away:a', false, 'a', true],
  ['ro:here:c rw:here:b', true, 'b', false],
  ['ro:here:b', false, undefined, false],
])('sites %s, server %s, partition %s: %s', (text, server, letter, expected) => {
  const sites = text.split(' ').map((site) => {
    const [kind, host, partition] = site.split(':');
    return { kind, onServer: host === 'here', partition: `/vicep${partition}` };
  });
  expect(backupSiteMatches(sites, { server, partition: letter && `/vicep${letter}` })).toBe(expected);
});
