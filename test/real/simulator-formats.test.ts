import { execa } from 'execa';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { findVolume, generateCell, type Simulator, startSimulator } from '../../lab/simulator/simulator.js';
import { describeReal } from '../support/guards.js';
import { holdBusy } from '../support/hold-busy.js';
import { type Lab, startLab } from '../../lab/support/lab.js';
import { waitFor } from '../../lab/support/wait-for.js';

/** The lines with their values masked. Words, tabs, indentation, order and blank lines all still count. */
function shapes(text: string) {
  return text
    .replace(/\w{3} \w{3} [ \d]\d \d\d:\d\d:\d\d \d{4}/g, 'DATE')
    .replace(/\d+(\.\d+){3}|fs\d\.lab\.test/g, 'HOST')
    .replace(/[\da-f]{8}(-[\da-f]{4}){2}(-[\da-f]{2}){2}-[\da-f]{12}|(?<=Cuid )[\da-f]+\/[\da-f]+/g, 'ID')
    .replace(/(?<=AFS version: OpenAFS ).*|(?<=Command \d is ').*(?=')/g, 'TEXT')
    .replace(/(?<=state precall, mode: )(receiving|unknown)/g, 'MODE')
    .replace(/\d+/g, 'N')
    .replace(/(?<=[^ \n]) +(?=N)|(?<=N) +(?=\t)/g, '')
    .split('\n')
    .filter((line) => !COMES_AND_GOES.test(line));
}

// The real servers print these only after some kinds of traffic.
const COMES_AND_GOES = /^ {3}(Average|Minimum) rtt|^Last time a new db version|^\tN secs ago/;

test('a changed word, separator or indent changes the shape, and a changed value does not', () => {
  const line = '    MaxQuota       5000 K \nid\t\t7';
  expect(shapes('    MaxQuota    1234567 K \nid\t\t536870912')).toEqual(shapes(line));
  for (const [from, to] of [
    ['Quota', 'quota'],
    ['\t\t', '\t'],
    ['    M', '  M'],
    ['K ', 'K'],
    ['7', 'x'],
  ]) {
    expect(shapes(line.replace(from, to))).not.toEqual(shapes(line));
  }
});

