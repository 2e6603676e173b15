import { expect, it } from 'vitest';
import { udebug } from '../../src/afs/parsers/udebug.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

function read(name: string, ...edits: [string, string][]) {
  const stdout = edits.reduce((text, [from, to]) => text.replace(from, to), capture(name).stdout.toString());
  return valueOf(readAnswer(udebug('db', 7003), { stdout }));
}

it('reads the sync site', () => {
  expect(read('udebug-sync-site')).toEqual({
    ...{ isSyncSite: true, isClone: false, recoveryState: 0x1f, hasQuorum: true, syncHost: '127.1.0.1' },
    ...{ version: [2, 1], syncVersion: [2, 1], clockSkewSeconds: 0, addresses: ['127.1.0.1'] },
    peers: ['127.1.0.3', '127.1.0.2'].map((address) => ({
      addresses: [address],
      up: true,
      current: true,
      isClone: false,
    })),
  });
});

it('reads a follower, a server without quorum, and the only server of a cell', () => {
  expect(read('udebug-follower')).toMatchObject({ isSyncSite: false, hasQuorum: false, syncHost: '127.1.0.1' });
  expect(read('udebug-no-quorum')).toMatchObject({ hasQuorum: false, syncHost: undefined, version: [1797853665, 38] });
  expect(read('udebug-single-server')).toMatchObject({ isSyncSite: true, hasQuorum: true, peers: [] });
});

it.each(Object.entries({ 17: true, f: true, 7: true, 3: false, '1b': false, 0: false }))(
  'state %s is quorum: %s',
  (state, quorum) => {
    expect(read('udebug-sync-site', ['state 1f', `state ${state}`]).hasQuorum).toBe(quorum);
  },
);

it("gives the skew as the server's clock minus ours", () => {
  expect(read('udebug-follower', ['differential 0', 'differential -30']).clockSkewSeconds).toBe(30);
});

it('knows a server that has not voted since it started', () => {
  const started = read('udebug-follower', ['Last yes vote for 127.1.0.1 was', 'Last yes vote not cast yet \n']);
  expect([started.hasYetToVote, read('udebug-follower').hasYetToVote]).toEqual([true, undefined]);
});

it('reads a clone, and a multi-homed peer that is down in the old spelling', () => {
  const clone = read('udebug-follower', ['I am not sync site', 'I am a clone and never can become sync site']);
  expect(clone).toMatchObject({ isClone: true, isSyncSite: false });
  const { peers } = read(
    'udebug-sync-site',
    ['Server (127.1.0.3)', 'Server( 10.0.0.3 10.0.1.3 )'],
    ['=1, up=1', '=0, up=0'],
  );
  expect(peers[0]).toEqual({ addresses: ['10.0.0.3', '10.0.1.3'], up: false, current: false, isClone: false });
});

it('takes a sync host that has sent no beacon for over a minute as none', () => {
  const syncHostAfter = (seconds: number) =>
    read('udebug-follower', ['Sync host 127.1.0.1 was set 6', `Sync host 127.1.0.1 was set ${seconds}`]).syncHost;
  expect([60, 61].map(syncHostAfter)).toEqual(['127.1.0.1', undefined]);
});
