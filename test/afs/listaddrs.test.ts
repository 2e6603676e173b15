import { expect, it } from 'vitest';
import { listaddrs } from '../../src/afs/parsers/listaddrs.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const read = (stdout: string) => readAnswer(listaddrs(), { stdout });

it('reads a cell, and one where no server has registered', () => {
  const servers = valueOf(readAnswer(listaddrs(), capture('listaddrs')));
  expect(servers).toHaveLength(3);
  expect(servers[1]).toEqual({ uuid: '007f05c6-0dce-1b29-bf-06-0200017faa77', addresses: ['127.1.0.2'] });
  expect(valueOf(readAnswer(listaddrs(), capture('listaddrs-servers-not-yet-registered')))).toEqual([]);
});

it('merges a repeated UUID, drops 0.0.0.0 and strips ports', () => {
  const stdout = 'UUID: a1\n10.0.0.1\n0.0.0.0\n\nUUID: b2\n\nUUID: a1\n10.0.0.1:7005\n[2001:db8::1]:7005\n\n';
  expect(valueOf(read(stdout))).toEqual([
    { uuid: 'a1', addresses: ['10.0.0.1', '2001:db8::1'] },
    { uuid: 'b2', addresses: [] },
  ]);
});

it('keeps servers with no UUID apart, and the addresses of one line together', () => {
  expect(
    valueOf(read('UUID: 00-00\n10.0.0.1\n\nUUID: 00-00\n10.0.0.2\n\nUUID: 00-00\n10.0.0.3 10.0.1.3 \n\n')),
  ).toEqual([{ addresses: ['10.0.0.1'] }, { addresses: ['10.0.0.2'] }, { addresses: ['10.0.0.3', '10.0.1.3'] }]);
});

it('takes no prose for a server or for an empty cell', () => {
  expect(read('try again later\n').ok).toBe(false);
  expect(valueOf(read('gate.a.org\nUUID: a1\n10.0.0.1\n\ngate.a.org\n'))).toHaveLength(1);
});

it('reads a list with no UUID lines', () => {
  expect(valueOf(read('a.org\nb.org  c.org\n'))).toEqual([{ addresses: ['a.org'] }, { addresses: ['b.org', 'c.org'] }]);
});
