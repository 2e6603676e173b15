import { build } from 'esbuild';
import { expect, test } from 'vitest';
import { projectPath } from '../lab/support/files.js';

const { metafile } = await build({
  entryPoints: ['src/cli/program.ts'],
  absWorkingDir: projectPath('.'),
  bundle: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  write: false,
  metafile: true,
});
const files = Object.keys(metafile.inputs);

/** All that loading the file loads. Imports of types alone load nothing. */
function reachedFrom(file: string): Set<string> {
  const importsOf = (one: string) => metafile.inputs[one]?.imports.map(({ path }) => path) ?? [];
  const reached = new Set(importsOf(file));
  for (const one of reached) for (const next of importsOf(one)) reached.add(next);
  return reached;
}

test('no file imports itself, however indirectly', () => {
  expect(files.filter((file) => reachedFrom(file).has(file))).toEqual([]);
});

test('only the scheduler, and what wires it up, can start a tool', () => {
  const starters = files.filter((file) => ['execa', 'node:child_process'].some((name) => reachedFrom(file).has(name)));
  const folders = new Set(starters.map((file) => file.split('/')[1]));
  expect([...folders].sort()).toEqual(['afs', 'app', 'cli', 'scheduler']);
});
