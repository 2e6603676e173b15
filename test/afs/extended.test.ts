import { expect, it } from 'vitest';
import { listvolExtended, USAGE_COUNTS, type VolumeUsage } from '../../src/afs/parsers/extended.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

function list(name: string, ...edits: [string | RegExp, string][]) {
  const stdout = edits.reduce((text, [from, to]) => text.replace(from, to), capture(name).stdout.toString());
  const partitions: Record<string, VolumeUsage[]> = {};
  const answer = readAnswer(
    listvolExtended('fs', (name, volumes) => (partitions[name] = volumes)),
    { stdout },
  );
  return { answer, partitions };
}

it('reads the tables, and leaves out a busy volume', () => {
  const { answer, partitions } = list('listvol-extended');
  expect(valueOf(answer)).toEqual(['/vicepa', '/vicepb', '/vicepc']);
  expect(Object.values(partitions).map((volumes) => volumes.length)).toEqual([5, 0, 0]);
  expect(partitions['/vicepa'][0]).toEqual({ id: 536870921, counts: [6, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0] });
});

it('takes the authenticated figures out of the totals, and sums all six ranges', () => {
  const { partitions } = list(
    'listvol-extended',
    [/Reads .*/, 'Reads     |       10 |        3 |       20 |       20 |'],
    [/Writes +\|.*/, 'Writes    |       -1 |        1 | 123456789 |        9 |'],
    [/0-60 sec.*/, '0-60 sec  |        1 |        2 |        3 |        4 |'],
    [/> 1wk.*/, '> 1wk     |       10 |       20 |       30 |       40 |'],
  );
  const { counts } = partitions['/vicepa'][0];
  expect(counts).toEqual([7, 3, 0, 20, 2 ** 32 - 2, 1, 123456780, 9, 11, 22, 33, 44]);
  expect(USAGE_COUNTS[counts.indexOf(9)]).toEqual({ what: 'writes', network: 'different', authenticated: true });
  expect(USAGE_COUNTS[counts.indexOf(33)]).toEqual({ what: 'authorship', target: 'directory', author: 'same' });
});

it('reads -format too', () => {
  const { partitions } = list(
    'listvol-extended-format',
    [/(?<=reads_diff_net\t +)0/, '5'],
    [/(?<=dir_dif_author_idx_[25]\t +)0/g, '2'],
  );
  expect(partitions['/vicepa'][0]).toEqual({ id: 536870912, counts: [0, 0, 5, 0, 0, 0, 0, 0, 0, 0, 0, 4] });
  expect(list('listvol-extended-format-busy').partitions).toEqual({ '/vicepb': [] });
});

it.each([/Reads .*\n/, /> 1wk.*\n/])('fails only the partition that lacks %s', (row) => {
  expect(list('listvol-extended', [row, '']).answer).toMatchObject({ ok: false, partial: ['/vicepb', '/vicepc'] });
});
