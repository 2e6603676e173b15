import { expect, it } from 'vitest';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { capture, readAnswer, valueOf } from './read-answer.js';

it('reads callback space, from a server that gives no collection 2', () => {
  const idle = capture('xstat-callbacks').stdout.toString();
  const stdout = idle.replace('0 nCBs', '59000 nCBs').replace('0 GotSomeSpaces', '4 GotSomeSpaces');
  expect(valueOf(readAnswer(xstat('fs'), { stdout }))).toEqual({
    callbacks: { callbacks: 59000, slots: 60000, evictions: 4 },
  });
});

it('reads the operations that have run, the bytes and the caches', () => {
  const { performance } = valueOf(readAnswer(xstat('fs'), capture('xstat-performance')));
  expect(performance.kilobytes).toEqual({ fetch: 11_431, store: 4882 });
  expect(performance.operations.get('GetXStats')).toEqual({ calls: 5, succeeded: 4, seconds: 0.000213 });
  expect(performance.operations.has('GetTime')).toBe(false);
  expect(performance.caches.slice(0, 3)).toEqual([
    { name: 'large_vnode', gets: 18_378, misses: 8 },
    { name: 'small_vnode', gets: 742, misses: 14 },
    { name: 'volume_header', gets: 27_757, misses: 6 },
  ]);
});

it('takes a collection 2 that lacks a figure for unknown', () => {
  const stdout = capture('xstat-performance')
    .stdout.toString()
    .replace(/.*bytes: sum=4882.*\n/, '');
  expect(valueOf(readAnswer(xstat('fs'), { stdout })).performance).toBeUndefined();
});
