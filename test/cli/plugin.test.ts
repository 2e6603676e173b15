import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findVolume } from '../../lab/simulator/simulator.js';
import { runExporter, startExporter } from '../../lab/support/exporter.js';
import { freePort } from '../../lab/support/http.js';
import { waitFor } from '../../lab/support/wait-for.js';
import { tempDir } from '../notify/fixtures.js';
import { startRunning } from './running.js';
import { fill, FS1, FS2, simulate } from './simulated.js';

const SPACE = ['--alert', 'AFSPartitionFull'];
const QUOTA = ['--alert', 'AFSVolumeQuotaFull'];

function troubled(cell) {
  fill(cell, 1, 0.92);
  const { volume } = findVolume(cell, cell.vldb.find(({ name }) => name.startsWith('user.')).name);
  volume.quota = Math.ceil(volume.used / 0.97);
}

const VERDICTS = [
  [[], 1, 'WARNING: 127.2.0.1 /vicepa is 92% full'],
  [['-H', FS1], 1, 'WARNING: 127.2.0.1 /vicepa is 92% full'],
  [['-H', FS2, ...SPACE], 0, 'OK: 127.2.0.2 (1 server'],
  [['-H', FS2, '-H', FS1, ...SPACE, '--alert', 'AFSBlockedConnections'], 1, '(1 warning, 2 servers'],
  [
    ['-H', FS1, ...SPACE, '-w', '85', '-c', '90%', '--perfdata'],
    2,
    "| critical=1;;;0 warning=0;;;0 info=0;;;0 '127.2.0.1 /vicepa'=92%;85;90;0",
  ],
  [[...SPACE, '-w', '96'], 0, 'OK: sim.test'],
  [[...SPACE, '-c', '85'], 2, 'CRITICAL'],
  [['--hostname', FS1, ...SPACE, '-w', '0:85', '-c', '~:95', '-v'], 1, 'WARNING: 127.2.0.1 /vicepa is 92% full'],
  [[...SPACE, '-w', '85:'], 3, 'only when its value is too high, so expected a range such as 0:85'],
  [[...QUOTA], 0, '(1 info'],
  [[...QUOTA, '-c', '96'], 2, 'CRITICAL AFSVolumeQuotaFull'],
  [['--alert', 'AFSPartitonFull'], 3, 'did you mean AFSPartitionFull?'],
  [['-H', 'fs9.invalid'], 3, 'no server is called "fs9.invalid"'],
  [['-w', '90'], 3, 'give one --alert'],
  [[...SPACE, '-w', '95', '-c', '90'], 3, '-c 90 is milder than -w 95'],
  [[...SPACE, '-w', '120'], 3, '-w: expected a percentage from 0 to 100'],
  [['--alert', 'AFSServerDown', '-c', '1'], 3, 'has no threshold'],
  [['-t', 'soon'], 3, 'Expected seconds'],
  [['--perfdta'], 3, 'did you mean --perfdata'],
  [['-H'], 3, 'UNKNOWN'],
] as const;

test('check and check --url give the same verdicts', async () => {
  const site = await startRunning(troubled, [], {
    alerts: { AFSPartitionFull: { for: 0 }, AFSVolumeQuotaFull: { for: 0 } },
  });
  await waitFor(async () => (await site.api('status')).counts.info === 1);
  for (const [args, exitCode, words] of VERDICTS) {
    const local = runExporter(['check', '--config.file', site.exporter.configFile, ...args]);
    const remote = runExporter(['check', '--url', site.exporter.url, ...args], { env: { PATH: '/nowhere' } });
    for (const result of await Promise.all([local, remote])) {
      expect(result, args.join(' ')).toMatchObject({ exitCode, stdout: expect.stringContaining(words) });
      expect(result.stdout).toMatch(/^AFS [A-Z]+: /);
    }
  }
  expect((await site.ask('check', ...QUOTA, '-w', '50')).stdout).toContain('follows volumes only from 93%');
}, 240_000);

test('an alert that one reading cannot raise is refused, and is not OK for ever', async () => {
  expect(await simulate().run(['check', '--alert', 'AFSPartitionFillingUp'])).toMatchObject({
    exitCode: 3,
    stdout: expect.stringContaining('ask a running exporter with --url'),
  });
});

test("one server's space asks that server for its space, and nothing else", async () => {
  const { simulator, run } = simulate(troubled, { logCalls: true });
  expect((await run(['check', '-H', FS2, ...SPACE])).exitCode).toBe(0);
  const asked = simulator.calls().filter(({ command }) => command !== 'help' && command !== 'listvol-help');
  expect(asked.filter(({ server }) => server).map(({ command, server }) => `${command} ${server}`)).toEqual([
    `partinfo ${FS2}`,
  ]);
  expect(asked.map(({ command }) => command)).not.toContain('listaddrs');
});

