import { expect, it } from 'vitest';
import { mergeScans, volscanAccess, volscanModes } from '../../src/afs/parsers/volscan.js';
import { PLANTED_FINDINGS } from './planted.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const NONE = { count: 0, paths: [] };
const modes = (...rows: string[]) => ({ stdout: ['PART|VNAME|MODE|PATH|FID', ...rows, ''].join('\n') });
const access = (...rows: string[]) => ({
  stdout: ['PART|VNAME|DESC|MODE|AID|ARIGHTS|MOUNT|PATH|FID', ...rows, ''].join('\n'),
});
const times = (count: number, row: (n: number) => string) => Array.from({ length: count }, (_, n) => row(n));

it('finds what was planted, whatever the names hold', () => {
  const results = mergeScans(
    valueOf(readAnswer(volscanModes(), capture('volscan-modes'))),
    valueOf(readAnswer(volscanAccess(), capture('volscan-access'))),
  );
  expect(results).toEqual([
    { partition: '/vicepa', ...PLANTED_FINDINGS },
    { partition: '/vicepb', setuid: NONE, setgid: NONE, anyuserWritable: NONE, mounts: [], mountsOmitted: 0 },
  ]);
});

it('asks for a new delimiter each time, short enough for volscan', () => {
  const [first, second] = [volscanModes(), volscanModes()].map(({ args }) => args[args.indexOf('-delim') + 1]);
  expect(first).toMatch(/^\w{12,15}$/);
  expect(first).not.toBe(second);
});

it('gives zeros for a partition that was asked for and has no finding, but not for silence or a failure', () => {
  expect(valueOf(readAnswer(volscanModes('b'), modes()))).toEqual([
    { partition: '/vicepb', setuid: NONE, setgid: NONE },
  ]);
  expect(readAnswer(volscanModes('b'), {})).toMatchObject({ ok: false, partial: [] });
  const stderr = "volscan: Can't read directory /vicepb; giving up\n";
  expect(readAnswer(volscanModes('b'), { ...modes(), stderr })).toMatchObject({ ok: false, partial: [] });
});

it('keeps only the partitions before the one in which it failed', () => {
  expect(readAnswer(volscanAccess(), { ...capture('volscan-access'), exit: 1 })).toMatchObject({
    partial: [{ partition: '/vicepa' }],
  });
});

it('counts all, keeps the first paths, and gives the fid of a file with no name', () => {
  const [{ setuid }] = valueOf(readAnswer(volscanModes(), modes(...times(150, (n) => `/vicepa|v|04755|-|7.${n}.1`))));
  expect([setuid.count, setuid.paths.length, setuid.paths[2].path]).toEqual([150, 100, '(unnamed, fid 7.2.1)']);
  const [{ mounts }] = valueOf(
    readAnswer(volscanAccess(), access(...times(9, (n) => `/vicepa|v|mount|0644|-||#8.|/${n}|7.${n}.1`))),
  );
  expect(mounts).toMatchObject([{ target: '8', count: 9, paths: { length: 3 } }]);
});

it('counts a directory that a negative entry leaves partly open', () => {
  const rows = ['+rlidw', '-w'].map((rights) => `/vicepa|v|acl|0755|-101|${rights}|-|/d|7.3.1`);
  expect(valueOf(readAnswer(volscanAccess(), access(...rows)))[0].anyuserWritable.count).toBe(1);
});

it('counts the mount points that it has no room to keep', () => {
  const command = volscanAccess();
  const parser = command.parser();
  const long = 'x'.repeat(1000);
  parser.line(access().stdout.trim());
  for (let n = 0; n < 45_000; n++) parser.line(`/vicepa|v|mount|0644|-||#${long}${n}.|/${long}|7.${n}.1`);
  const [{ mounts, mountsOmitted }] = parser.end(true).partial!;
  expect(mountsOmitted).toBeGreaterThan(0);
  expect(mounts.length + mountsOmitted).toBe(45_000);
}, 30_000);
