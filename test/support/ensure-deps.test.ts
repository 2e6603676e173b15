import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { makeTempDir, projectPath, removeDir, writeFiles } from '../../lab/support/files.js';
import { waitFor } from '../../lab/support/wait-for.js';

const SCRIPT = 'scripts/ensure-deps.js';
const NPM = `#!/bin/sh
echo "$1" >> calls
for _ in $(seq 600); do [ -e hold ] && sleep 0.1; done
[ -e fail ] && exit 7
mkdir -p node_modules && cp package-lock.json node_modules/.package-lock.json
`;

/** A clone with nothing installed, and a stand-in for npm that waits while there is a file called hold. */
async function clone(files = {}) {
  const dir = await makeTempDir('deps');
  onTestFinished(() => removeDir(dir));
  await writeFiles(dir, {
    [SCRIPT]: readFileSync(projectPath(SCRIPT)),
    'package.json': '{"type": "module"}',
    'package-lock.json': '{"packages": {"node_modules/a": {"version": "1.0.0"}}}',
    'bin/npm': NPM,
    ...files,
  });
  chmodSync(join(dir, 'bin/npm'), 0o755);
  const env = { PATH: [join(dir, 'bin'), process.env.PATH].join(delimiter) };
  return {
    dir,
    run: () => execa(process.execPath, [join(dir, SCRIPT)], { env, reject: false }),
    calls: () => readFileSync(join(dir, 'calls'), 'utf8'),
  };
}

test('of three first runs at once, one installs and the others wait for it', async () => {
  const { dir, run, calls } = await clone({ hold: '' });
  const runs = [run(), run(), run()];
  const waiting = new Set();
  for (const one of runs) one.stderr.on('data', (text) => String(text).startsWith('Waiting') && waiting.add(one));
  const ends = runs.map(async (one) => [(await one).exitCode, existsSync(join(dir, 'node_modules'))]);
  await waitFor(() => calls() && waiting.size >= 2);
  await removeDir(join(dir, 'hold'));
  expect(await Promise.all(ends)).toEqual(Array(3).fill([0, true]));
  expect(calls()).toBe('ci\n');
});

test('a run that was killed or that failed holds up no later one', async () => {
  const noProcess = 2 ** 30;
  const { dir, run, calls } = await clone({
    [`.cache/installing/${noProcess}`]: '',
    'node_modules/.package-lock.json': '{"pack',
    fail: '',
  });
  expect((await run()).exitCode).toBe(7);
  await removeDir(join(dir, 'fail'));
  expect([(await run()).exitCode, (await run()).exitCode, calls()]).toEqual([0, 0, 'ci\nci\n']);
});
