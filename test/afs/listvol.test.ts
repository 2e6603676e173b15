import { describe, expect, it } from 'vitest';
import { listvol, type PartitionListing } from '../../src/afs/parsers/listvol.js';
import { skimEntries } from '../../src/afs/parsers/listvol-skim.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const text = (name: string) => capture(name).stdout.toString();

function list(stdout: string, { format = stdout.includes('BEGIN_OF'), exit = 0 } = {}) {
  const listings: PartitionListing[] = [];
  const answer = readAnswer(listvol('fs', { format, onPartition: (listing) => listings.push(listing) }), {
    stdout,
    exit,
  });
  return { answer, listings, first: listings[0]?.volumes[0] };
}

it('reads -format', () => {
  const { answer, listings, first } = list(text('listvol-format'));
  expect(valueOf(answer)).toEqual(['/vicepa', '/vicepb', '/vicepc']);
  expect(listings.map(({ volumes }) => volumes.map(({ kind }) => kind))).toEqual([['rw', 'bk', 'ro'], ['rw'], []]);
  expect(first).toEqual({
    ...{ id: 536870912, name: 'root.cell', kind: 'rw', parentId: 536870912, online: true, needsSalvage: false },
    ...{ usedBytes: 2048, quotaBytes: 5000 * 1024, files: 1, accessesToday: 0, accessed: 0 },
    ...{ created: 1797853836, copied: 1797853836, updated: 1797853836, backedUp: 1797853842 },
  });
  expect(listings[1].volumes[0]).toMatchObject({ quotaBytes: 0, backedUp: 0 });
});

it("takes a real listing's volumes by the short cut, each figure in its place", () => {
  let figure = 0;
  const stdout = text('listvol-format').replace(/(?<=^\w+\t+)\d+(?![\d.])/gm, () => String(++figure));
  const volumes = [];
  const end = skimEntries(stdout, stdout.indexOf('BEGIN_OF_ENTRY'), volumes);
  expect(stdout.slice(end).trimStart()).toMatch(/^Total number of volumes .* \/vicepb/);
  // Lines that end in CRLF are read one by one.
  expect(volumes).toEqual(list(stdout.replaceAll('\n', '\r\n')).listings[0].volumes);
});

it('leaves an entry with an endless line to the reader of lines, which refuses it', () => {
  const stdout = text('listvol-format').replace(/^serv\t.*/m, (line) => line.padEnd(70_000, 'x'));
  const from = stdout.indexOf('BEGIN_OF_ENTRY');
  expect(skimEntries(stdout, from, [])).toBe(from);
  expect(list(stdout).answer.failure.message).toMatch(/a line of over/);
});

it.each([false, true])('reads the same from -long, less the file count (-format asked for: %s)', (format) => {
  const expected = list(text('listvol-format')).listings;
  for (const volume of expected.flatMap(({ volumes }) => volumes)) volume.files = undefined;
  expect(list(text('listvol-long'), { format }).listings).toEqual(expected);
});

it.each([
  ['listvol-format-busy-unattachable', 536871824],
  ['listvol-long-busy-unattachable', 536871827],
])('reads %s', (name, unattachable) => {
  const [listing] = list(text(name)).listings;
  expect(listing.busy.sort()).toEqual([536871818, 536877234]);
  expect(listing.unattachable).toEqual([unattachable]);
  expect(listing.volumes.filter(({ online }) => !online).map(({ name }) => name)).toEqual(['proj.off']);
});

