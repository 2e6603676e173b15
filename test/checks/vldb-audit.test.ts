import { describe, expect, it } from 'vitest';
import { MOST_NAMED } from '../../src/checks/finding.js';
import { auditVldb, type Suspects } from '../../src/checks/vldb-audit.js';
import { atOnce } from '../../src/sliced.js';
import { cellOf, entry, list, nextTime, openTransaction, readVldb, volume } from './cell-builder.js';

const lines = ({ problems }) => problems.map((p) => `${p.reason} ${p.volume} ${p.server} ${p.partition}`).sort();

function auditOnce(cell, options = {}) {
  return atOnce(auditVldb(cell, cell.vldb, new Map(), { trustOneReading: true, releases: true, ...options }));
}

function cellWith(entries, partitions) {
  const cell = cellOf();
  readVldb(cell, entries);
  list(cell, { '1a': [], '1b': [], '2a': [], '3a': [], ...partitions });
  return cell;
}

const [rw, ro, bk] = ['v', 'v.readonly', 'v.backup'].map((name) => volume(name, 10));
const backedUp = { backupId: 12 };

describe('one reading', () => {
  it.each([
    ['all in place', [entry('v', 10, ['1a', '1a', '2a'], backedUp)], { '1a': [rw, ro, bk], '2a': [ro] }, []],
    ['only replicas left', [entry('v', 10, ['', '2a'])], { '2a': [ro] }, []],
    ['a zapped volume', [entry('v', 10, ['1a'], backedUp)], {}, ['missing v fs1 /vicepa']],
    ['a zapped backup', [entry('v', 10, ['1a'], backedUp)], { '1a': [rw] }, ['missing v.backup fs1 /vicepa']],
    ['a zapped replica', [entry('v', 10, ['1a', '2a'])], { '1a': [rw] }, ['missing v.readonly fs2 /vicepa']],
    ['a partition that is not mounted', [entry('v', 10, ['1z'])], {}, ['missing v fs1 /vicepz']],
    ['a busy volume', [entry('v', 10, ['1a'])], { '1a': [{ busy: 10 }] }, []],
    ['an unattachable volume', [entry('v', 10, ['1a'])], { '1a': [{ unattachable: 10 }] }, []],
    ['a volume being restored', [], { '1a': [{ busy: 10 }] }, []],
    ['a server that is not watched', [entry('v', 10, ['9a'])], {}, []],
    ['no entry, with clones beside it', [], { '1a': [rw, ro, bk] }, ['orphan v fs1 /vicepa']],
    ['no entry for a lone replica', [], { '2a': [ro] }, ['orphan v.readonly fs2 /vicepa']],
    [
      'a second backup clone',
      [entry('v', 10, ['1a'], backedUp)],
      { '1a': [rw, bk, { ...bk, id: 99 }] },
      ['orphan v.backup fs1 /vicepa'],
    ],
    ['a backup newer than the reading of the VLDB', [entry('v', 10, ['1a'])], { '1a': [rw, bk] }, []],
    ['a removed site', [entry('v', 10, ['1a'])], { '1a': [rw], '2a': [ro] }, ['stray v.readonly fs2 /vicepa']],
    [
      'a volume on the wrong partition',
      [entry('v', 10, ['1a'])],
      { '1b': [rw, bk] },
      ['missing v fs1 /vicepa', 'stray v fs1 /vicepb'],
    ],
    [
      'a copy left by a move',
      [entry('v', 10, ['1a'])],
      { '1a': [rw], '2a': [rw] },
      ['duplicate v fs1 /vicepa', 'duplicate v fs2 /vicepa', 'stray v fs2 /vicepa'],
    ],
    [
      'two copies and no entry',
      [],
      { '1a': [rw], '2a': [rw] },
      ['duplicate v fs1 /vicepa', 'duplicate v fs2 /vicepa', 'orphan v fs1 /vicepa', 'orphan v fs2 /vicepa'],
    ],
    ['a move under way', [entry('v', 10, ['1a'], { lock: 'move' })], { '2a': [rw], '3a': [rw] }, []],
    ['a new site', [entry('v', 10, ['1a', '2a not_released'])], { '1a': [rw] }, ['not_released v fs2 /vicepa']],
    [
      'a failed release, with its clone',
      [entry('v', 10, ['1a new_release', '2a old_release', '3a new_release'], { cloneId: 99 })],
      { '1a': [rw, { ...ro, id: 99 }], '2a': [ro], '3a': [ro] },
      ['old_release v fs2 /vicepa'],
    ],
    ['a release under way', [entry('v', 10, ['1a', '2a old_release'], { lock: 'release' })], { '1a': [rw] }, []],
  ])('%s', (_, entries, partitions, expected) => {
    expect(lines(auditOnce(cellWith(entries, partitions)))).toEqual(expected);
  });

  it('leaves out what a transaction on any server explains, and nothing else', () => {
    const cell = cellWith([entry('v', 10, ['1a']), entry('w', 20, ['1a'])], { '2a': [volume('x', 30)] });
    openTransaction(cell, 'fs3', 10);
    openTransaction(cell, 'fs2', 30);
    expect(lines(auditOnce(cell))).toEqual(['missing w fs1 /vicepa']);
  });

  it('finds nothing on a server that was not listed, is down, or past where its listing failed', () => {
    const cell = cellOf();
    readVldb(
      cell,
      ['1a', '1b', '1c', '2a', '3a'].map((site, at) => entry(site, 10 * at + 10, [site])),
    );
    list(cell, { '1b': [], '2a': [] });
    list(cell, { '1a': [] }, { whole: false });
    cell.servers.get('fs2').up.set('volserver', false);
    const audit = auditOnce(cell);
    expect(lines(audit)).toEqual(['missing 1a fs1 /vicepa']);
    expect(audit.audited).toEqual([]);
  });

  it('has a count only for the reasons whose inputs are known', () => {
    const cell = cellOf();
    readVldb(cell, [entry('v', 10, ['1a'])]);
    expect([...auditOnce(cell).counts.keys()]).toEqual(['not_released', 'old_release', 'replica_beside_parent']);
    list(cell, { '1a': [rw] });
    const audit = auditOnce(cell, { releases: false });
    expect([...audit.counts.keys()]).toEqual(['missing', 'orphan', 'stray', 'duplicate', 'name_mismatch']);
    expect(audit.audited).toEqual(['fs1']);
  });

  it('counts every finding of a lost partition, and names the first', () => {
    const entries = Array.from({ length: 5000 }, (_, at) => entry(`v${at}`, 100 + 3 * at, ['1a']));
    const { counts, problems } = auditOnce(cellWith(entries, { '2a': [rw] }));
    expect(counts.get('missing').confirmed).toBe(5000);
    expect(problems).toHaveLength(MOST_NAMED + 1);
    expect(problems.at(-1)).toEqual({ reason: 'orphan', volume: 'v', id: 10, server: 'fs2', partition: '/vicepa' });
  });
});

