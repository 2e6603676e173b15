import { expect, it } from 'vitest';
import { bosStatus } from '../../src/afs/parsers/bos.js';
import type { Command } from '../../src/afs/command.js';
import { listaddrs } from '../../src/afs/parsers/listaddrs.js';
import { partinfo } from '../../src/afs/parsers/partinfo.js';
import { rxHeading } from '../../src/afs/parsers/rxdebug.js';
import { udebug } from '../../src/afs/parsers/udebug.js';
import { volinfoSizes } from '../../src/afs/parsers/volinfo.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const SPACE = 'Free space on partition /vicepa: 1 K blocks out of total 2\n';

it.each<[string, Command<unknown>, string, string]>([
  ['partinfo-unreachable', partinfo('fs'), 'unreachable', 'Possible communication failure'],
  ['rxdebug-unreachable', rxHeading('fs', 7000, { stats: false }), 'unreachable', 'getstats call failed with code -1'],
  ['bos-unreachable', bosStatus('fs'), 'unreachable', "failed to contact host's bosserver"],
  ['udebug-unreachable', udebug('fs', 7003), 'unreachable', 'return code -1 from VOTE_Debug'],
  ['xstat-unreachable', xstat('fs'), 'unreachable', 'failed, code=-1'],
  ['partinfo-no-configuration', partinfo('fs'), 'other', 'Could not process files in configuration directory'],
  ['volinfo-no-such-partition', volinfoSizes('z'), 'other', '/vicepz is not an AFS partition'],
])('classifies %s in the words of the tool', (name, command, reason, words) => {
  expect(readAnswer(command, capture(name))).toMatchObject({
    failure: { reason, message: expect.stringContaining(words) },
  });
});

it.each([
  ['VOLSER: permission denied, not a super user', 1, 'permission'],
  ['rxk: ticket contained unknown key version number', 1, 'permission'],
  ['rxk: authentication expired', 1, 'permission'],
  ['u: no servers appear to be up', 1, 'unreachable'],
  ['u: no quorum elected', 1, 'other'],
  ["vos: server 'ticket.example.org' not found in host table", 1, 'other'],
  ['vos: something never seen', 1, 'other'],
  ['', 1, 'other'],
  ['root@gate: Permission denied (publickey).', 255, 'tool'],
  ['ssh: connect to host gate port 22: Connection refused', 255, 'tool'],
  ['sudo: a password is required', 1, 'tool'],
  ["vos: Unrecognized or ambiguous switch '-format'", 255, 'tool'],
  ['', 139, 'tool'],
])('takes %j with status %d for %s', (words, exit, reason) => {
  const stderr = `vsu_ClientInit: Could not get afs tokens, running unauthenticated.\n${words}\n`;
  const answer = readAnswer(partinfo('fs'), { stderr, exit });
  expect(answer).toMatchObject({ failure: { reason, message: words || expect.stringContaining(`status ${exit}`) } });
});

it.each([
  'Could not chdir to home directory: Permission denied',
  'If you are not authorized to use this system, disconnect now.',
  'sudo: unable to resolve host monitor: Name or service not known',
  'Your ticket is about to expire',
  'Notice. '.repeat(100),
])('takes a dead server for dead behind the banner %j', (banner) => {
  const { stderr, ...rest } = capture('partinfo-unreachable');
  expect(readAnswer(partinfo('fs'), { ...rest, stderr: `${banner}\n${stderr}` })).toMatchObject({
    failure: { reason: 'unreachable', message: expect.stringContaining('Possible communication failure') },
  });
  expect(readAnswer(partinfo('fs'), { stderr: `${banner}\n`, exit: 1 }).failure.reason).not.toBe('permission');
});

it('does not fail a whole answer for a notice or a login banner', () => {
  const stderr = '<unknown>: Could not get afs tokens, running unauthenticated.\nchdir: Permission denied\n';
  expect(valueOf(readAnswer(partinfo('fs'), { stdout: `Welcome!\n${SPACE}`, stderr }))).toHaveLength(1);
});

it('fails an answer that complains, though it exits 0', () => {
  expect(readAnswer(listaddrs(), { stderr: 'vos: could not list the server addresses\n' }).ok).toBe(false);
  const stdout =
    "Instance a, currently running normally.\nbos: failed to contact host's bosserver (communications failure (-1)).\n";
  expect(readAnswer(bosStatus('fs'), { stdout })).toMatchObject({ failure: { reason: 'unreachable' } });
});

it('takes an unterminated last line for a cut, and reads CRLF', () => {
  expect(readAnswer(partinfo('fs'), { stdout: SPACE + SPACE.slice(0, -1) })).toMatchObject({
    failure: { reason: 'parse', message: expect.stringContaining('cut off') },
  });
  const { stdout } = capture('bos-stopped');
  const crlf = stdout.toString().replaceAll('\n', '\r\n');
  expect(valueOf(readAnswer(bosStatus('fs'), { stdout: crlf }))).toEqual(
    valueOf(readAnswer(bosStatus('fs'), { stdout })),
  );
});

it('gives one bounded line with no control characters', () => {
  const answer = readAnswer(partinfo('fs'), { stderr: `a\x1b[2J b\0${'é'.repeat(2000)}`, exit: 1 });
  expect(answer).toMatchObject({ failure: { message: expect.stringMatching(/^a \[2J b é{391}…$/) } });
});

it('refuses output past the limit of its command, even while it makes sense', () => {
  const answer = readAnswer({ ...partinfo('fs'), maxBytes: 2 ** 20 }, { stdout: SPACE.repeat(20_000) });
  expect(answer).toMatchObject({ failure: { reason: 'tool', message: 'vos printed over 1 MiB, so it was stopped' } });
});
