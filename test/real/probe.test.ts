import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { describeReal } from '../support/guards.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { pollMetric } from '../support/poll-metric.js';
import { collectorsEvery, insist, readAgain } from '../../lab/support/quick.js';
import { parseScrape } from '../../lab/support/scrape.js';

describeReal('the probe on a real cell', () => {
  let lab: Lab;
  const ids: Record<string, number> = {};
  const counter = async (server: number, name: string) =>
    Number(
      new RegExp(`(\\d+) ${name}\\b`).exec(
        await lab.run('xstat_fs_test', lab.host(server), '-collID', 2, 3, '-onceonly'),
      )[1],
    );
  async function start(config: object, env = {}) {
    const exporter = await startExporter({ lab, config, env });
    onTestFinished(async () => void (await exporter.stop()));
    return exporter;
  }

  beforeAll(async () => {
    lab = await startLab({ inMemory: true });
    ids['root.cell'] = await lab.createVolume('root.cell', 2, 'a');
    await lab.vos('addsite', lab.host(3), 'a', 'root.cell');
    await lab.vos('release', 'root.cell');
    ids['user.ann'] = await lab.createVolume('user.ann', 2, 'b', { dataK: 100 });
    await lab.createVolume('user.bob', 2, 'b');
  });
  afterAll(() => lab?.stop());

  test("leaves two host entries and no callback, touches no user's volume, and keeps out of the accesses", async () => {
    const collectors = { ...collectorsEvery({ listvol: '1s', xstat: '1s' }, '1h'), probe: { interval: '100ms' } };
    const exporter = await start({ collectors });
    const replica = { volume: 'root.cell.readonly', server: lab.host(3) };
    await pollMetric(exporter, 'afs_volume_probe_success', { ...replica, kind: 'ro', partition: '/vicepa' }).toBe(1);
    await pollMetric(exporter, 'afs_fileserver_calls_total', {
      server: lab.host(3),
      operation: 'GetVolumeStatus',
    }).toBeGreaterThan(40);
    expect([await counter(3, 'host_NonDeletedHosts'), await counter(3, 'AddCallBack')]).toEqual([2, 0]);
    expect(await insist(async () => expect(await lab.vos('examine', 'user.ann')).toContain(' 0 accesses'))).toBe(true);
    expect((await readAgain(exporter, 'listvol', 2)).value('afs_volume_accesses_total', replica)).toBe(0);

    await lab.read(ids['root.cell'], 3);
    await pollMetric(exporter, 'afs_volume_accesses_today', { volume: 'root.cell' }).toBe(3);
    await pollMetric(exporter, 'afs_partition_accesses_total', { server: lab.host(2), partition: '/vicepa' }).toBe(3);
    await pollMetric(exporter, 'afs_server_loss_ratio', { server: lab.host(3) }).toBe(0);
  });

  test('gives what the file server has measured of a read', async () => {
    await lab.spawn('afsio', 'fidread', '-fid', `${ids['user.ann']}.2.1`, '-cell', lab.name);
    const { value } = parseScrape((await runExporter(['once'], { lab, config: {} })).stdout);
    const server = lab.host(2);
    expect(value('afs_fileserver_transferred_bytes_total', { server, direction: 'fetch' })).toBe(100 * 1024);
    expect(value('afs_fileserver_calls_succeeded_total', { server, operation: 'FetchData' })).toBe(2);
    expect(value('afs_fileserver_calls_total', { server, operation: 'Rename' })).toBeUndefined();
    expect([
      value('afs_probe_success', { server }),
      value('afs_critical_volume_available', { volume: 'root.cell' }),
    ]).toEqual([1, 1]);
  });

  test('check and doctor find a critical volume that is off-line, and a lost partition', async () => {
    const sites = [
      [3, 'a', ids['root.cell'] + 1],
      [2, 'b', 'user.ann'],
      [2, 'b', 'user.bob'],
    ] as const;
    const set = async (verb: string) => {
      for (const [server, partition, id] of sites) await lab.vos(verb, lab.host(server), partition, id);
    };
    await set('offline');
    onTestFinished(() => set('online'));
    const check = await runExporter(['check'], { lab, config: {} });
    expect(check.stdout).toContain('CRITICAL AFSPartitionLost: fs2.lab.test /vicepb serves none of its volumes');
    expect(check.stdout).toMatch(
      /CRITICAL AFSCriticalVolumeDown: No site serves root.cell.*fs3.lab.test \/vicepa \(ro, \d+\): it is off-line/s,
    );
    expect(check.stdout).not.toContain('user.ann on');
    const doctor = await runExporter(['doctor'], { lab, config: {} });
    expect(doctor.stdout).toContain('FAIL  root.cell: 1 of 2 sites served the probe');
  });

  test('a hot volume is told with the clients that are busy now', async () => {
    await lab.read(ids['user.ann'], 5);
    const config = { alerting: { alerts: { AFSVolumeHot: { info: 4 } } } };
    const loop = 'for _ in $(seq 600); do afsio fidread -fid "$0" -cell lab.test >/dev/null; sleep 0.2; done';
    const reader = lab.spawn('sh', '-c', loop, `${ids['user.ann']}.2.1`);
    const { stdout } = await runExporter(['check'], { lab, config });
    reader.kill();
    await reader;
    expect(stdout).toMatch(
      /INFO AFSVolumeHot: user.ann .*\n.*\n +The server's busiest clients.*: 127\.[\d.]+ \([\d,.]+ packets a second/,
    );
  });

  test.each([true, false])(
    "a wrapper's banner does not make a dead volume server answer; probe on: %s",
    async (enabled) => {
      await lab.freeze(3, 'davolserver');
      onTestFinished(async () => void (await lab.thaw(3)));
      const dead =
        'echo "Could not chdir to home directory: Permission denied" >&2; case "$*" in *"$0"*) echo Possible communication failure >&2; exit 1; esac; exec vos "$@"';
      const config = {
        commands: { vos: ['sh', '-c', dead, lab.address(3)] },
        collectors: { probe: { enabled }, rxdebug: { timeout: '2s' } },
      };
      const { value } = parseScrape((await runExporter(['once'], { lab, config })).stdout);
      expect(value('afs_server_up', { server: lab.host(3), service: 'volserver' })).toBe(0);
    },
  );

  test('a key that the servers do not share is named as the cause', async () => {
    const dir = join(lab.dir, 'wrong-key');
    await execa('cp', ['-r', lab.fileOf(1, 'etc/server'), dir]);
    await execa('dd', ['if=/dev/zero', `of=${dir}/KeyFileExt`, 'bs=1', 'seek=24', 'count=8', 'conv=notrunc']);
    const { stdout } = await runExporter(['doctor'], {
      lab,
      config: { cells: [{ auth: 'localauth', config_dir: dir, servers: ['fs2'] }] },
    });
    expect(stdout).toMatch(
      /permission: the key that -localauth uses is not one that this server has.*\n +Copy the cell's current KeyFileExt/,
    );
  });

  test('a full temporary folder is named, leaks nothing, and stops only vos and bos', async () => {
    const tmp = join(lab.dir, 'small');
    mkdirSync(tmp);
    await execa('mount', ['-t', 'tmpfs', '-o', 'size=4k', 'small', tmp]);
    writeFileSync(join(tmp, 'filler'), Buffer.alloc(4096));
    const cells = [{ db_servers: [lab.address(1)], servers: [lab.address(2)] }];
    const exporter = await start({ cells, collectors: collectorsEvery({}, '200ms') }, { TMPDIR: tmp });
    onTestFinished(async () => void (await execa('umount', ['-l', tmp])));
    await pollMetric(exporter, 'afs_collector_errors_total', { collector: 'partinfo', reason: 'tool' }).toBeGreaterThan(
      5,
    );
    await pollMetric(exporter, 'afs_collector_success', { collector: 'rxdebug' }).toBe(1);
    expect(exporter.logs()).toContain('(ENOSPC); make room there, or set TMPDIR');
    await expect.poll(() => readdirSync(tmp)).toEqual(['filler']);
  });
});
