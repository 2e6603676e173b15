import { existsSync } from 'node:fs';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { makeTempDir, projectPath, removeDir } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';

const socketsAt = async (address: string) => (await execa('ss', ['-Hlun', 'src', address])).stdout;

describeReal('the lab', () => {
  const hostHadConfig = existsSync('/etc/openafs');
  let lab: Lab;
  let other: Lab;
  beforeAll(async () => {
    [lab, other] = await Promise.all([
      startLab({ servers: 2 }),
      startLab({ servers: 1, name: 'other.test', restricted: true, inMemory: true }),
    ]);
  });
  afterAll(() => Promise.all([lab?.stop(), other?.stop()]));

  test('a client finds its own cell with no configuration, and the host is unchanged', async () => {
    expect((await lab.run('vos', 'listaddrs', '-noauth')).split('\n').sort()).toEqual([1, 2].map(lab.host));
    expect(await other.run('vos', 'listaddrs', '-noauth', '-noresolve')).toBe(other.address(1));
    expect(existsSync('/etc/openafs')).toBe(hostHadConfig);
  });

  test('a bare client needs AFSCONF', async () => {
    const listaddrs = ['vos', 'listaddrs', '-noauth'];
    await expect(lab.run('--bare', ...listaddrs)).rejects.toThrow(/configuration directory/);
    expect(await lab.run('--bare', 'env', `AFSCONF=${lab.configDir}`, ...listaddrs)).toContain('fs1.lab.test');
  });

  test('a restricted server answers only a client that has the keys', async () => {
    await expect(other.run('vos', 'partinfo', 'fs1', '-noauth')).rejects.toThrow(/permission denied/);
    expect(await other.run('--localauth', 'vos', 'partinfo', 'fs1', '-localauth')).toContain('/vicepa');
  });

  test('a volume has the size, quota and accesses asked for, and is seen on its server', async () => {
    const id = await lab.createVolume('user.data', 2, 'c', { quotaK: 9000, dataK: 3000 });
    const empty = await lab.createVolume('user.empty', 2, 'a');
    await lab.read(id, 3);
    await lab.read(empty, 2);
    expect(await lab.vos('examine', id)).toMatch(/RW +3002 K[^]*MaxQuota +9000 K[^]* 3 accesses/);
    expect(await lab.vos('examine', empty)).toMatch(/RW +2 K[^]* 2 accesses/);
    expect(await lab.on(2, 'volinfo', '-part', '/vicepc', '-sizeonly')).toContain('user.data');
  });

  test('afsio works whatever the processor leaves on its stack', async () => {
    const id = await lab.createVolume('user.stack', 1, 'a');
    for (const without of ['', '-XSAVEC', '-XSAVEC,-XSAVE']) {
      const tuned = ['env', `GLIBC_TUNABLES=glibc.cpu.hwcaps=${without}`];
      const { stderr } = await lab.spawn(...tuned, 'afsio', 'fidread', '-fid', `${id}.1.1`, '-cell', lab.name);
      expect(stderr).toContain('is a directory');
    }
  });

  test('a partition fills and empties', async () => {
    const freeK = async () => Number(/: (\d+) K/.exec(await lab.vos('partinfo', 'fs1', 'c'))![1]);
    const before = await freeK();
    await lab.fill(1, 75);
    expect(await freeK()).toBe(before - 24576);
    await lab.fill(1, 0);
    expect(await freeK()).toBe(before);
  });

  test('partitions in memory are empty, whatever the disk holds', async () => {
    expect(await other.vos('partinfo', 'fs1', 'a')).toMatch(/: 838\d{4} K blocks out of total 8388608/);
  });

  test("the servers' midnight is far away", async () => {
    expect(await lab.bos('getlog', 'fs1', 'FileLog')).toMatch(/File Server started .* 1[23]:\d\d:\d\d /);
  });

  test('calls wait while a server is blocked', async () => {
    const waiting = async () => (await lab.run('rxdebug', 'fs2')).split('waiting_for').length - 1;
    await lab.block(await lab.createVolume('hot', 2, 'a'), 10);
    await waitFor(waiting, { until: (calls) => calls === 4 });
    await lab.unblock();
    await waitFor(waiting, { until: (calls) => calls === 0 });
  });

  test('a frozen server is silent until it thaws', async () => {
    await lab.freeze(2);
    expect((await lab.spawn('timeout', 1, 'rxdebug', 'fs2', '-version')).exitCode).toBe(124);
    await lab.thaw(2);
    expect(await lab.run('rxdebug', 'fs2', '-version')).toContain('OpenAFS');
  });

  test('a file server stops and starts', async () => {
    await lab.stopServer(2);
    expect(await socketsAt(`${lab.address(2)}:7000`)).toBe('');
    await lab.startServer(2);
    expect(await lab.bos('status', 'fs2', 'dafs')).toContain('running normally');
  });

  test('a machine loses its power and boots, with its named files', async () => {
    await lab.restoreVolume('root.afs', 2, 'a', { rights: 'rl', entries: { [lab.name]: '#root.cell' } });
    await lab.restoreVolume('root.cell', 2, 'a', {
      rights: 'rl',
      entries: { empty: 0, 'a-name-that-needs-two-slots': 3000 },
    });
    for (const volume of ['root.afs', 'root.cell']) {
      await lab.vos('addsite', 'fs2', 'a', volume);
      await lab.vos('release', volume);
    }
    await lab.cutPower(2);
    await waitFor(async () => (await socketsAt(lab.address(2))) === '');
    await lab.boot(2);
    const read = () =>
      lab.run('afsio', 'read', '-file', `/afs/${lab.name}/a-name-that-needs-two-slots`, '-cell', lab.name);
    expect(await waitFor(read, { interval: 500 })).toHaveLength(3000);
  });

  test('the servers end with their owner, even when frozen', async () => {
    const dir = await makeTempDir('owned');
    const cell = (verb: string, ...args: string[]) => execa(projectPath('lab/cell'), [verb, dir, ...args]);
    const owner = execa('sleep', ['120'], { reject: false });
    onTestFinished(() => cell('down').then(() => removeDir(dir)));
    await cell('up', '--servers', '1', '--owner', String(owner.pid));
    const { stdout: address } = await cell('address', '1');
    await cell('freeze', '1');
    expect(await socketsAt(address)).toContain(':7000');
    owner.kill('SIGKILL');
    await waitFor(() => socketsAt(address), { until: (sockets) => sockets === '' });
  });
});
