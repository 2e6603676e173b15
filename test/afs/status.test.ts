import { expect, it } from 'vitest';
import { status } from '../../src/afs/parsers/status.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

const DASHES = '-'.repeat(38);
const read = (stdout: string) => readAnswer(status('fs'), { stdout });
const dump = (...packets: string[]) =>
  [
    DASHES,
    'transaction: 9  created: Tue Jan  2 03:04:05 2001',
    'volume: 7  partition: /vicepb  procedure: Dump',
    ...packets,
    DASHES,
    '',
  ].join('\n');

it('reads transactions', () => {
  const times = { created: 1797854022, lastActive: 1797854022, hasCall: false };
  expect(valueOf(readAnswer(status('fs'), capture('status-restore-and-busy')))).toEqual([
    { id: 18268, volumeId: 536877234, partition: '/vicepb', procedure: 'CreateVolume', ...times },
    { id: 18266, volumeId: 536871818, partition: '/vicepb', procedure: 'SetFlags', ...times },
  ]);
  expect(valueOf(readAnswer(status('fs'), capture('status-during-a-listvol')))).toMatchObject([{ procedure: '' }]);
  expect(valueOf(read('No active transactions on fs\n'))).toEqual([]);
});

it.each([
  [
    '1.6',
    [
      'packetRead: 2  lastReceiveTime: Tue Jan  2 03:04:06 2001',
      'packetSend: 80  lastSendTime: Tue Jan  2 03:04:07 2001',
    ],
  ],
  ['1.4', ['packetRead: 2  lastReceiveTime: 978404646  packetSend: 80  lastSendTime: 978404647']],
])('reads the packets of %s', (_, lines) => {
  expect(valueOf(read(dump(...lines)))).toMatchObject([
    { created: 978404645, packetsRead: 2, packetsSent: 80, lastReceive: 978404646, lastSend: 978404647 },
  ]);
});

it.each(['Thu Jan  1 00:00:00 1970', 'Wed Dec 31 19:00:00 1969'])(
  'takes the zeros of 1.8.0 at %s for unknown',
  (date) => {
    const zeros = dump(`packetRead: 0  lastReceiveTime: ${date}`, `packetSend: 0  lastSendTime: ${date}`);
    expect(valueOf(read(zeros))).toEqual([{ ...valueOf(read(dump()))[0], hasCall: true }]);
  },
);

it('refuses a count that disagrees, and silence', () => {
  expect(read(`Total transactions: 2\n${dump()}`).ok).toBe(false);
  expect(read('').ok).toBe(false);
});

it.each([
  ['2147483647', 2 ** 31 - 1],
  ['18446744071562067968', 2 ** 31],
  ['18446744073709551615', 2 ** 32 - 1],
  ['-2', 2 ** 32 - 2],
])('reads the id %s as the number that vos endtrans takes', (printed, id) => {
  expect(valueOf(read(dump().replace('transaction: 9', `transaction: ${printed}`)))).toMatchObject([{ id }]);
});
