import { execa } from 'execa';
import { cpSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findVolume, generateCell, mostAtOnce, moveVolume, startSimulator } from '../../lab/simulator/simulator.js';

const [FS1, FS2] = ['127.2.0.1', '127.2.0.2'];

function start(cell = {}, options = {}) {
  const simulator = startSimulator(generateCell(cell), options);
  onTestFinished(simulator.stop);
  const run = (line: string) => {
    const [tool, ...args] = line.split(' ');
    return execa(simulator.commands[tool][0], args, { env: { AFSCONF: simulator.configDir }, reject: false });
  };
  return { ...simulator, run };
}

describe('a generated cell', () => {
  test.each([0, 1, 2, 7, 60, 1001])('has exactly %i volumes, each where the VLDB says', (volumes) => {
    const cell = generateCell({ servers: 4, volumes });
    const onDisk = cell.servers.flatMap(({ address, partitions }) =>
      partitions.flatMap((partition) => partition.volumes.map(({ id }) => `${id} ${address} ${partition.name}`)),
    );
    const inVldb = cell.vldb.flatMap(({ rwId, roId, backupId, sites }) =>
      sites.flatMap(({ server, partition, kind }) =>
        (kind === 'ro' ? [roId] : [rwId, backupId]).filter(Boolean).map((id) => `${id} ${server} ${partition}`),
      ),
    );
    expect(onDisk).toHaveLength(volumes);
    expect(onDisk.sort()).toEqual(inVldb.sort());
    expect(new Set(cell.vldb.map(({ name }) => name)).size).toBe(cell.vldb.length);
  });

  test('depends on its seed alone', () => {
    const size = (seed: number) => findVolume(generateCell({ seed }), 'root.cell').volume.used;
    expect(size(1)).toBe(size(1));
    expect(size(1)).not.toBe(size(2));
  });
});

test('takes positional and flag forms, with or without the call log', async () => {
  const { run } = start({}, { logCalls: false });
  const { stdout } = await run(`vos listvol -server ${FS1} -partition /vicepb -long -format -noauth -cell sim.test`);
  expect(stdout).toMatch(/^Total number of volumes on server 127.2.0.1 partition \/vicepb: \d+ \nBEGIN/);
  expect((await run(`vos listvol ${FS1} b -format`)).stdout).toBe(stdout);
  expect((await run(`vos listvol ${FS1} z -format`)).exitCode).toBe(1);
});

test('an update shows at once, and leaves other files alone', async () => {
  const { run, update, dir } = start();
  const untouched = () => statSync(`${dir}/servers/${FS1}/format/vicepc`).ino;
  const before = untouched();
  update((cell) => moveVolume(cell, 'user.oak0', FS2, '/vicepb'));
  expect((await run(`vos listvol ${FS2} b -long`)).stdout).toContain('user.oak0.backup');
  expect((await run('vos listvldb')).stdout).toMatch(/user.oak0 \n.*\n.*\n +server 127.2.0.2 partition \/vicepb RW/);
  expect(untouched()).toBe(before);
  update((cell) => cell.servers.splice(1, 1));
  expect((await run(`vos partinfo ${FS2}`)).exitCode).toBe(1);
});

test('a never-quiet server counts more calls at every read', async () => {
  const { run, update } = start();
  const calls = async () => Number(/calls: (\d+)/.exec((await run(`rxdebug ${FS1} 7005 -noconns`)).stdout)[1]);
  expect([await calls(), await calls()]).toEqual([1000, 1000]);
  update((cell) => (cell.servers[0].rx.volserver.callsPerRead = 300));
  expect([await calls(), await calls()]).toEqual([1300, 1600]);
});

test('a 1.4 client neither offers nor takes the newer flags', async () => {
  const { run } = start({}, { client: '1.4' });
  expect((await run('vos listvol -help')).stdout).not.toMatch(/-format|-config|-noresolve/);
  expect((await run(`vos listvol ${FS1} -format`)).stderr).toContain("switch '-format'");
  expect((await run('vos listaddrs -printuuid -noresolve')).stdout).toContain(FS2);
});

describe('faults', () => {
  test('hold for one command, and are lifted with the server’s', async () => {
    const { run, setFault } = start();
    const whole = (await run(`vos listvol ${FS1} -format`)).stdout;
    setFault(FS1, { kind: 'cut', bytes: 100 }, 'listvol');
    setFault(FS1, { kind: 'garbage' }, 'rxdebug:7005');
    expect((await run(`vos listvol ${FS1} -format`)).stdout).toBe(whole.slice(0, 100));
    expect((await run(`rxdebug ${FS1} 7005`)).stdout).not.toContain('calls');
    expect((await run(`rxdebug ${FS1} 7000`)).stdout).toContain('Done.');
    setFault(FS1, undefined);
    expect((await run(`vos listvol ${FS1} -format`)).stdout).toBe(whole);
  });

  test('permission stops vos, except with -localauth', async () => {
    const { run, setFault } = start();
    setFault(FS1, { kind: 'permission' });
    expect(await run(`vos status ${FS1} -noauth`)).toMatchObject({
      exitCode: 1,
      stderr: expect.stringContaining('permission denied'),
    });
    expect((await run(`vos status ${FS1} -localauth`)).exitCode).toBe(0);
  });

  test('a silent database server stalls vos only through a CellServDB that lists it', async () => {
    const { run, setFault, calls, configDir, dir } = start({ dbServers: 3 });
    cpSync(configDir, `${dir}/other`, { recursive: true });
    const listed = readFileSync(`${configDir}/CellServDB`, 'utf8');
    writeFileSync(`${dir}/other/CellServDB`, listed.replace(`${FS2} #${FS2}\n`, ''));
    setFault(FS2, { kind: 'silent' });
    const stalled = run('vos listvldb');
    await expect.poll(calls).toHaveLength(1);
    expect((await run(`vos listvldb -config ${dir}/other`)).stdout).toContain('Total entries');
    expect(calls()[0].end).toBeUndefined();
    setFault(FS2, undefined);
    expect((await stalled).stdout).toContain('Total entries');
  });

  test('the log shows slow calls overlapping, and the end of one that was stopped', async () => {
    const { run, setFault, calls } = start();
    setFault(FS1, { kind: 'slow', seconds: 30 });
    const slow = [run(`vos partinfo ${FS1}`), run(`bos status ${FS1} -long`)];
    await expect.poll(calls).toHaveLength(2);
    slow.forEach((child) => child.kill());
    await Promise.all(slow);
    await run(`vos status ${FS2}`);
    expect(mostAtOnce(calls())).toBe(2);
    expect(calls()[2]).toMatchObject({ command: 'status', server: FS2, end: expect.any(Number) });
  });
});
