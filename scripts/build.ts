import { copyFileSync, mkdirSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';
import { BUNDLE } from './bundle.js';

const OUT = 'dist/cli';

const { metafile, outputFiles } = await build({
  ...BUNDLE,
  entryPoints: ['src/cli/main.ts', 'src/cli/launcher.ts'],
  outdir: OUT,
  splitting: true,
  metafile: true,
  write: false,
});

// File by file, so that a program that is starting from here, such as the demo, never finds one missing or half written.
mkdirSync(OUT, { recursive: true });
for (const { path, contents } of outputFiles) {
  const draft = join('dist', `draft-${process.pid}`);
  writeFileSync(draft, contents, { mode: basename(path) === 'main.js' ? 0o755 : 0o644 });
  renameSync(draft, path);
}
mkdirSync('dist/assets', { recursive: true });
for (const name of readdirSync('src/web/assets')) {
  const draft = join('dist', `draft-${process.pid}`);
  copyFileSync(join('src/web/assets', name), draft);
  renameSync(draft, join('dist/assets', name));
}
const built = new Set(outputFiles.map(({ path }) => basename(path)));
for (const name of readdirSync(OUT)) if (!built.has(name)) rmSync(join(OUT, name), { recursive: true, force: true });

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
