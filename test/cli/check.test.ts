import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { tempDir } from '../notify/fixtures.js';
import { runExporter } from '../../lab/support/exporter.js';
import { fill, FS1, FS2, simulate } from './simulated.js';

test('a cell with nothing above info is OK, exit 0', async () => {
  const { run } = simulate(({ servers }) => (servers[0].partitions[0].volumes[0].accesses = 200_000));
  const { stdout, stderr, exitCode } = await run(['check']);
  expect(stdout).toMatch(/^AFS OK: sim.test \(1 info, 2 servers, 30 volumes listed\)\n\nINFO AFSVolumeHot: /);
  expect({ stderr, exitCode }).toEqual({ stderr: '', exitCode: 0 });
});

test('a warning is exit 1, and leads though a collector fails and a critical is in maintenance', async () => {
  const { simulator, run } = simulate((cell) => (fill(cell, 1, 0.99), fill(cell, 2, 0.92)));
  simulator.setFault(FS1, { kind: 'garbage' }, 'bos');
  const maintenance = [{ from: '00:00', to: '24:00', servers: [FS1], alerts: ['AFSPartitionFull'] }];
  const { stdout, exitCode } = await run(['check'], { alerting: { maintenance } });
  expect(stdout).toMatch(/^AFS WARNING: 127.2.0.2 \/vicepa is 92% full/);
  expect(stdout).toContain(`CRITICAL AFSPartitionFull: ${FS1} /vicepa is 99% full (in a maintenance window)\n`);
  expect(exitCode).toBe(1);
});

test('a critical is exit 2, and --json has it first, with its diagnosis', async () => {
  const { run } = simulate((cell) => {
    fill(cell, 1, 0.92);
    cell.servers[1].rx.fileserver!.waiting = Array(12).fill('192.0.2.77');
  });
  const { stdout, exitCode } = await run(['check', '--json']);
  expect(JSON.parse(stdout)).toMatchObject({
    status: 'CRITICAL',
    summary: expect.stringMatching(/^12 calls wait .* \(1 critical, 1 warning, 2 servers/),
    groups: [
      {
        alert: 'AFSBlockedConnections',
        severity: 'critical',
        cell: 'sim.test',
        count: 1,
        problems: [
          {
            labels: { server: FS2 },
            value: 12,
            inMaintenance: false,
            diagnosis: { facts: expect.arrayContaining(['Clients with most calls: 192.0.2.77 (12 calls).']) },
          },
        ],
      },
      { alert: 'AFSPartitionFull', severity: 'warning' },
    ],
    notes: [],
  });
  expect(exitCode).toBe(2);
});

test('its runbook is a file that exists, and a line that it suggests obeys the policy when pasted', async () => {
  const { simulator } = simulate((cell) => (cell.policy = `[all]\nreplicated = no\nsite = ${FS2}:b\n`));
  const { stdout } = await runExporter(['check', '--json'], { config: simulator.config, dir: await tempDir() });
  const { problems } = JSON.parse(stdout).groups.find(({ alert }) => alert === 'AFSPolicyViolation');
  expect(readFileSync(new URL(problems[0].runbookUrl), 'utf8')).toContain('### AFSPolicyViolation');
  const commands = problems.flatMap(({ diagnosis }) => diagnosis?.commands ?? []);
  const [, ...args] = commands.find((line) => line.startsWith('afs-exporter volspot ')).split(' ');
  // That volume's replicas leave it no site, so a new one is asked for.
  expect((await runExporter(args)).stderr).toContain('every allowed site is on a server that has its replica');
  expect(await runExporter(args.with(1, 'user.new'))).toMatchObject({ stdout: `${FS2} /vicepb\n`, exitCode: 0 });
});

test.each([true, false])(
  'an answer that cannot be read is UNKNOWN, exit 3, with its alert enabled: %s',
  async (enabled) => {
    const { simulator, run } = simulate();
    simulator.setFault(FS2, { kind: 'garbage' }, 'partinfo');
    const { stdout, exitCode } = await run(['check'], { alerting: { alerts: { AFSCollectorFailing: { enabled } } } });
    expect(stdout).toMatch(/^AFS UNKNOWN: The partinfo collector is failing on 127.2.0.2/);
    expect(exitCode).toBe(3);
  },
);

test('a bad configuration is UNKNOWN on standard output too, which is all that Nagios shows', async () => {
  const { stdout, stderr, exitCode } = await runExporter(['check'], { config: { concurrency: 'a|b' } });
  expect(stdout).toMatch(/^AFS UNKNOWN: [^|\n]*concurrency[^|\n]*\n$/);
  expect(stderr).toContain('concurrency');
  expect(exitCode).toBe(3);
  const json = await runExporter(['check', '--json'], { config: { concurrency: 'a|b' } });
  expect(JSON.parse(json.stdout)).toMatchObject({ status: 'UNKNOWN', groups: [], notes: [] });
});
