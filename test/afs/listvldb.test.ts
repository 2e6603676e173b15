import { expect, it } from 'vitest';
import { listvldb, type VldbEntry } from '../../src/afs/parsers/listvldb.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const CELL = capture('listvldb-failed-release-locked').stdout.toString();

function list(stdout: string) {
  const entries: VldbEntry[] = [];
  return {
    entries,
    answer: readAnswer(
      listvldb((entry) => entries.push(entry)),
      { stdout },
    ),
  };
}
const listOne = (...lines: string[]) =>
  list(['VLDB entries for all servers ', '', ...lines, '', 'Total entries: 1', ''].join('\n'));

it('reads ids, sites, releases and locks', () => {
  const { answer, entries } = list(CELL);
  expect(valueOf(answer)).toBe(3);
  expect(entries[0].sites.map(({ release }) => release)).toEqual([undefined, 'not_released', 'not_released']);
  expect(entries[1]).toMatchObject({ rwId: 536870912, roId: 536870913, backupId: 536870914, cloneId: 536870913 });
  expect(entries[1].sites.slice(2)).toEqual([
    { host: '127.1.0.2', partition: '/vicepa', kind: 'ro', release: 'new_release' },
    { host: '127.1.0.3', partition: '/vicepa', kind: 'ro', release: 'old_release' },
  ]);
  const site = { host: '127.1.0.2', partition: '/vicepa', kind: 'rw' };
  expect(entries[2]).toEqual({ name: 'u.a1', rwId: 536870918, sites: [site], lock: 'delete' });
});

it('reads an entry with no id and no site, and one with only a replica on AuriStor', () => {
  expect(listOne('bare ', '', '    number of sites -> 0').entries).toEqual([{ name: 'bare', sites: [] }]);
  const site = '       server fs.a.org:7005 partition /vicepaa RO Site ';
  expect(listOne('ro ', '    ROnly: 4000000000', '    number of sites -> 1', site).entries).toEqual([
    { name: 'ro', roId: 4e9, sites: [{ host: 'fs.a.org', partition: '/vicepaa', kind: 'ro' }] },
  ]);
});

it.each([
  ['unknown', []],
  ['dump', ['dump/restore']],
  ['move', ['move', 'delete/misc']],
])('reads a lock for %s', (lock, operations) => {
  const reasons = operations.map((operation) => `    Volume is locked for a ${operation} operation`);
  const { entries } = listOne(
    'v ',
    '    RWrite: 7',
    '    number of sites -> 0',
    '    Volume is currently LOCKED  ',
    ...reasons,
  );
  expect(entries[0].lock).toBe(lock);
});

it('reads an empty database, and one entry printed alone', () => {
  expect(valueOf(list('VLDB entries for all servers \n\nTotal entries: 0\n').answer)).toBe(0);
  expect(valueOf(list('\nv \n    RWrite: 7\n    number of sites -> 0\n').answer)).toBe(1);
});

it('ignores unknown lines', () => {
  expect(list(CELL.replaceAll('Site \n', 'Site \n    Flavour: 7\nA notice\n'))).toEqual(list(CELL));
});

it.each([
  ['a wrong total', 'Total entries: 3', 'Total entries: 4'],
  ['a missing site', 'sites -> 4', 'sites -> 5'],
  ['an unreadable id', 'ROnly: 5', 'ROnly: x'],
])('refuses %s', (_, from, to) => {
  expect(list(CELL.replace(from, to)).answer).toMatchObject({ failure: { reason: 'parse' } });
});