describe.each(['listvol-format', 'listvol-long'])('%s', (name) => {
  it.each([
    ['too few volumes', '/vicepb: 1', '/vicepb: 2'],
    ['too many volumes', '/vicepb: 1', '/vicepb: 0'],
    ['an unreadable heading', '/vicepb: 1', '/vicepb: one'],
    ['an unreadable figure', /(maxquota\t|MaxQuota +)0/, '$1none'],
    ['a missing figure', /(maxquota\t| +MaxQuota +)0.*\n/, ''],
  ])('keeps the partitions around one with %s', (_, from, to) => {
    const { answer, listings } = list(text(name).replace(from, to));
    expect(answer).toMatchObject({ failure: { reason: 'parse', message: expect.stringContaining('/vicepb') } });
    expect(answer).toMatchObject({ partial: ['/vicepa', '/vicepc'] });
    expect(listings.map(({ partition }) => partition)).toEqual(['/vicepa', '/vicepc']);
  });

  it('keeps the whole partitions of a run that fails', () => {
    const stdout = text(name).replace(/Total number.*vicepb[^]*/, '');
    expect(list(stdout, { exit: 1 }).answer).toMatchObject({ ok: false, partial: ['/vicepa'] });
  });

  it('ignores unknown lines', () => {
    expect(list(text(name).replaceAll('\n', '\nidle\t7\n    Flavour 7\n')).listings).toEqual(list(text(name)).listings);
  });

  it('reads names in UTF-8, and works out a type that vos does not know', () => {
    const { listings } = list(text(name).replaceAll('root.cell', 'café').replace('\tBK', '\t?').replace(' BK ', ' '));
    expect(listings[0].volumes[1]).toMatchObject({ name: 'café.backup', kind: 'bk' });
  });

  it('refuses a partition that is listed twice, and a listing that lost its beginning', () => {
    expect(list(text(name).repeat(2)).answer).toMatchObject({ ok: false, partial: ['/vicepa', '/vicepb', '/vicepc'] });
    expect(list(text(name).replace(/.*\n/, '')).answer).toMatchObject({ ok: false, partial: ['/vicepb', '/vicepc'] });
  });
});

it('reads the oddities of -long', () => {
  const { first } = list(
    [
      'Total number of volumes on server fs partition /vicepa: 1 ',
      'big                              4000000000 RW -2147483648 K  Off-line**needs salvage**',
      '    RWrite 4000000000 ROnly          0 Backup          0 ',
      '    MaxQuota         -1 K ',
      '    Creation    Tue Jan  2 03:04:05 2001',
      '    Last Access Tue Jan  2 03:04:06 2001',
      '    Last Update Never',
      '    -2 accesses in the past day (i.e., vnode references)',
      'Total volumes onLine 0 ; Total volumes offLine 1 ; Total busy 0\n',
    ].join('\n'),
  );
  expect(first).toMatchObject({ id: 4e9, usedBytes: 2 ** 41, quotaBytes: 2 ** 42 - 1024, accessesToday: 2 ** 32 - 2 });
  expect(first).toMatchObject({ online: false, needsSalvage: true, created: 978404645, copied: 0, updated: 0 });
});

it('refuses -long totals that disagree', () => {
  expect(list(text('listvol-long').replace('onLine 3', 'onLine 4')).answer.ok).toBe(false);
});

it("reads the oddities of -format: a salvage, AuriStor's single tabs, and 1.4's name for a busy volume", () => {
  const stdout = text('listvol-format').replace('needsSalvaged\tN', 'needsSalvaged\tY').replaceAll('\t\t', '\t');
  expect(list(stdout).first).toMatchObject({ name: 'root.cell', needsSalvage: true });
  const busy = text('listvol-format-busy-unattachable');
  expect(list(busy.replaceAll('ENTRY\nid', 'ENTRY\nname\t\t\x01\n\x02\nid')).listings).toEqual(list(busy).listings);
});

it('takes entries with no heading at all, the last partition only after a clean end', () => {
  const stdout = text('listvol-format').replace(/Total number.*\n/g, '');
  expect(list(stdout).listings).toEqual(list(text('listvol-format')).listings.slice(0, 2));
  expect(list(stdout, { exit: 1 }).answer).toMatchObject({ ok: false, partial: ['/vicepa'] });
});
