// `npm run package [-- FOLDER]`: a tarball, a .deb and an .rpm that carry the Node that runs this.
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { buildDeb, buildRpm, buildTarball } from './formats.js';
import { stageProgram, stageSystem } from './stage.js';

const out = resolve(process.argv[2] ?? '.cache/packages');
const work = mkdtempSync(join(tmpdir(), 'afs-package-'));
// Whoever builds it, everyone may run it.
process.umask(0o022);
try {
  mkdirSync(out, { recursive: true });
  const root = join(work, 'root');
  stageProgram(join(root, 'usr/lib/afs-exporter'));
  stageSystem(root);
  for (const build of [buildTarball, buildRpm, buildDeb]) console.log(await build({ root, work, out }));
} catch (error) {
  const { code, path, message } = error as NodeJS.ErrnoException;
  const cure =
    code === 'ENOENT' && path === undefined
      ? '\nInstall dpkg-deb and rpmbuild; on Debian they are in dpkg and rpm.'
      : '';
  console.error(`npm run package: ${message}${cure}`);
  process.exitCode = 1;
} finally {
  rmSync(work, { recursive: true, force: true });
}