describe('reading after reading', () => {
  const entries = [entry('v', 10, ['1a'])];
  const MISSING = ['missing v fs1 /vicepa'];

  function follow(cell) {
    let suspects: Suspects = new Map();
    return () => {
      const audit = atOnce(auditVldb(cell, cell.vldb, suspects, { trustOneReading: false, releases: true }));
      suspects = audit.suspects;
      return audit;
    };
  }

  it.each([
    ['VLDB', 'listing'],
    ['listing', 'VLDB'],
  ])('a fresh %s confirms nothing until there is a fresh %s too', (first, second) => {
    const cell = cellWith(entries, {});
    const read = { VLDB: () => readVldb(cell, entries), listing: () => list(cell, { '1a': [] }) };
    const audit = follow(cell);
    expect(audit().counts.get('missing')).toEqual({ confirmed: 0, unconfirmed: 1 });
    for (let times = 0; times < 3; times++) {
      read[first]();
      expect(lines(audit())).toEqual([]);
    }
    read[second]();
    expect(lines(audit())).toEqual(MISSING);
    list(cell, { '1a': [rw] });
    expect(audit()).toMatchObject({ problems: [], suspects: new Map() });
  });

  it('a long listing that began before the first sighting is not fresh', () => {
    const cell = cellOf();
    list(cell, { '1a': [] });
    const { startedAt } = nextTime();
    readVldb(cell, entries);
    const audit = follow(cell);
    audit();
    readVldb(cell, entries);
    list(cell, { '1a': [] }, { time: { startedAt, at: nextTime().at } });
    expect(lines(audit())).toEqual([]);
  });

  it('a move is never confirmed, in whatever order it is read', () => {
    const readers = [
      (cell) => readVldb(cell, [entry('v', 10, ['2a'])]),
      (cell) => list(cell, { '1a': [] }),
      (cell) => list(cell, { '2a': [rw] }),
    ];
    for (const order of ['012', '021', '102', '120', '201', '210']) {
      const cell = cellWith(entries, { '1a': [rw] });
      const audit = follow(cell);
      const suspected = [...order].map((_, last) => {
        for (const at of order.slice(0, last + 1).repeat(3)) {
          readers[at](cell);
          expect(lines(audit()), order).toEqual([]);
        }
        return audit().suspects.size > 0;
      });
      expect(suspected, order).toEqual([true, true, false]);
    }
  });

  it('an unreleased site needs only a second reading of the VLDB', () => {
    const cell = cellOf();
    const audit = follow(cell);
    const found = [1, 2].map(() => readVldb(cell, [entry('v', 10, ['1a', '2a not_released'])]) && lines(audit()));
    expect(found).toEqual([[], ['not_released v fs2 /vicepa']]);
  });

  it('a finding is silent while its server is down, and back as soon as that is listed', () => {
    const cell = cellWith(entries, {});
    const audit = follow(cell);
    audit();
    readVldb(cell, entries);
    list(cell, { '1a': [] });
    expect(lines(audit())).toEqual(MISSING);
    cell.servers.get('fs1').up.set('volserver', false);
    expect(audit()).toMatchObject({ problems: [], audited: ['fs2', 'fs3'] });
    cell.servers.get('fs1').up.set('volserver', true);
    list(cell, { '1a': [] });
    expect(lines(audit())).toEqual(MISSING);
  });
});
