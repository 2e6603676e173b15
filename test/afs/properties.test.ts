import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { bosStatus } from '../../src/afs/parsers/bos.js';
import type { Command } from '../../src/afs/command.js';
import { listvolExtended } from '../../src/afs/parsers/extended.js';
import { listaddrs } from '../../src/afs/parsers/listaddrs.js';
import { listvldb } from '../../src/afs/parsers/listvldb.js';
import { listvol } from '../../src/afs/parsers/listvol.js';
import { partinfo } from '../../src/afs/parsers/partinfo.js';
import { rxConnections } from '../../src/afs/parsers/connections.js';
import { rxHeading, rxVersion } from '../../src/afs/parsers/rxdebug.js';
import { status } from '../../src/afs/parsers/status.js';
import { udebug } from '../../src/afs/parsers/udebug.js';
import { volinfoSizes } from '../../src/afs/parsers/volinfo.js';
import { volscanAccess, volscanModes } from '../../src/afs/parsers/volscan.js';
import { vosHelp } from '../../src/afs/parsers/vos-help.js';
import { xstat } from '../../src/afs/parsers/xstat.js';
import { capture, readAnswer, valueOf, type Output } from './read-answer.js';

fc.configureGlobal({ seed: 7000, numRuns: 60 });

type Make = (emit: (...record: unknown[]) => void) => Command<unknown>;
/**
 * What shows that an answer is whole. With a `footer`, no cut passes. Otherwise a cut at the end of a line can show
 * only in the exit status: if that lies, whole `records` or optional `fields` are missing, or `rows` go uncounted.
 */
type Ends = 'footer' | 'records' | 'fields' | 'rows';

const format: Make = (onPartition) => listvol('fs', { format: true, onPartition });
const long: Make = (onPartition) => listvol('fs', { format: false, onPartition });
const extended: Make = (emit) => listvolExtended('fs', emit);
const CASES: [string, Make, Ends][] = [
  ['vos-help', vosHelp, 'footer'],
  ['listaddrs', listaddrs, 'records'],
  ['partinfo-full', () => partinfo('fs'), 'records'],
  ['listvol-format', format, 'records'],
  ['listvol-format-busy-unattachable', format, 'footer'],
  ['listvol-long', long, 'records'],
  ['listvol-long-busy-unattachable', long, 'footer'],
  ['listvol-extended', extended, 'records'],
  ['listvol-extended-format', extended, 'footer'],
  ['listvldb-failed-release-locked', listvldb, 'footer'],
  ['status-restore-and-busy', () => status('fs'), 'footer'],
  ['rxdebug-noconns', () => rxHeading('fs', 7000, { stats: true }), 'fields'],
  ['rxdebug-blocked', () => rxConnections('fs', 7000), 'footer'],
  ['rxdebug-version', () => rxVersion('fs', 7000), 'footer'],
  ['bos-stopped', () => bosStatus('fs'), 'records'],
  ['udebug-sync-site', () => udebug('db', 7003), 'footer'],
  ['udebug-no-quorum', () => udebug('db', 7003), 'footer'],
  ['udebug-single-server', () => udebug('db', 7003), 'footer'],
  ['xstat-callbacks', () => xstat('fs'), 'footer'],
  ['xstat-performance', () => xstat('fs'), 'footer'],
  ['volinfo-sizes', () => volinfoSizes(), 'footer'],
  ['volinfo-one-partition', () => volinfoSizes('b'), 'footer'],
  ['volscan-modes', () => volscanModes(), 'rows'],
  ['volscan-access', () => volscanAccess(), 'rows'],
];

