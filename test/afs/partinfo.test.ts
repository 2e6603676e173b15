import { expect, it } from 'vitest';
import { partinfo } from '../../src/afs/parsers/partinfo.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const read = (stdout: string) => readAnswer(partinfo('fs'), { stdout });

it('reads free space, then the size', () => {
  expect(valueOf(readAnswer(partinfo('fs'), capture('partinfo-full')))).toEqual([
    { partition: '/vicepa', freeBytes: 81579740 * 1024, sizeBytes: 106390912 * 1024 },
    { partition: '/vicepb', freeBytes: 81579740 * 1024, sizeBytes: 106390912 * 1024 },
    { partition: '/vicepc', freeBytes: 0, sizeBytes: 32 * 2 ** 20 },
  ]);
});

it("reads AuriStor's form, a petabyte, and free space below zero", () => {
  expect(
    valueOf(read(`Free space on server fs:7005 partition /vicepab: -12 K blocks out of total ${2 ** 40}\n`)),
  ).toEqual([{ partition: '/vicepab', freeBytes: 0, sizeBytes: 2 ** 50 }]);
});

it('keeps the partitions around one that it cannot read', () => {
  const stdout = capture('partinfo-full').stdout.toString().replace('/vicepb: 8', '/vicepb: x');
  expect(read(stdout)).toMatchObject({ ok: false, partial: [{ partition: '/vicepa' }, { partition: '/vicepc' }] });
});

it('takes silence for no answer', () => {
  expect(read('')).toMatchObject({ failure: { reason: 'parse' } });
});
