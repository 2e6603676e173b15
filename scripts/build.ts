import { createHash } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { setFlagsFromString } from 'node:v8';
import { Script } from 'node:vm';
import { build } from 'esbuild';
import { BUNDLE } from './bundle.js';

const OUT = 'dist/cli';

// A function for src/cli/compiled.ts to call. Each command's modules are still run only when it imports them.
const { metafile, outputFiles } = await build({
  ...BUNDLE,
  entryPoints: ['src/cli/program.ts'],
  format: 'cjs',
  banner: { js: '(function (require, bundleUrl) { "use strict";' },
  footer: { js: '})' },
  define: { 'import.meta.url': 'bundleUrl' },
  supported: { 'dynamic-import': false },
  metafile: true,
  write: false,
});
// It is read as Latin-1. esbuild has escaped all but what stands in a regular expression.
const source = (outputFiles[0]?.text ?? '').replace(
  /[\u0080-\uffff]/g,
  (one) => `\\u${one.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
// V8 knows a cache's source only by its length, so the two share a name that follows the content.
const program = `program-${createHash('sha256').update(source).digest('hex').slice(0, 8)}.js`;
setFlagsFromString('--no-lazy');
const compiled = new Script(source);
setFlagsFromString('--lazy');

const entries = await build({
  ...BUNDLE,
  entryPoints: ['src/cli/main.ts'],
  define: { PROGRAM: JSON.stringify(program) },
  outdir: OUT,
  write: false,
});
const files = new Map<string, string | Uint8Array>([
  ...['src/web/assets', 'src/plans/assets'].flatMap((folder) =>
    readdirSync(folder).map((name) => [join('dist/assets', name), readFileSync(join(folder, name))] as const),
  ),
  [join(OUT, program), source],
  [join(OUT, `${program}.cache`), compiled.createCachedData()],
  ...entries.outputFiles.map(({ path, contents }) => [join(OUT, basename(path)), contents] as const),
]);

// File by file, so that a program that is starting from here, such as the demo, never finds one missing or half written.
for (const [path, contents] of files) {
  const draft = join('dist', `draft-${process.pid}`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(draft, contents, { mode: basename(path) === 'main.js' ? 0o755 : 0o644 });
  renameSync(draft, path);
}
for (const name of readdirSync(OUT))
  if (!files.has(join(OUT, name))) rmSync(join(OUT, name), { recursive: true, force: true });

const packages = Object.keys(metafile.inputs).flatMap(
  (path) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(path)?.[0] ?? [],
);
const licences = [...new Set(packages)].sort().map((folder) => {
  const { name, version, license } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8')) as Record<
    string,
    string
  >;
  const file = readdirSync(folder).find((one) => /^licen[cs]e/i.test(one));
  return `${[name, version, license].join(' ')}\n\n${file === undefined ? '' : readFileSync(join(folder, file), 'utf8')}`;
});
writeFileSync('dist/BUNDLED-LICENSES.txt', licences.join('\n\n'));
