import fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { createLog } from '../../src/cli/log.js';
import { makeTempDir, removeDir } from '../../lab/support/files.js';

test('lines that a full disk refuses are not kept, and logging goes on once there is room', async () => {
  const dir = await makeTempDir('log');
  const fd = fs.openSync(join(dir, 'log'), 'w');
  const full = fs.openSync('/dev/full', 'w');
  onTestFinished(() => (fs.closeSync(fd), fs.closeSync(full), removeDir(dir)));
  const log = createLog({ 'log.format': 'logfmt', 'log.level': 'info' }, fd);

  const { writeSync } = fs;
  const onFullDisk = vi.spyOn(fs, 'writeSync').mockImplementation((_, text) => writeSync(full, text));
  for (let line = 0; line < 100; line++) log.info('lost');
  onFullDisk.mockRestore();
  log.info('kept');
  expect(fs.readFileSync(join(dir, 'log'), 'utf8')).toMatch(/^time=\S+ level=info msg=kept\n$/);
});

test.each(['json', 'logfmt', 'text'])('no control character reaches a log in %s raw', async (format) => {
  const dir = await makeTempDir('log');
  const fd = fs.openSync(join(dir, 'log'), 'w');
  onTestFinished(() => (fs.closeSync(fd), removeDir(dir)));
  const odd = 'é\u202e\u2067\u200f\u2028\x9b\x85\x7f\x1b';
  createLog({ 'log.format': format, 'log.level': 'info' }, fd).info({ volume: odd }, odd);
  const line = fs.readFileSync(join(dir, 'log'), 'utf8');
  expect(line).toMatch(/^[ -~é]+\n$/);
  expect(line).toContain('é\\u202e');
  if (format === 'json') expect(JSON.parse(line)).toMatchObject({ volume: odd, msg: odd });
});
