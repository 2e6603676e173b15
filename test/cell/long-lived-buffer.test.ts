import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { longLivedBuffer } from '../../src/cell/long-lived-buffer.js';

const MIB = 2 ** 20;

/** The resident bytes of the mappings that a fork leaves out, which Linux flags `dc`. */
function leftOutOfForks() {
  const mappings = readFileSync('/proc/self/smaps', 'utf8').matchAll(/^Rss: +(\d+) kB$[^]*?^VmFlags:(.*)$/gm);
  return [...mappings].reduce((sum, [, kib, flags]) => sum + (flags.includes(' dc') ? 1024 * Number(kib) : 0), 0);
}

test.each([0, 1, 32 * 1024 - 1, 32 * 1024, MIB + 1])('a long-lived buffer of %i bytes has as many zeroes', (bytes) => {
  expect(Buffer.from(longLivedBuffer(bytes)).equals(Buffer.alloc(bytes))).toBe(true);
});

test('a large one is left out when the process forks to start a tool', () => {
  const before = leftOutOfForks();
  const kept = Buffer.from(longLivedBuffer(256 * MIB)).fill(1);
  // The garbage collector may give back some of the heap meanwhile.
  expect(leftOutOfForks() - before).toBeGreaterThan(kept.length / 2);
});