describe.each(CASES)('%s', (name, make, ends) => {
  const { stdout } = capture(name);
  function read(output: Output) {
    const emitted: unknown[] = [];
    return {
      emitted,
      answer: readAnswer(
        make((...record) => emitted.push(record)),
        output,
      ),
    };
  }
  const whole = read({ stdout });
  const value = valueOf(whole.answer);
  const expectStartOf = (all: unknown, some: unknown, note: string) =>
    expect(some, note).toEqual((all as unknown[]).slice(0, (some as unknown[]).length));

  it('reads the same in any chunks', () => {
    const inChunks = (cuts: number[]) => [0, ...cuts].map((from, at) => stdout.subarray(from, cuts[at]));
    expect(read({ stdout: inChunks([...stdout.keys()]) })).toEqual(whole);
    fc.assert(
      fc.property(fc.array(fc.nat(stdout.length), { maxLength: 40 }), (cuts) => {
        expect(read({ stdout: inChunks(cuts.sort((a, b) => a - b)) })).toEqual(whole);
      }),
    );
  });

  it.each([0, 'SIGKILL'] as const)('gives nothing wrong when cut at any byte and ended with %s', (exit) => {
    for (let length = 0; length < stdout.length; length++) {
      const { answer, emitted } = read({ stdout: stdout.subarray(0, length), exit });
      const note = `cut at ${length}`;
      if (emitted.length > 0) expectStartOf(whole.emitted, emitted, note);
      if (!answer.ok) {
        if (Array.isArray(answer.partial) && answer.partial.length > 0) expectStartOf(value, answer.partial, note);
        continue;
      }
      expect([exit, stdout[length - 1] ?? 10], note).toEqual([0, 10]);
      if (ends === 'footer') expect(answer.value, note).toEqual(value);
      if (ends === 'records') expectStartOf(value, answer.value, note);
      if (ends === 'fields') expect(value, note).toMatchObject(JSON.parse(JSON.stringify(answer.value)));
    }
  });

  it('takes random bytes for no answer', () => {
    fc.assert(
      fc.property(fc.uint8Array({ minLength: 20, maxLength: 3000, size: 'max' }), (bytes) => {
        const { answer, emitted } = read({ stdout: Buffer.from([...bytes, 10]), stderr: Buffer.from(bytes) });
        expect([answer.ok, emitted]).toEqual([false, []]);
      }),
    );
  });

  it('never throws, or gives NaN or a negative size, for a damaged answer, and reads it the same line by line', () => {
    const pieces = fc.constantFrom('', '-', '\n', '\t', ' ', '9'.repeat(400), 'x', '\xff', '\0');
    const damage = fc.array(fc.tuple(fc.nat(stdout.length), fc.nat(30), pieces), { minLength: 1, maxLength: 3 });
    fc.assert(
      fc.property(damage, (edits) => {
        const text = edits.reduce(
          (t, [at, cut, piece]) => t.slice(0, at) + piece + t.slice(at + cut),
          stdout.toString('latin1'),
        );
        const atOnce = read({ stdout: Buffer.from(text, 'latin1') });
        const byLine = read({ stdout: text.split(/(?<=\n)/).map((line) => Buffer.from(line, 'latin1')) });
        // Of two faults, either may be the one that is named.
        expect([byLine.emitted, byLine.answer.ok]).toEqual([atOnce.emitted, atOnce.answer.ok]);
        JSON.stringify(atOnce, (key, item) => {
          if (typeof item === 'number' && key !== 'clockSkewSeconds')
            expect(item >= 0 && item < Infinity, key).toBe(true);
          return item;
        });
      }),
      { numRuns: 300 },
    );
  });

  it('gets through the longest lines, made of its own words', () => {
    for (const line of new Set(stdout.toString('latin1').replace(/\d+/g, '1').split('\n').slice(0, 60))) {
      const half = line.slice(0, line.length / 2);
      const lines = [half.padEnd(60_000, half), half.padEnd(60_000, '1'), `${half.padEnd(60_000)}x`];
      expect(read({ stdout: Buffer.from(`${lines.join('\n')}\n`, 'latin1'), exit: 1 }).answer.ok).toBe(false);
    }
  });
});
