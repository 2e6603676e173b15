import { mkdirSync, readFileSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { StateLock } from '../../src/app/state-lock.js';
import { openStore, readStore } from '../../src/state/store.js';
import { recordingLog, tempDir } from '../notify/fixtures.js';

async function setUp(content?: string) {
  const dir = join(await tempDir(), 'state');
  const path = join(dir, 'alerts.json');
  if (content !== undefined) {
    mkdirSync(dir);
    writeFileSync(path, content);
  }
  const { lines, log } = recordingLog();
  const file = { dir, name: 'alerts.json', format: 2, schema: z.array(z.number()) };
  const others = () =>
    readdirSync(dir)
      .filter((name) => name !== file.name)
      .map((name) => readFileSync(join(dir, name), 'utf8'));
  return { dir, path, file, lines, others, open: () => openStore({ ...file, log }) };
}

test('what is saved is private, versioned, and read back', async () => {
  const { path, file, lines, others, open } = await setUp();
  const store = open();
  expect(store.saved).toBeUndefined();
  await store.save(() => [1]);
  expect(readFileSync(path, 'utf8')).toBe('{"format":2,"data":[1]}');
  expect(statSync(path).mode & 0o777).toBe(0o600);
  expect([open().saved, readStore(file), others(), lines]).toEqual([[1], [1], [], []]);
});

test('calls during a write share the next one, and each resolves after its own', async () => {
  const { file, open } = await setUp();
  const store = open();
  const first = store.save(() => [1]);
  await new Promise(setImmediate);
  const overtaken = vi.fn(() => [2]);
  const second = store.save(overtaken);
  void store.save(() => [3]);
  await Promise.all([first, second]);
  expect(readStore(file)).toEqual([3]);
  expect(overtaken).not.toHaveBeenCalled();
});

test('unchanged content is not written', async () => {
  const { path, open } = await setUp();
  const store = open();
  await store.save(() => [1]);
  const { ino } = statSync(path);
  await store.save(() => [1]);
  expect(statSync(path).ino).toBe(ino);
});

test('the last write wins over one under way', async () => {
  const { file, others, open } = await setUp();
  const store = open();
  const pending = store.save(() => [1]);
  await new Promise(setImmediate);
  store.flushSync(() => [2]);
  await pending;
  expect([readStore(file), others()]).toEqual([[2], []]);
});

test('the last write wins over one whose content is still being made', async () => {
  const { file, others, open } = await setUp();
  const store = open();
  let finish;
  const pending = store.save(() => new Promise((resolve) => (finish = resolve)));
  await new Promise(setImmediate);
  store.flushSync(() => [2]);
  finish([1]);
  expect([await pending, readStore(file), others()]).toEqual([false, [2], []]);
});

test.each(['', '{"format":2,"data":[1', 'null', '[1]', '{"format":2}', '{"format":2,"data":["x"]}', '\0\0\0'])(
  'a file of %j is set aside, but not by a reader',
  async (content) => {
    const { file, lines, others, open } = await setUp(content);
    expect([readStore(file), others()]).toEqual([undefined, []]);
    expect(open().saved).toBeUndefined();
    expect(others()).toEqual([content]);
    expect(lines.join()).toContain('set aside');
  },
);

test('three damaged files are kept, a newer format for ever, and no half-written one', async () => {
  const newer = '{"format":3,"other":true}';
  const { path, others, open } = await setUp(newer);
  await open().save(() => [1]);
  writeFileSync(`${path}.tmp-0123`, 'half');
  for (let count = 0; count < 5; count++) {
    writeFileSync(path, 'damaged');
    open();
  }
  expect(others()).toEqual(['damaged', 'damaged', 'damaged', newer]);
});

test('a folder that cannot be made is counted each time and logged once, until it can', async () => {
  const { dir, file, lines, open } = await setUp();
  writeFileSync(dir, 'a file is in the way');
  const store = open();
  for (let count = 0; count < 3; count++) await store.save(() => [1]);
  expect(store.status()).toEqual({ writeErrors: 3 });
  expect(lines).toEqual([expect.stringContaining('Make state_dir a writable folder')]);
  rmSync(dir);
  await store.save(() => [1]);
  expect([store.status(), readStore(file)]).toEqual([{ writeErrors: 3 }, [1]]);
  expect(lines.at(-1)).toContain('being saved again');
});

test('content that throws leaves the old file', async () => {
  const { file, open } = await setUp('{"format":2,"data":[1]}');
  const store = open();
  await store.save(() => expect.unreachable());
  store.flushSync(() => expect.unreachable());
  expect([store.status().writeErrors, readStore(file)]).toEqual([2, [1]]);
});

test('a lock that cannot be used is warned of once, and the state is saved all the same', async () => {
  const { dir, file } = await setUp();
  mkdirSync(join(dir, 'lock'), { recursive: true });
  const { lines, log } = recordingLog();
  const store = openStore({ ...file, lock: new StateLock({ dir, name: 'lock' }, log), log });
  expect([await store.save(() => [1]), await store.save(() => [2])]).toEqual([true, true]);
  expect(lines).toEqual([expect.stringContaining('Cannot lock state_dir')]);
});

test('if a second exporter takes a folder that was removed, the first writes nothing over it', async () => {
  const { dir, file } = await setUp();
  const { lines, log } = recordingLog();
  const start = () => openStore({ ...file, lock: new StateLock({ dir, name: 'lock' }, log), log });
  const first = start();
  rmSync(dir, { recursive: true });
  await start().save(() => [2]);
  expect(await first.save(() => [1])).toBe(false);
  first.flushSync(() => [1]);
  expect([readStore(file), lines]).toEqual([[2], [expect.stringContaining('in use by another exporter')]]);
});
