import { cp, mkdir, readdir, readFile, symlink } from 'node:fs/promises';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { generateCell, startSimulator } from '../../lab/simulator/simulator.js';
import { makeTempDir, projectPath, removeDir, writeFiles } from '../../lab/support/files.js';
import { fetchText, freePort } from '../../lab/support/http.js';
import { startService } from '../../lab/support/service.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { hash } from '../web/access.js';

const NOT_COPIED = ['.git', '.cache', 'node_modules', 'dist', 'package-lock.json'];

let dir: string, installed: string, manifest;
const read = (path: string) => readFile(join(installed, path), 'utf8');

// Packing builds, so it is done in a copy: other tests are running the checkout's build.
beforeAll(async () => {
  dir = await makeTempDir('package');
  const clone = join(dir, 'clone');
  for (const name of await readdir(projectPath('.'))) {
    if (!NOT_COPIED.includes(name)) await cp(projectPath(name), join(clone, name), { recursive: true });
  }
  await symlink(projectPath('node_modules'), join(clone, 'node_modules'));
  // With nothing in the lock file, packing cannot decide to install again into the checkout's node_modules.
  await writeFiles(clone, { 'package-lock.json': '{"packages": {}}' });
  const { stdout: tarball } = await execa('npm', ['pack', '--silent', '--offline'], { cwd: clone });
  await execa('tar', ['-xf', join(clone, tarball), '-C', dir]);

  // In place of `npm install`, which needs the network: it gets the dependencies that it declares, and no others.
  installed = join(dir, 'package');
  manifest = JSON.parse(await read('package.json'));
  await mkdir(join(dir, 'node_modules'));
  for (const name of Object.keys(manifest.dependencies)) {
    await symlink(projectPath(`node_modules/${name}`), join(dir, 'node_modules', name));
  }
}, 240_000);

afterAll(() => removeDir(dir));

test('the package holds the program, rules, dashboards and manual, and no test or source', async () => {
  const files = await readdir(installed, { recursive: true });
  const wanted = ['alerts/afs.rules.yml', 'dashboards/afs-cell.json', 'dashboards/provisioning.yml', 'docs/metrics.md'];
  expect(files).toEqual(
    expect.arrayContaining([manifest.bin['afs-exporter'], 'deploy/afs-exporter.service', ...wanted]),
  );
  expect(files.filter((path) => /\btests?\b|\.ts$|\.map$/.test(path))).toEqual([]);
});

test('it carries the licence of every library that is bundled into it', async () => {
  const notices = await read('dist/BUNDLED-LICENSES.txt');
  for (const name of ['commander', 'execa', 'p-limit', 'pino', 'yaml', 'zod']) {
    expect(notices).toMatch(new RegExp(`^${name} [\\d.]+ \\S+\\n\\n[^]{0,200}Copyright`, 'm'));
  }
});

test('no library that is bundled into it counts as a development one, so an audit and an SBOM see them all', async () => {
  const { packages } = JSON.parse(await readFile(projectPath('package-lock.json'), 'utf8'));
  const production = Object.entries(packages).flatMap(([path, { version, dev }]) =>
    dev ? [] : `${path.replace(/.*node_modules\//, '')} ${version}`,
  );
  const bundled = (await read('dist/BUNDLED-LICENSES.txt')).match(/^\S+ \d+\.\d+\.\d+(?= \S+\n\n)/gm)!;
  expect(bundled.length).toBeGreaterThan(20);
  expect(production).toEqual(expect.arrayContaining(bundled));
});

test('outside the checkout it watches a cell and serves it behind a password', async () => {
  const simulator = startSimulator(generateCell({ servers: 2, volumes: 20 }));
  onTestFinished(simulator.stop);
  const [{ name, config_dir }] = simulator.config.cells;
  await writeFiles(dir, {
    'config.yml': JSON.stringify({ ...simulator.config, cells: [{ name, config_dir }] }),
    'web.yml': JSON.stringify({ basic_auth_users: { prometheus: hash('secret') } }),
  });
  const address = `127.0.0.1:${await freePort()}`;
  const get = (path: string) =>
    fetchText(`http://${address}${path}`, { headers: { authorization: `Basic ${btoa('prometheus:secret')}` } });
  const program = join(installed, manifest.bin['afs-exporter']);
  const flags = ['--config.file', join(dir, 'config.yml'), '--web.config.file', join(dir, 'web.yml')];
  const exporter = await startService([program, ...flags, '--web.listen-address', address], () => get('/-/healthy'));
  onTestFinished(async () => void (await exporter.stop()));

  const volumes = async () => (await get('/metrics')).match(/^afs_volume_used_bytes\{/gm)?.length;
  await waitFor(volumes, { until: (count) => count === 20 });
  expect(await get('/')).toContain(name);
  expect((await execa(program, ['rules'], { stripFinalNewline: false })).stdout).toBe(
    await read('alerts/afs.rules.yml'),
  );
  expect((await execa(program, ['--version'])).stdout).toBe(`afs-exporter ${manifest.version}`);
});
