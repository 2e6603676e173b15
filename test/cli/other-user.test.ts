import {
  chmodSync,
  chownSync,
  lstatSync,
  mkdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { projectPath, writeFiles } from '../../lab/support/files.js';
import { tempDir } from '../notify/fixtures.js';
import { describeReal } from '../support/guards.js';
import { fill, FS1, simulate } from './simulated.js';

const SPACE = ['--alert', 'AFSPartitionFull'];
const SERVICE_USER = 61_234;

test.each([['check', ...SPACE], ['once'], ['rules'], ['volspot', 'user.new']])(
  "%s does without the receivers' secrets",
  async (...args) => {
    const alerting = {
      receivers: [{ type: 'pagerduty', routing_key_file: 'unreadable', ca_file: 'unreadable' }],
      heartbeat: { url_file: 'unreadable' },
    };
    const { exitCode, stderr } = await simulate().run(args, { alerting });
    expect(exitCode, stderr).toBe(0);
  },
);

test('once --output writes through symbolic links, even to a file that is not there yet', async () => {
  const [{ run }, dir] = [simulate(), await tempDir()];
  mkdirSync(join(dir, 'real/deep'), { recursive: true });
  symlinkSync('real/deep', join(dir, 'folder'));
  symlinkSync('../afs.prom', join(dir, 'real/deep/second'));
  symlinkSync(join(dir, 'folder/second'), join(dir, 'first'));
  expect((await run(['once', '--output', join(dir, 'first')])).exitCode).toBe(0);
  expect(lstatSync(join(dir, 'first')).isSymbolicLink()).toBe(true);
  expect(readFileSync(join(dir, 'real/afs.prom'), 'utf8')).toContain('afs_partition_size_bytes{');
});

// These need root, to give files to other users, and a /var/lib of their own.
describeReal('beside a service that runs as another user', () => {
  async function setUp() {
    const [{ simulator }, dir] = [simulate((cell) => fill(cell, 1, 0.99)), await tempDir()];
    const data = [{ id: '1', server: FS1, comment: 'new disks', startsAt: 0, endsAt: 1e10 }];
    await writeFiles(dir, {
      'config.yml': JSON.stringify({ ...simulator.config, state_dir: undefined }),
      'lib/private/afs-exporter/silences.json': JSON.stringify({ format: 1, data }),
    });
    symlinkSync('private/afs-exporter', join(dir, 'lib/afs-exporter'));
    chownSync(join(dir, 'lib/private'), SERVICE_USER, SERVICE_USER);
    chmodSync(join(dir, 'lib/private'), 0o700);
    /** Root without its capabilities has the rights of an ordinary user, and can still read the checkout. */
    const run = (user: 'root' | 'ordinary', ...args: string[]) => {
      const box = ['--dev-bind', '/', '/', '--bind', join(dir, 'lib'), '/var/lib'];
      const rights = user === 'root' ? ['--cap-add', 'ALL'] : ['--cap-drop', 'ALL'];
      const program = [process.execPath, projectPath('dist/cli/main.js'), '--config.file', join(dir, 'config.yml')];
      const env = { STATE_DIRECTORY: '', XDG_STATE_HOME: join(dir, 'home') };
      return execa('bwrap', [...box, ...rights, ...program, ...args], { env, reject: false });
    };
    return { dir, run };
  }

  test("check applies the service's silences, or says that it could not", async () => {
    const { run } = await setUp();
    const [root, nagios] = await Promise.all([run('root', 'check', ...SPACE), run('ordinary', 'check', ...SPACE)]);
    expect(root).toMatchObject({ exitCode: 0, stdout: expect.stringContaining('(silenced: new disks)') });
    expect(nagios.stdout).toMatch(/^AFS CRITICAL: .*, silences not read\n/);
    expect(nagios.stdout).toMatch(/^NOTE .*\/var\/lib\/afs-exporter\/silences.json.*EACCES.*--url/m);
  });

  test('once --output keeps the owner, group and mode, or refuses to shut the group out', async () => {
    const { dir, run } = await setUp();
    const file = join(dir, 'afs.prom');
    writeFileSync(file, 'old', { mode: 0o640 });
    chownSync(file, SERVICE_USER, SERVICE_USER + 1);
    const refused = await run('ordinary', 'once', '--output', file);
    expect(refused).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('add this user to that group') });
    expect(readFileSync(file, 'utf8')).toBe('old');
    expect((await run('root', 'once', '--output', file)).exitCode).toBe(0);
    expect(statSync(file)).toMatchObject({ uid: SERVICE_USER, gid: SERVICE_USER + 1, mode: 0o100640 });
    expect(readFileSync(file, 'utf8')).toContain('afs_partition_size_bytes{');
  });
});
