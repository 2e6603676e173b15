import { expect, test } from 'vitest';
import { now, toWall } from '../../../src/clock.js';
import { volume } from '../../cell/volumes.js';
import { setUsed, setVolumes, smallCell, stopClock } from './fixtures.js';

test('a stuck transaction has its volume, procedure and time without progress', () => {
  stopClock();
  const { fs1, diagnose } = smallCell();
  const open = { id: 81, volumeId: 7, procedure: 'Restore', startedAt: now() - 7200, progressAt: now() - 420 };
  fs1.transactions = { value: [{ ...open, id: 80, volumeId: 6 }, open] as never, at: now() };
  const labels = { server: 'fs1', volume: 'user.ann', id: '7', procedure: 'Restore' };
  expect(diagnose('AFSTransactionStuck', labels)).toEqual({
    facts: [
      'Transaction 81, Restore of user.ann, began 2h ago and has made no progress for 7m.',
      expect.stringMatching(/^End the transaction only if/),
    ],
    commands: [
      'vos status -server fs1 -cell example.org',
      'vos endtrans -server fs1 -transaction 81 -cell example.org',
    ],
  });
});

test("an inconsistency has the VLDB's side of it", () => {
  const { diagnose, setVldb } = smallCell();
  const facts = (id: string) => diagnose('AFSVLDBInconsistent', { server: 'fs1', id }).facts;
  expect(facts('7')).toEqual([]);
  setVldb([{ name: 'user.ann', rwId: 7, sites: ['192.0.2.2 /vicepb rw'] }]);
  expect(facts('7')).toEqual(['The VLDB has user.ann at fs2 /vicepb (rw).']);
  expect(facts('8')).toEqual(['The VLDB has no entry with the id 8.']);
});

test('an overdue backup has its age, the state of its set and any lock', () => {
  const { cell, report, diagnose } = smallCell();
  const overdue = [{ volume: 'user.ann', backedUp: toWall(now()) - 3 * 86_400 }];
  report.findings.backups = [{ name: 'users', counts: { fresh: 9, stale: 1, missing: 0 }, overdue }] as never;
  cell.locks.set('user.ann', { operation: 'move', since: now() });
  expect(diagnose('AFSBackupOverdue', { set: 'users', volume: 'user.ann' }).facts).toEqual([
    'Its backup clone is 3d old.',
    'The set has 9 fresh, 1 stale and 0 missing.',
    'Its VLDB entry is locked, which stops backups.',
  ]);
});

test('a misplaced volume has a move to an allowed site, while one is up', () => {
  const { fs1, fs2, fs3, diagnose, matchVldb } = smallCell({ policy: '[users]\nregexp = user\nsite = fs3:a\n' });
  [fs1, fs2, fs3].forEach((server, at) => setUsed(server, 10 * at));
  setVolumes(fs1, [volume(1, { name: 'user.anna' }), volume(2, { name: 'user.ann' })]);
  matchVldb();
  const labels = { server: 'fs1', partition: '/vicepa', volume: 'user.ann', reason: 'misplaced' };
  expect(diagnose('AFSPolicyViolation', labels).commands).toEqual([
    'vos move -id user.ann -fromserver fs1 -frompartition /vicepa -toserver fs3 -topartition /vicepa -cell example.org',
  ]);
  fs3.up.set('volserver', false);
  expect(diagnose('AFSPolicyViolation', labels).facts).toEqual([
    expect.stringMatching(/^No move is offered. Each site that the policy allows is down/),
  ]);
});

test('a volume that lacks its clone gets the lines that make one', () => {
  const { diagnose, fs1, matchVldb } = smallCell();
  setVolumes(fs1, [volume(1)]);
  matchVldb();
  expect(
    diagnose('AFSPolicyViolation', { server: 'fs1', partition: '/vicepa', volume: 'v1', reason: 'not_replicated' })
      .commands,
  ).toEqual([
    'vos addsite -server fs1 -partition /vicepa -id v1 -cell example.org',
    'vos release -id v1 -cell example.org',
  ]);
});
