import { writeFile } from 'node:fs/promises';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { runExporter } from '../../lab/support/exporter.js';
import { projectPath } from '../../lab/support/files.js';
import { describeReal } from '../support/guards.js';
import { holdBusy } from '../support/hold-busy.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { parseScrape } from '../../lab/support/scrape.js';
import { startWebhook } from '../../lab/support/webhook.js';

const files = { 'policy.ini': '[users]\nregexp = user\\.\nsite1 = fs1:c\nsite2 = fs2:c\n' };

describeReal('the commands, on a cell whose volume servers answer administrators only', () => {
  let lab: Lab;
  const anonymous = (...args: string[]) => runExporter(args, { lab });
  const admin = (args: string[], rest = {}) =>
    runExporter(args, {
      lab,
      client: 'localauth',
      files,
      config: { cells: [{ auth: 'localauth', policy_file: 'policy.ini' }], ...rest },
    });

  beforeAll(async () => {
    lab = await startLab({ servers: 2, restricted: true });
    await lab.createVolume('user.ann', 1, 'c', { quotaK: 20_000, dataK: 9000 });
  });
  afterAll(() => lab?.stop());

  test('without keys the servers are up, the fault is permission, and no space is made up', async () => {
    const { stdout, exitCode } = await anonymous('once');
    const scrape = parseScrape(stdout);
    const server = 'fs1.lab.test';
    expect(exitCode).toBe(0);
    expect(scrape.value('afs_server_up', { server, service: 'volserver' })).toBe(1);
    for (const collector of ['partinfo', 'listvol', 'status']) {
      expect(scrape.value('afs_collector_errors_total', { server, collector, reason: 'permission' })).toBe(1);
    }
    expect(scrape.all('afs_partition_free_bytes')).toEqual([]);
  });

  test('without keys check is UNKNOWN, and doctor and volspot name the cure', async () => {
    const [check, doctor, volspot] = await Promise.all([
      anonymous('check'),
      anonymous('doctor'),
      anonymous('volspot', 'user.new'),
    ]);
    expect(check.exitCode).toBe(3);
    expect(check.stdout).toMatch(/^AFS UNKNOWN: .*permission/s);
    expect(doctor.exitCode).toBe(1);
    expect(doctor.stdout).toMatch(/^FAIL +fs1.lab.test: .*permission.*\n.*Set "auth: localauth"/m);
    expect(doctor.stdout).toMatch(/\n2 faults to mend.\n$/);
    expect(volspot).toMatchObject({ exitCode: 1, stdout: '' });
    expect(volspot.stderr).toMatch(/no site for user.new: .*afs-exporter doctor/);
  });

  test('with localauth doctor finds all well, and --send-test reaches the receiver', async () => {
    const webhook = await startWebhook();
    onTestFinished(webhook.stop);
    const alerting = { receivers: [{ type: 'webhook', url: webhook.url }] };
    const { stdout, exitCode } = await admin(['doctor', '--send-test'], { alerting });
    expect(stdout).toContain('ok    cell lab.test: 2 file servers, 1 database server, auth localauth\n');
    expect(stdout).toMatch(/receiver webhook took the test notification\n\nAll is well.\n$/);
    expect(exitCode).toBe(0);
    expect(webhook.alerts('AFSTestNotification').map(({ status }) => status)).toEqual(['firing', 'resolved']);
  });

  test("check's move line works on a partition with no block free", async () => {
    await lab.fill(1, 100);
    const { stdout, exitCode } = await admin(['check']);
    expect(stdout).toMatch(/^AFS CRITICAL: fs1.lab.test \/vicepc is 100% full/);
    expect(exitCode).toBe(2);
    const [, move] = /^ +\$ (vos move -id user.ann .* -live) -localauth$/m.exec(stdout)!;
    await lab.vos(...move.split(' ').slice(1));
    expect((await admin(['check'])).stdout).not.toContain('/vicepc is');
  });

  test("volspot's first line is ready for vos create", async () => {
    await lab.fill(1, 60);
    const { stdout, exitCode } = await admin(['volspot', 'user.new', '--size', '1M']);
    expect({ stdout, exitCode }).toEqual({ stdout: 'fs2.lab.test /vicepc\nfs1.lab.test /vicepc\n', exitCode: 0 });
    expect(await lab.vos('create', ...stdout.split(/\s/, 2), 'user.new')).toMatch(
      /created on partition \/vicepc of fs2/,
    );
  });

  test('a machine without vos gets one line that names the package', async () => {
    const hidingVos = ['sh', '-c', 'mount -n --bind /dev/null "$(command -v vos)" && exec "$@"', 'sh'];
    const { stderr, exitCode } = await lab.spawn(
      ...hidingVos,
      process.execPath,
      projectPath('dist/cli/main.js'),
      'once',
    );
    expect(stderr).toMatch(/^afs-exporter: vos was not found: install openafs-client \(Debian\).*$/);
    expect(exitCode).toBe(2);
  });

  test('through ssh to a machine in another zone, a new transaction is not hours old', async () => {
    const ssh = `${lab.dir}/ssh`;
    await writeFile(ssh, '#!/bin/sh\nshift; TZ=EST5 exec "$@"', { mode: 0o755 });
    const through = (...words: string[]) => ({ commands: { vos: [ssh, 'gate', ...words, 'vos'] } });
    const start = async (config: object) =>
      parseScrape((await admin(['once'], config)).stdout).value('afs_transaction_start_timestamp_seconds');
    expect((await admin(['doctor'], through())).stdout).toContain('put "env, TZ=UTC" after the host');
    expect((await admin(['doctor'], through('env', 'TZ=UTC'))).stdout).not.toContain('after the host');

    await lab.createVolume('proj.held', 1, 'a');
    const held = await holdBusy(lab, 1, 'a', 'proj.held');
    onTestFinished(held.end);
    expect(await start(through())).toBeGreaterThanOrEqual(held.created);
    expect(await start(through('env', 'TZ=UTC'))).toBe(held.created);
  });
});
