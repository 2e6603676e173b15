import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { makeTempDir, projectPath, removeDir, writeFiles } from '../../lab/support/files.js';

async function summarise(files: Record<string, string>, CI: string) {
  const dir = await makeTempDir('summary');
  onTestFinished(() => removeDir(dir));
  await writeFiles(dir, {
    ...files,
    'vitest.config.mjs': `
      import { summaryReporter } from ${JSON.stringify(projectPath('test/support/summary-reporter.ts'))};
      export default { test: { globals: true, reporters: [summaryReporter('summary')] } };`,
  });
  const { exitCode } = await execa(projectPath('node_modules/.bin/vitest'), ['run'], {
    cwd: dir,
    env: { CI },
    reject: false,
  });
  return { exitCode, lines: (await readFile(join(dir, 'summary'), 'utf8')).trimEnd().split('\n') };
}

test('a failed test, a failed hook and a file that does not load each count as failed', async () => {
  const files = {
    'tests.test.js': `test('good', () => {}); test('bad', () => { throw new Error('bad'); });`,
    'hook.test.js': `beforeAll(() => { throw new Error('hook'); }); test('never runs', () => {});`,
    'load.test.js': `import './missing.js';`,
  };
  expect(await summarise(files, '')).toEqual({
    exitCode: 1,
    lines: ['Skipped: hook.test.js (a hook failed)', '1 passed, 3 failed, 1 skipped'],
  });
});

test.each([
  ['', 0, []],
  ['true', 1, ['With CI=true, a skipped test fails the run.']],
])('skips are named, and with CI=%j the status is %i', async (CI, exitCode, warning) => {
  const source = `
    describe.skip('cell (needs root)', () => { test('a', () => {}); test('b', () => {}); });
    test('c', ({ skip }) => skip('no python'));
    test('d', () => {});`;
  expect(await summarise({ 'a.test.js': source }, CI)).toEqual({
    exitCode,
    lines: [
      'Skipped: a.test.js > cell (needs root)',
      'Skipped: a.test.js > c (no python)',
      ...warning,
      '1 passed, 0 failed, 3 skipped',
    ],
  });
});