describeReal('the simulator prints what the real tools print', () => {
  let lab: Lab;
  let simulator: Simulator;
  let userId: number;

  // The same cell twice: one server, a replicated root.afs with a backup, and a bare user.oak0.
  beforeAll(async () => {
    simulator = startSimulator(generateCell({ name: 'lab.test', servers: 1, volumes: 4 }));
    lab = await startLab({ servers: 1, restricted: true });
    await lab.createVolume('root.afs', 1, 'c');
    await lab.vos('addsite', lab.host(1), 'c', 'root.afs');
    await lab.vos('backup', 'root.afs');
    await lab.vos('release', 'root.afs');
    userId = await lab.createVolume('user.oak0', 1, 'a');
    await waitFor(async () => (await real('vos listaddrs -printuuid -noresolve -noauth')).stdout);
  });

  afterAll(async () => {
    simulator?.stop();
    await lab?.stop();
  });

  // NOBODY is an address of the cell's own range that no server has.
  const words = (line: string, server: string, nobody: string) =>
    line.replace('SERVER', server).replace('NOBODY', nobody).split(' ');
  const options = { reject: false, stripFinalNewline: false };

  function real(line: string) {
    const [file, ...args] = [...lab.prefix('localauth'), ...words(line, lab.address(1), lab.address(9))];
    return execa(file, args, options);
  }

  function simulated(line: string) {
    const [tool, ...args] = words(line, '127.2.0.1', '127.2.0.9');
    return execa(simulator.commands[tool][0], args, { ...options, env: { AFSCONF: simulator.configDir } });
  }

  async function expectSame(line: string) {
    const [ours, theirs] = (await Promise.all([simulated(line), real(line)])).map(({ stdout, stderr, exitCode }) => ({
      stdout: shapes(stdout),
      stderr: shapes(stderr),
      exitCode,
    }));
    expect(theirs.stdout.join('') + theirs.stderr.join('')).not.toBe('');
    expect(ours).toEqual(theirs);
  }

  const LISTINGS = ['-long', '-long -format', '-extended', '-extended -format'].map(
    (flags) => `vos listvol -server SERVER ${flags} -noresolve -localauth`,
  );

  test.each([
    ...LISTINGS,
    'vos listvol SERVER c -long -localauth -encrypt -cell lab.test',
    'vos listaddrs -printuuid -noresolve -noauth',
    'vos listvldb -noresolve -noauth',
    'vos partinfo -server SERVER -localauth',
    'vos status -server SERVER -localauth',
    'bos status -server SERVER -long -noauth',
    ...[7000, 7002, 7003, 7005, 7007].map((port) => `rxdebug SERVER ${port} -noconns -rxstats`),
    'rxdebug SERVER 7000 -version',
    'udebug SERVER 7002',
    'udebug SERVER 7003',
  ])('%s', expectSame);

  test('xstat_fs_test, of whose collection 2 it has only the lines that are read', async () => {
    const line = 'xstat_fs_test -fsname SERVER -collID 2 3 -onceonly';
    const [ours, theirs] = (await Promise.all([simulated(line), real(line)])).map(({ stdout }) => shapes(stdout));
    expect(ours.length).toBeGreaterThan(30);
    expect(theirs).toEqual(expect.arrayContaining(ours));
  });

  test.each([
    ...['partinfo', 'status', 'listvol -long'].map((verb) => `vos ${verb} -server NOBODY -noauth`),
    'vos listvol SERVER z -long -localauth',
    'bos status NOBODY -long -noauth',
    'udebug NOBODY 7003',
    'xstat_fs_test -fsname NOBODY -collID 2 3 -onceonly',
  ])('failure: %s', expectSame);

  test.each(['partinfo', 'status', 'listvol -long'])('permission: vos %s', async (verb) => {
    simulator.setFault('127.2.0.1', { kind: 'permission' });
    await expectSame(`vos ${verb} -server SERVER -noauth`);
  });

  test('the flags in vos listvol -help', async () => {
    const flags = async (run: typeof real) => (await run('vos listvol -help')).stdout.match(/\[[^\]]+\]/g);
    expect(await flags(simulated)).toEqual(await flags(real));
  });

  test('a locked entry with a site that is not released', async () => {
    await lab.vos('addsite', lab.host(1), 'a', 'user.oak0');
    await lab.vos('lock', 'user.oak0');
    simulator.update(({ vldb: [, entry] }) => {
      entry.sites.push({ ...entry.sites[0], kind: 'ro', release: 'Not released' });
      entry.lock = 'delete/misc';
    });
    await expectSame('vos listvldb -noresolve -noauth');
    await lab.vos('unlock', 'user.oak0');
  });

  test('an off-line volume', async () => {
    await lab.vos('offline', lab.host(1), 'a', 'user.oak0');
    simulator.update((cell) => (findVolume(cell, 'user.oak0').volume.state = 'offline'));
    for (const listing of LISTINGS) await expectSame(listing);
    await lab.vos('online', lab.host(1), 'a', 'user.oak0');
  });

  test('a busy volume and its transaction', async () => {
    onTestFinished((await holdBusy(lab, 1, 'a', 'user.oak0')).end);
    simulator.update((cell) => {
      const { server, partition, volume } = findVolume(cell, 'user.oak0');
      const times = { created: volume.created, lastActive: volume.created };
      volume.state = 'busy';
      server.transactions = [
        { id: 7, volumeId: userId, partition: partition.name, procedure: 'SetFlags', attachFlag: 'busy', ...times },
      ];
    });
    for (const line of [...LISTINGS, 'vos status SERVER -localauth']) await expectSame(line);
  });

  test('a call that waits for a thread', async () => {
    simulator.update((cell) => (cell.servers[0].rx.fileserver.waiting = ['127.2.9.1']));
    const ours = shapes((await simulated('rxdebug SERVER 7000')).stdout);
    await lab.block(Number(/RWrite: (\d+)/.exec(await lab.vos('listvldb', 'root.afs'))[1]));
    const missing = async () => {
      const theirs = shapes((await real('rxdebug SERVER 7000')).stdout);
      return ours.filter((shape) => !theirs.includes(shape));
    };
    await waitFor(missing, { until: (lines) => lines.length === 0 });
    await lab.unblock();
    expect(ours.join()).toContain('waiting_for');
  });
});