test('what could not be read is UNKNOWN, unless it is muted or its alert is off', async () => {
  const site = await startRunning(undefined, undefined, {}, '2s');
  site.simulator.setFault(FS2, { kind: 'silent' });
  await waitFor(() => site.pager.alerts('AFSServerDown'), { timeout: 90_000 });
  await waitFor(async () =>
    (await site.ask('check', '-H', FS2, ...SPACE)).stdout.startsWith('AFS UNKNOWN: partinfo on 127.2.0.2: '),
  );
  await expect.poll(() => site.ask('check', '-H', FS1, ...SPACE)).toMatchObject({ exitCode: 0 });
  await site.ask('silence', 'add', '--server', FS2, '--duration', '1h', '--comment', 'moved');
  await expect.poll(() => site.ask('check', '-H', FS2, ...SPACE)).toMatchObject({ exitCode: 0 });

  const off = await runExporter(['check', ...QUOTA], {
    config: { ...site.simulator.config, collectors: { listvol: { enabled: false } } },
  });
  expect(off).toMatchObject({ exitCode: 3, stdout: expect.stringContaining('needs the collector listvol') });
  const gone = await runExporter(['check', '--url', `http://ops:s3cret@127.0.0.1:${await freePort()}`]);
  expect(gone).toMatchObject({
    exitCode: 3,
    stdout: expect.stringMatching(/^AFS UNKNOWN: http:..127.0.0.1:\d+: connection refused/),
  });
});

test.each([
  [0.5, 3, 'AFS UNKNOWN: listvol on 127.2.0.2: not read yet'],
  [0.99, 2, 'AFS CRITICAL: 127.2.0.1 /vicepa is 99% full'],
])(
  'at the deadline, with a partition at %d, it exits %i and says what it did not get to',
  async (share, exitCode, words) => {
    const { simulator, run } = simulate((cell) => fill(cell, 1, share));
    simulator.setFault(FS2, { kind: 'silent' }, 'listvol');
    const result = await run(['check', '-t', '15']);
    expect(result).toMatchObject({ exitCode, stdout: expect.stringContaining(words) });
    expect(result.stdout).toMatch(/timed out after 15s\n[^]*NOT READ listvol on 127.2.0.2/);
  },
);

test('once --output replaces the file whole, readable by all, or leaves it as it was', async () => {
  const [{ run }, dir] = [simulate(), await tempDir()];
  const file = join(dir, 'afs.prom');
  expect(await run(['once', '--output', file])).toMatchObject({ exitCode: 0, stdout: '' });
  expect(readFileSync(file, 'utf8')).toContain('afs_partition_size_bytes{');
  expect([readdirSync(dir), statSync(file).mode & 0o777]).toEqual([['afs.prom'], 0o644]);
  writeFileSync(file, 'old');
  expect((await run(['once', '--output', file], { colectors: {} })).exitCode).toBe(2);
  expect(readFileSync(file, 'utf8')).toBe('old');
  for (const bad of [dir, join(dir, 'gone/afs.prom')]) {
    expect(await run(['once', '--output', bad])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining('--output: cannot write'),
    });
  }
});

test('it listens on each address, and one that is not up yet is no bad configuration', async () => {
  const { simulator, run } = simulate();
  const second = `127.0.0.2:${await freePort()}`;
  const exporter = await startExporter({ config: simulator.config, args: ['--web.listen-address', second] });
  onTestFinished(async () => void (await exporter.stop()));
  expect((await fetch(`http://${second}/-/healthy`)).status).toBe(200);
  for (const address of [second, '192.0.2.1:17000'])
    expect((await run(['--web.listen-address', address])).exitCode).toBe(1);
});

test.each([
  ['--version', 2],
  ['check', 3],
])('on an old Node, %s says which version is needed', async (word, exitCode) => {
  const pretend = `data:text/javascript,Object.defineProperty(process.versions,'node',{value:'18.20.0'})`;
  const result = await runExporter([word], { env: { NODE_OPTIONS: `--import=${pretend}` } });
  expect(result).toMatchObject({ exitCode, stderr: expect.stringContaining('Node 20.5 or later is needed') });
});

test('-v adds what was read, and leaves the first line alone', async () => {
  const { run } = simulate(troubled);
  const [plain, verbose] = await Promise.all(
    [[], ['-vvv']].map((more) => run(['check', '-H', FS1, ...SPACE, ...more])),
  );
  expect(verbose.stdout.slice(0, plain.stdout.length)).toBe(plain.stdout);
  expect(verbose.stdout.slice(plain.stdout.length)).toMatch(/^READ partinfo on 127.2.0.1 in \d/m);
});

test('no control character reaches the output of check raw', async () => {
  const [{ run }, state_dir, odd] = [simulate(troubled), await tempDir(), 'a\u202eb\x9bc'];
  const data = [{ id: '1', server: FS1, comment: odd, startsAt: 0, endsAt: 1e10 }];
  writeFileSync(join(state_dir, 'silences.json'), JSON.stringify({ format: 1, data }));
  const check = (...args: string[]) => run(['check', ...args], { state_dir });
  const [text, json, refusal] = await Promise.all([check(...SPACE), check(...SPACE, '--json'), check(`--${odd}`)]);
  expect(text.stdout).toContain('a\\u202eb\\x9bc');
  expect(JSON.parse(json.stdout).groups[0].problems[0].silence.comment).toBe(odd);
  expect(json.stdout + refusal.stdout + refusal.stderr).not.toMatch(/[\u202e\x9b]/);
});
