import {
  appendFileSync,
  closeSync,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  renameSync,
  rmSync,
  truncateSync,
  utimesSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execaSync } from 'execa';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { FollowedLog, type Position } from '../../src/logs/followed-log.js';
import { splitStamp } from '../../src/logs/stamps.js';

const RUNS = Number(process.env.FUZZ_RUNS ?? 40);

function following(mostBehind = 2 ** 30) {
  const dir = mkdtempSync(join(tmpdir(), 'afs-logs-'));
  const path = join(dir, 'FileLog');
  const seen = { lines: [] as string[], times: [] as number[], skipped: 0 };
  const open = (position?: Position) =>
    new FollowedLog(
      path,
      {
        lines(text, dating) {
          for (const line of text.split('\n').slice(0, -1)) {
            seen.lines.push(line);
            seen.times.push(dating(splitStamp(line).stamp));
          }
        },
        skipped: (bytes) => void (seen.skipped += bytes),
      },
      mostBehind,
      position,
    );
  let log = open();
  const end = () => log.close().then(() => rmSync(dir, { recursive: true, force: true }));
  return {
    dir,
    path,
    seen,
    end,
    state: () => log.state,
    async read() {
      while (await log.read());
      return seen.lines;
    },
    async restart() {
      await log.close();
      log = open(JSON.parse(JSON.stringify(log.position)));
    },
  };
}

function followingInTest(mostBehind?: number) {
  const one = following(mostBehind);
  onTestFinished(one.end);
  return one;
}

test('it waits for a file that is not there yet, and for the end of a line', async () => {
  const { path, read, state } = followingInTest();
  expect(await read()).toEqual([]);
  expect(state()).toEqual({ state: 'absent' });
  writeFileSync(path, 'one\ntw');
  expect(await read()).toEqual(['one']);
  appendFileSync(path, 'o\n');
  expect(await read()).toEqual(['one', 'two']);
  expect(state()).toEqual({ state: 'following' });
});

test('it reads on in a renamed file, which the server still writes to', async () => {
  const { path, read, restart } = followingInTest();
  writeFileSync(path, 'one\n');
  await read();
  renameSync(path, `${path}.1`);
  writeFileSync(path, '');
  await read();
  appendFileSync(`${path}.1`, 'two\n');
  await restart();
  appendFileSync(`${path}.1`, 'three\n');
  expect(await read()).toEqual(['one', 'two', 'three']);
});

test('it finds the log of a run that began and ended while it was stopped', async () => {
  const { path, read, restart } = followingInTest();
  writeFileSync(path, 'first run\n');
  await read();
  await restart();
  for (const text of ['second run\n', 'third run\n']) {
    renameSync(path, `${path}.old`);
    writeFileSync(path, text);
    utimesSync(path, Date.now() / 1000 + 1, Date.now() / 1000 + 1);
  }
  expect(await read()).toEqual(['first run', 'second run', 'third run']);
});

test('after a truncation it goes on with a writer that does not append', async () => {
  const { path, read, seen } = followingInTest();
  const file = openSync(path, 'w');
  writeSync(file, 'one\n');
  await read();
  writeSync(file, 'two\n');
  copyFileSync(path, `${path}.1`);
  truncateSync(path);
  writeSync(file, 'three\n');
  closeSync(file);
  expect(await read()).toEqual(['one', 'two', 'three']);
  expect(seen.skipped).toBe(0);
});

test('if it is far behind it skips to a whole line, and counts the bytes', async () => {
  const { path, read, seen } = followingInTest(8000);
  const all = Array.from({ length: 2000 }, (_, at) => `line ${at}`);
  writeFileSync(path, `${all.join('\n')}\n`);
  const lines = await read();
  expect(lines.length).toBeGreaterThan(90);
  expect(lines).toEqual(all.slice(-lines.length));
  expect(seen.skipped).toBe(all.slice(0, -lines.length).join('\n').length + 1);
});

test('a line of any length costs only itself', async () => {
  const { path, read, seen } = followingInTest();
  writeFileSync(path, `one\n${'x'.repeat(300_000)}\ntwo\n`);
  expect(await read()).toEqual(['one', 'two']);
  expect(seen.skipped).toBe(300_001);
});

test.each([
  ['a pipe', (path: string) => execaSync('mkfifo', [path])],
  ['a folder', (path: string) => mkdirSync(path)],
])('%s is reported and not read', async (_, make) => {
  const { path, read, state } = followingInTest();
  make(path);
  await read();
  expect(state()).toEqual({ state: 'unreadable', error: 'it is not a regular file' });
});

test("old lines are dated in the server's zone, and new ones by when they come", async () => {
  const { path, read, seen } = followingInTest();
  const modifiedAt = Date.UTC(2026, 5, 1, 12) / 1000;
  // The clock stands still, since a line is new only for some seconds after the last look.
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  writeFileSync(path, 'Mon Jun  1 16:30:00 2026 early\nMon Jun  1 17:30:00 2026 late\n');
  utimesSync(path, modifiedAt, modifiedAt);
  await read();
  appendFileSync(path, 'Thu Jan  1 00:00:00 1998 by a wrong clock\n');
  await read();
  expect(seen.times).toEqual([modifiedAt - 3600, modifiedAt, Date.now() / 1000]);
});

test('every line comes exactly once, through any run of restarts and rotations', { timeout: 600_000 }, async () => {
  const step = fc.record({
    before: fc.integer({ min: 1, max: 30 }),
    unread: fc.nat(30),
    event: fc.constantFrom('nothing', 'server restarts', 'rename', 'copytruncate'),
    after: fc.nat(60),
    followerRestarts: fc.boolean(),
  });
  const property = fc.asyncProperty(fc.array(step, { maxLength: 8 }), async (steps) => {
    const { path, read, restart, end } = following();
    const written: string[] = [];
    const write = (count: number) => {
      const lines = Array.from({ length: count }, (_, at) => `line ${written.length + at}`);
      written.push(...lines);
      appendFileSync(path, lines.map((line) => `${line}\n`).join(''));
    };
    try {
      for (const [at, { before, unread, event, after, followerRestarts }] of steps.entries()) {
        write(before);
        await read();
        if (followerRestarts) await restart();
        write(unread);
        if (event === 'server restarts') renameSync(path, `${path}.old`);
        if (event === 'rename') renameSync(path, `${path}-2026010${at}`);
        if (event === 'copytruncate') copyFileSync(path, `${path}.${at}`);
        if (event === 'copytruncate') truncateSync(path);
        write(after);
        await read();
      }
      expect(await read()).toEqual(written);
    } finally {
      await end();
    }
  });
  await fc.assert(property, { numRuns: RUNS, seed: 23 });
});
