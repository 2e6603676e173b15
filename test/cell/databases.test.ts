import { expect, it } from 'vitest';
import { udebug } from '../../src/afs/parsers/udebug.js';
import { hasQuorum, isCurrent } from '../../src/cell/databases.js';
import { capture, readAnswer, valueOf } from '../afs/read-answer.js';
import { cellOf } from '../checks/cell-builder.js';

const [SYNC_SITE, FOLLOWER, ALONE] = ['sync-site', 'follower', 'no-quorum'].map((name) => {
  const stdout = capture(`udebug-${name}`).stdout.toString().replaceAll('127.1.0.', '10.0.0.');
  return valueOf(readAnswer(udebug('db', 7003), { stdout }));
});
const RECOVERING = { ...SYNC_SITE, hasQuorum: false };

function cellSaying(...statuses) {
  const cell = cellOf();
  statuses.forEach((value, at) => value && cell.servers.get(`fs${at + 1}`).ubik.set('vlserver', { value, at: 0 }));
  return cell;
}

it.each([
  ['all is well', [SYNC_SITE, FOLLOWER, FOLLOWER], true],
  ['only the sync site is heard', [SYNC_SITE], true],
  ['the sync site has yet to recover', [RECOVERING, FOLLOWER, FOLLOWER], false],
  ['the last server has no sync site', [undefined, undefined, ALONE], false],
  ['the sync site has stepped down', [ALONE, FOLLOWER], false],
  ['they follow a sync site that is not heard from here', [undefined, FOLLOWER, ALONE], undefined],
  [
    'one of two is left, and calls itself sync site',
    [{ ...SYNC_SITE, peers: [{ ...SYNC_SITE.peers[0], up: false }] }],
    false,
  ],
  ['only a clone is down', [{ ...SYNC_SITE, peers: [{ ...SYNC_SITE.peers[0], up: false, isClone: true }] }], true],
  ['none is heard', [], undefined],
])('when %s', (_, statuses, expected) => {
  expect(hasQuorum(cellSaying(...statuses), 'vlserver')).toBe(expected);
  expect(hasQuorum(cellSaying(...statuses), 'ptserver')).toBeUndefined();
});

it('the last word of a sync site that has gone silent does not count', () => {
  const cell = cellSaying(SYNC_SITE, undefined, ALONE);
  cell.servers.get('fs1').up.set('vlserver', false);
  expect(hasQuorum(cell, 'vlserver')).toBe(false);
});

const currency = (cell) => [...cell.servers.values()].map((server) => isCurrent(cell, server, 'vlserver'));

it("a copy is current on the sync site's word, whatever versions were read moments apart", () => {
  const peers = SYNC_SITE.peers.map((peer) => ({ ...peer, current: peer.addresses[0] === '10.0.0.2' }));
  const midWrite = { ...FOLLOWER, version: [2, 1], syncVersion: [2, 2] };
  expect(currency(cellSaying({ ...SYNC_SITE, peers }, midWrite, FOLLOWER))).toEqual([true, true, false]);
});

it('without that word, versions are compared as two integers', () => {
  const follower = (version, syncVersion) => ({ ...FOLLOWER, version, syncVersion });
  const cell = cellSaying(undefined, follower([2, 9], [2, 10]), follower([3, 1], [2, 10]));
  expect(currency(cell)).toEqual([undefined, false, true]);
  expect(currency(cellSaying(ALONE))[0]).toBeUndefined();
});

it('between two sync sites no copy is known to be current', () => {
  expect(currency(cellSaying(SYNC_SITE, FOLLOWER, { ...SYNC_SITE, peers: [] }))).toEqual([
    undefined,
    undefined,
    undefined,
  ]);
});
