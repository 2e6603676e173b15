import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { fetchText, freePort } from '../../lab/support/http.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { startService } from '../../lab/support/service.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { describeReal } from '../support/guards.js';

describeReal('npm run package', () => {
  let dir: string, lab: Lab, tarball: string, rpm: string, deb: string;

  beforeAll(async () => {
    [dir, lab] = await Promise.all([makeTempDir('packages'), startLab({ servers: 1, inMemory: true })]);
    const built = await execa('node_modules/.bin/tsx', ['scripts/package/main.ts', dir], {
      cwd: projectPath('.'),
      lines: true,
    });
    [tarball, rpm, deb] = built.stdout;
  });
  afterAll(() => Promise.all([removeDir(dir), lab.stop()]));

  const folder = (name: string) => (mkdirSync(join(dir, name), { recursive: true }), join(dir, name));
  const dpkg = (root: string, ...args: string[]) =>
    execa('dpkg', [`--root=${root}`, '--force-depends,script-chrootless', `--log=${root}/log`, ...args]);
  const install = (root: string) => dpkg(root, '-i', deb);
  const UNPACK = {
    async tarball(root: string) {
      await execa('tar', ['-xf', tarball, '-C', root, '--strip-components=1']);
      return root;
    },
    async rpm(root: string) {
      await execa('rpm2cpio', [rpm], { buffer: false }).pipe('cpio', ['-id', '--quiet'], { cwd: root });
      return join(root, 'usr');
    },
    async deb(root: string) {
      writeFileSync(join(folder('deb/var/lib/dpkg'), 'status'), '');
      await install(root);
      return join(root, 'usr');
    },
  };

  test.each(Object.keys(UNPACK))('the %s serves a real cell with its own Node', async (format) => {
    const root = folder(format);
    const prefix = await UNPACK[format](root);
    const home = format === 'tarball' ? root : join(prefix, 'lib/afs-exporter');
    const config = format === 'tarball' ? join(root, 'deploy/config.yml') : join(root, 'etc/afs-exporter/config.yml');
    const address = `127.0.0.1:${await freePort()}`;
    const command = [
      ...lab.prefix(),
      join(prefix, 'bin/afs-exporter'),
      '--config.file',
      config,
      '--web.listen-address',
      address,
    ];
    const exporter = await startService(command, () => fetchText(`http://${address}/`), {
      STATE_DIRECTORY: join(root, 'state'),
    });
    onTestFinished(async () => void (await exporter.stop()));
    await waitFor(async () => /^afs_probe_success.* 1$/m.test(await fetchText(`http://${address}/metrics`)));
    expect(readFileSync(`/proc/${exporter.pid}/cmdline`, 'utf8').split('\0')[0]).toBe(join(home, 'node/node'));
    expect(readFileSync(join(home, 'node/LICENSE'), 'utf8')).toContain('Permission is hereby granted');
    expect([...readdirSync(join(home, 'alerts')), ...readdirSync(join(home, 'dashboards'))]).toEqual(
      expect.arrayContaining(['afs.rules.yml', 'afs-cell.json']),
    );
  });

  test('a second install keeps the configuration, and no package owns the state', async () => {
    const config = join(dir, 'deb/etc/afs-exporter/config.yml');
    writeFileSync(config, 'concurrency: 4\n');
    await install(join(dir, 'deb'));
    expect(readFileSync(config, 'utf8')).toBe('concurrency: 4\n');
    const query = ['--dbpath', folder('rpmdb'), '-qp', '--qf', '[%{FILEFLAGS:fflags} %{FILENAMES}\n]', rpm];
    const [inRpm, inDeb] = [(await execa('rpm', query)).stdout, (await execa('dpkg-deb', ['-c', deb])).stdout];
    expect(inRpm).toContain('cn /etc/afs-exporter/config.yml');
    expect(inRpm + inDeb).not.toContain('/var/');
  });

  test('the packages need the kill of ExecReload, and the .deb draws in no AFS client by itself', async () => {
    const field = async (name: string) => (await execa('dpkg-deb', ['-f', deb, name])).stdout;
    expect([await field('Depends'), await field('Recommends')]).toEqual([expect.stringContaining('procps'), '']);
    const { stdout } = await execa('rpm', ['--dbpath', folder('rpmdb'), '-qp', '--requires', rpm]);
    expect(stdout).toContain('util-linux');
  });

  test('removing the .deb keeps the state, and purging it leaves nothing', async () => {
    const root = join(dir, 'deb');
    writeFileSync(join(folder('deb/var/lib/private/afs-exporter'), 'silences.json'), '');
    symlinkSync('private/afs-exporter', join(root, 'var/lib/afs-exporter'));
    const left = () => readdirSync(root, { recursive: true }).filter((path) => path.includes('afs-exporter'));
    await dpkg(root, '--remove', 'afs-exporter');
    expect(left()).toContain('var/lib/private/afs-exporter/silences.json');
    await dpkg(root, '--purge', 'afs-exporter');
    expect(left()).toEqual([]);
  });
});
