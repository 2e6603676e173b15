import { expect, it } from 'vitest';
import { volinfoSizes } from '../../src/afs/parsers/volinfo.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const sizes = (partition: string, claimedK: number, usedK: number) => ({
  partition,
  claimedBytes: claimedK * 1024,
  usedBytes: usedK * 1024,
});

function row(claimed: bigint, indexes: bigint, files: bigint) {
  const columns = [BigInt.asUintN(64, claimed), indexes, files, indexes + files, indexes + files - claimed];
  return `7\t${columns.map((value, at) => String(value).padStart([9, 9, 10, 10, 9][at])).join('')}\tname\n`;
}
const read = (...rows: string[]) =>
  readAnswer(volinfoSizes('a'), { stdout: `${rows.join('')}\nPart Totals 0 (${rows.length} volumes)\n` });

it("undoes volinfo's running sums, so that a partition reads the same alone as after others", () => {
  const all = valueOf(readAnswer(volinfoSizes(), capture('volinfo-sizes')));
  expect(all).toEqual([sizes('/vicepa', 242, 229), sizes('/vicepb', 2, 3), sizes('/vicepc', 0, 0)]);
  expect(valueOf(readAnswer(volinfoSizes('b'), capture('volinfo-one-partition')))).toEqual([all[1]]);
});

it('sums the sizes of a volinfo that resets them', () => {
  expect(valueOf(read(row(50n, 1n, 50n), row(2n, 1n, 2n)))).toEqual([sizes('/vicepa', 52, 54)]);
});

it('parts columns that have run together, and reads a header past 2 TiB', () => {
  const answer = read(row(1_500_000_000n, 123n, 1_400_000_000n), row(-(2n ** 31n), 4567n, 123_400_000_000n));
  expect(valueOf(answer)).toEqual([sizes('/vicepa', 1.5e9 + 2 ** 31, 123.4e9 + 4690)]);
});

it('gives no size that rests on a row that it could not read', () => {
  const stdout = capture('volinfo-sizes').stdout.toString().replace('       224      106', '       999      106');
  expect(readAnswer(volinfoSizes(), { stdout })).toMatchObject({ ok: false, partial: [sizes('/vicepc', 0, 0)] });
});
